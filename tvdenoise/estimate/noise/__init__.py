"""Measures the noise of a plane, from patches of it."""
