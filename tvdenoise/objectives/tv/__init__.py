"""Total-variation problems on images."""
