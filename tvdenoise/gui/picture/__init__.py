"""Showing pictures: pixels for the screen, zoom and pan, and the views."""
