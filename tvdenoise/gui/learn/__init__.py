"""The Learn page: lessons to watch, slow down, scrub and drag."""
