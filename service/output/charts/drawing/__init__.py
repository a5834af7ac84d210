"""Figures, and their layout as Vega-Lite.

Names from users reach a spec only as data values and as titles. Every field has a fixed name, and
no spec holds an expression, a transform or a URL.
"""
