"""The Denoise page. `document`, `runs`, `state`, `export_jobs` and `recipes` are free of Qt."""
