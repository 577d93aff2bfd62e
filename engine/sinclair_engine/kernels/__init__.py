"""Interpolation kernels: their formulas, their frequency error and their look-up tables."""
