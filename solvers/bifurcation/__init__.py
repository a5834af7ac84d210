"""How equilibria and the outcome change with one parameter."""
