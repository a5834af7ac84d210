"""The model declaration, its expressions and their compilation."""
