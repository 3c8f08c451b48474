"""Makes the fitted numbers that the package ships. Run `python -m fitting`."""
