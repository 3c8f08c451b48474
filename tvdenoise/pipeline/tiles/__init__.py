"""Blocks that are too large to solve at once, in overlapping tiles."""
