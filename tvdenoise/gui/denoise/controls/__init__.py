"""The panel of controls beside the picture. Each part is a thin view of the session."""
