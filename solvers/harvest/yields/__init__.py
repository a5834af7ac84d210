"""Sustainable yield against a control, and its reference points."""
