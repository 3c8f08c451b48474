"""Images: files, planes, colour, noise and the automatic weight."""
