"""Races, sweeps and lessons, with their charts and files. Nothing here imports Qt."""
