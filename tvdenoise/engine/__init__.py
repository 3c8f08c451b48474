"""Runs a problem: the driver, its settings, and the snapshots and result that it gives."""
