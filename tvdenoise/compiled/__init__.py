"""Vector code for image rows, generated from NumPy-style formulas and compiled by numba."""
