"""The Denoise page. `document`, `runs`, `state`, `results` and `recipes` are free of Qt."""
