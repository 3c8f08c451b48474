"""A flag for each field of `Options`, and the flags for input files, shared by the subcommands."""

import argparse
import re
from collections.abc import Collection
from dataclasses import fields
from typing import Any

from tvdenoise.batch.presets import read_noise_map
from tvdenoise.cli import UsageError
from tvdenoise.common import checks
from tvdenoise.io import ImageFileError
from tvdenoise.io.reading import MAX_MEGAPIXELS, TOTAL_FACTOR
from tvdenoise.models import MODELS, with_parameters
from tvdenoise.pipeline.options import COLOR_CHOICES, DTYPES, Options, Weight
from tvdenoise.rules import RULES, loading
from tvdenoise.solvers import SOLVERS


def weight(text: str) -> Weight | tuple[Weight, ...]:
    first, *others = (word if word == "auto" else float(word) for word in text.split(","))
    return (first, *others) if others else first


def noise(text: str) -> Weight | tuple[Weight, ...]:
    return weight(text) if "," in text else float(text)


def spacing(text: str) -> tuple[float, ...] | str:
    return text if text == "file" else tuple(map(float, text.split(",")))


def positive(text: str) -> float:
    return checks.number("value", float(text))


# Field of Options: (type or choices, placeholder, help).
_MODEL_FLAGS: dict[str, tuple[Any, str, str]] = {
    "weight": (
        weight,
        "W",
        "more weight, more smoothing; auto goes by the noise; A,B for a stack's channels",
    ),
    "refine": (bool, "", "solve again, guided by the first result, for a more natural picture"),
    "grain": (float, "SHARE", "put this much of the removed brightness noise back, such as 0.3"),
    "temporal": (
        bool,
        "",
        "a stack, or numbered files, are a film: refine each frame with its neighbours",
    ),
    "lam": (float, "LAMBDA", "the paper's lambda, instead of --weight"),
    "noise": (
        noise,
        "SIGMA",
        "the noise's standard deviation in the file's units, if known; A,B for channels",
    ),
    "noise_map": (str, "FILE", "an image of that deviation at each pixel, which --refine follows"),
    "rician": (bool, "", "the samples are magnitudes, as in MRI: take their noise floor out"),
    "dtype": (DTYPES, "TYPE", "the result's sample type, if not the input's"),
    "color": (COLOR_CHOICES, "MODE", "how colour channels share their edges"),
    "chroma": (float, "K", "how much more luma-chroma smooths colour than brightness"),
    "nodata": (
        float,
        "V",
        "samples of this value lie outside the picture (default: the file's mark)",
    ),
    "spacing": (spacing, "Z,Y,X", "solve a stack as a volume, whose voxels have these sizes"),
    "data_range": (float, "R", "the value that counts as 1 (default: the sample type's range)"),
}
_SOLVER_FLAGS: dict[str, tuple[Any, str, str]] = {
    "solver": (SOLVERS, "NAME", "the method"),
    "rule": (RULES, "NAME", "how its steps adapt"),
    "s0": (float, "S", "the starting step parameter"),
    "tol": (float, "T", "stop at this certified relative gap"),
    "max_epochs": (int, "N", "stop here at the latest"),
    "seed": (int, "N", "the same seed gives the same result"),
    "threads": (int, "N", "the result does not depend on it (default: every core)"),
    "max_memory": (
        str,
        "SIZE",
        "such as 2GB; larger work goes in tiles (default: half of what is free)",
    ),
}


def add_options(parser: argparse.ArgumentParser, *, without: Collection[str] = ()) -> None:
    """Add a flag for each field of `Options` that is not named in `without`."""
    defaults = Options()
    model = {"model": ([*MODELS, "auto"], "NAME", "what kind of noise to remove")}
    model_flags = model | _MODEL_FLAGS | _parameter_flags()
    for title, flags in (("model", model_flags), ("solver", _SOLVER_FLAGS)):
        group = parser.add_argument_group(title)
        for name, (kind, placeholder, summary) in flags.items():
            if name in without:
                continue
            if kind is bool:
                group.add_argument(_flag(name), action="store_true", help=summary)
                continue
            if not callable(kind):
                summary += f": {', '.join(kind)}"
                kind = str
            default = getattr(defaults, name, None)
            summary += "" if default is None else f" (default: {default})"
            group.add_argument(
                _flag(name), type=kind, default=default, metavar=placeholder, help=summary
            )
            if name == "spacing":
                group.add_argument(
                    "--volume", action="store_true", help="the same, with the file's sizes"
                )


def options_from(args: argparse.Namespace) -> Options:
    """The checked `Options` of the flags that `add_options` added."""
    given = {f.name: getattr(args, f.name) for f in fields(Options) if hasattr(args, f.name)}
    if getattr(args, "volume", False):
        given["spacing"] = args.spacing or "file"
    parameters = {name: getattr(args, name) for name in _parameter_flags()}
    if args.noise_map is not None and args.noise is not None:
        raise UsageError("give --noise or --noise-map, not both")
    try:
        if args.noise_map is not None:
            given["noise"] = read_noise_map(str(args.noise_map), args.max_megapixels)
        given["model"] = with_parameters(args.model, **parameters)
        return Options(**given)
    except ImageFileError as error:
        raise UsageError(error) from None
    except (TypeError, ValueError) as error:
        keywords = rf"^({'|'.join(given | parameters)})\b|\b(weight|lam)\b"
        raise UsageError(re.sub(keywords, lambda match: _flag(match[0]), str(error))) from None


def load_rules(source: str | None) -> list[str]:
    """The names of the rules that --load-rules adds."""
    try:
        return [] if source is None else loading.load(source)
    except ValueError as error:
        raise UsageError(error) from None


def add_size_limit(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--max-megapixels",
        type=positive,
        default=MAX_MEGAPIXELS,
        metavar="N",
        help=f"refuse a larger plane, or {TOTAL_FACTOR} times as much in one file "
        "(default: %(default)s)",
    )


def _parameter_flags() -> dict[str, tuple[Any, str, str]]:
    """The models' own parameters."""
    return {
        name: (float, "X", f"for {model.name}: {parameter.summary}")
        for model in MODELS.values()
        for name, parameter in model.parameters.items()
    }


def as_flag(keyword: str, value: str) -> str:
    return _flag(keyword) + f" {value}" * (value not in ("", "True"))


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
