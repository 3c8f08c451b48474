"""Peak memory of `tvdenoise denoise` on short and long stacks, and its answer to a lying header.

    python benchmarks/files_memory.py

Each figure is of a whole process, as the kernel reports it (Linux).
"""

import os
import resource
import struct
import subprocess
import sys
import tempfile
import time
import zlib
from pathlib import Path

SIDE = 512
MEMORY_CAP = 2 * 10**9
# Run apart: a child's peak memory starts from that of its parent.
MAKE_STACK = f"""
import sys, numpy as np, tifffile
from skimage import data
path, planes, kind = sys.argv[1:]
noise = np.random.default_rng(0).integers(0, 400, (int(planes), {SIDE}, {SIDE}), np.uint16)
stack = noise + 12 * data.camera().astype(np.uint16)
if kind == "npy":
    np.save(path, stack)
else:
    tifffile.imwrite(path, stack, imagej=kind == "ImageJ", compression=kind == "deflate")
"""


def denoise(source, cap=None):
    """Exit status, seconds, peak megabytes and stderr."""
    command = [sys.executable, "-m", "tvdenoise", "denoise", source, "--quiet", "--overwrite"]
    start = time.perf_counter()
    with subprocess.Popen(
        [*command, "-o", source.with_stem("out")],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=cap and (lambda: resource.setrlimit(resource.RLIMIT_AS, (cap, cap))),
    ) as process:
        message = process.stderr.read().strip()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    return os.waitstatus_to_exitcode(status), seconds, usage.ru_maxrss / 1024, message


def stack_peak(folder, kind, planes):
    source = folder / ("stack.npy" if kind == "npy" else "stack.tif")
    subprocess.run([sys.executable, "-c", MAKE_STACK, source, str(planes), kind], check=True)
    status, _, peak, message = denoise(source)
    if status:
        sys.exit(message)
    return peak


def lying_png(side):
    chunks = [b"IHDR" + struct.pack(">IIBBBBB", side, side, 8, 2, 0, 0, 0)]
    chunks += [b"IDAT" + zlib.compress(bytes(10**6)), b"IEND"]
    framed = ((len(c) - 4).to_bytes(4) + c + zlib.crc32(c).to_bytes(4) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (bomb := folder / "bomb.png").write_bytes(lying_png(60000))
        status, seconds, peak, message = denoise(bomb, MEMORY_CAP)
        print(f"60,000 x 60,000 header under a 2 GB cap: status {status}, ", end="")
        print(f"{seconds:.2f} s, {peak:.0f} MiB\n  {message.replace(scratch, '.')}")

        stack_peak(folder, "npy", 2)  # compiling takes memory of its own
        for kind in ("ImageJ", "deflate", "npy"):
            short, long = (stack_peak(folder, kind, planes) for planes in (20, 200))
            print(f"{kind:<8} 20 planes {short:.0f} MiB, 200 planes {long:.0f} MiB: ", end="")
            print(f"{long / short:.2f} times")


if __name__ == "__main__":
    main()
