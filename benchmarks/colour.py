"""What refining costs in colour, against grey.

    python benchmarks/colour.py [MEGAPIXELS]

Prints the figures of docs/refine.md, and exits with status 1 if the target is missed.
"""

import sys
import time

from speed_scaling import photograph

import tvdenoise

side = round(1000 * float(sys.argv[1] if sys.argv[1:] else 25) ** 0.5)
colour, seconds = photograph(side, side), []
for image in (colour[..., 1].copy(), colour):
    tvdenoise.denoise(image[:600, :600], refine=True)
    start = time.perf_counter()
    tvdenoise.denoise(image, refine=True)
    seconds.append(time.perf_counter() - start)
ratio = seconds[1] / seconds[0]
print(f"grey {seconds[0]:.1f} s, colour {seconds[1]:.1f} s: {ratio:.2f} times (target 2.2)")
sys.exit(ratio > 2.2)
