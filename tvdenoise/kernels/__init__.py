"""Compiling, vector code generated from NumPy-style formulas, and the thread pool."""
