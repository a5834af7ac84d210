"""Estimation from data: fits of any model, and stock assessment."""
