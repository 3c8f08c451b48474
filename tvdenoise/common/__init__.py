"""Argument checks, and the plain values that pass between solvers, the driver and rules."""
