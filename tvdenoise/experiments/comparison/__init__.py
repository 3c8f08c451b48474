"""Races between solvers, rules and starting steps: running, ranking, drawing and saving them."""
