"""Describes what a release offers. Run as a script under a release, it writes that release's pins.

Each file in data/ was written by the release that names it. Never regenerate one.
"""

import argparse
import dataclasses
import inspect
import json
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import numpy as np

import tvdenoise

DATA = Path(__file__).parent / "data"
RELEASES = ["95a116e", "b19382e"]
EXPORTING = ["tvdenoise", "tvdenoise.problems", "tvdenoise.problems.functions", "tvdenoise.rules"]
ORACLES = "iteration_matrix eigenvalues spectral_radius best_s saddle_point strong_convexity_s"
IN_THE_MANUAL = [
    *(f"tvdenoise.solvers.oracle:{name}" for name in ORACLES.split()),
    *(f"tvdenoise.imaging.files:{name}" for name in ("read_mask", "read_image", "write_image")),
    "tvdenoise.solvers:SOLVERS",
    "tvdenoise.rules.monitoring.cycles:RateTracker",
]
COMMANDS = ["gui", "denoise", "compare", "reproduce"]
WEIGHTS = {"tv-l2": 0.1, "tv-l1": 0.7, "tv-poisson": 0.2, "huber-l2": 0.15}
COLORS = ["separate", "coupled", "luma-chroma"]
STACKS = {
    "planes": {"weight": 0.1, "channel_axis": None},
    "volume": {"weight": 0.1, "channel_axis": None, "spacing": (2.0, 1.0, 1.0)},
    "nodata": {"weight": 0.1, "channel_axis": None, "nodata": 0.01},
}


def parameters(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def describe(thing):
    if isinstance(thing, dict):
        return {"members": dict.fromkeys(thing)}
    if not inspect.isclass(thing):
        return {"parameters": parameters(thing)} if inspect.isfunction(thing) else {}
    members = {
        name: parameters(member) if inspect.isroutine(member) and callable(member) else None
        for name in dir(thing)
        if not name.startswith("_") and not hasattr(OSError, name) and not hasattr(object, name)
        for member in [getattr(thing, name)]
    }
    if dataclasses.is_dataclass(thing):
        members |= dict.fromkeys(field.name for field in dataclasses.fields(thing))
    built = inspect.isfunction(thing.__init__)
    return {"members": members} | ({"parameters": parameters(thing)} if built else {})


def flags(command):
    parser = argparse.ArgumentParser()
    import_module(f"tvdenoise.cli.{command}").add_arguments(parser)
    return {
        name: {"default": str(action.default), "nargs": action.nargs, "needed": action.required}
        for action in parser._actions
        for name in action.option_strings or [action.dest]
    }


def noisy_picture():
    clean = np.full((14, 17, 3), [0.2, 0.3, 0.4])
    clean[:8, :9] = 0.8, 0.6, 0.3
    return (clean + np.random.default_rng(0).normal(0, 0.15, clean.shape)).clip(0.01, 1)


def json_lines(folder):
    """What --json prints for a file that is done, one that is skipped and one that fails."""
    tvdenoise.write_image(folder / "in.tif", noisy_picture())
    command = [sys.executable, "-m", "tvdenoise", "denoise", "--json", "--skip-existing"]
    runs = [["in.tif"], ["in.tif", "absent.tif"]]
    printed = [
        subprocess.run([*command, *names, "-o", "out/"], cwd=folder, capture_output=True).stdout
        for names in runs
    ]
    lines = map(json.loads, b"".join(printed).splitlines())
    return {line["status"]: {k: type(v).__name__ for k, v in line.items()} for line in lines}


if __name__ == "__main__":
    names = [f"{home}:{name}" for home in EXPORTING for name in import_module(home).__all__]
    with tempfile.TemporaryDirectory() as scratch:
        pins = {
            "names": {name: describe(resolve_name(name)) for name in names + IN_THE_MANUAL},
            "flags": {command: flags(command) for command in COMMANDS},
            "json": json_lines(Path(scratch)),
        }
    (DATA / f"{sys.argv[1]}.json").write_text(json.dumps(pins, separators=(",", ":")) + "\n")
    noisy = noisy_picture()
    solutions = {
        f"{model} {color}": tvdenoise.denoise(noisy, w, model=model, color=color, tol=1e-8).solution
        for model, w in WEIGHTS.items()
        for color in COLORS
    }
    solutions |= {
        name: tvdenoise.denoise(noisy.T, tol=1e-9, **keywords).solution
        for name, keywords in STACKS.items()
    }
    np.savez_compressed(DATA / f"{sys.argv[1]}.npz", noisy=noisy, **solutions)
