"""From blocks to their denoised samples, as one generator of events."""
