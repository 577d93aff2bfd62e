"""Moves pixels: the geometry of a view, its tap plans, and the compiled loops that run them."""
