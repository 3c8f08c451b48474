"""PURE-CD on images, with a row as the primal block."""
