"""Solvers that take only the second problem of refinement."""
