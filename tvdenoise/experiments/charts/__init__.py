"""Charts as plain values, which the window draws live and matplotlib draws for export."""
