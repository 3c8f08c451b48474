"""Measures a picture's noise, and what follows from it: the colour mode and the weight."""
