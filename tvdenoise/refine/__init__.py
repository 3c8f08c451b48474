"""Poses the second problem of refinement, from the noise and the plain result."""
