"""Only the import path `tvdenoise.imaging.files`, which released programs use."""
