"""The version, low enough in the layers for any part to stamp it on what it writes."""

__version__ = "0.1.0"
