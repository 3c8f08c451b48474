"""Saves and opens a comparison: one JSON file, whose format docs/compare.md gives.

Every field is named here, not taken from the classes, so that the format stays put when they
change. A change of meaning needs a new version, and the old ones must still open.
"""

import base64
import io
import json
import math
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, get_args

import numpy as np
from PIL import Image

from tvdenoise.common.observations import Decision, Landmark, RateEstimate
from tvdenoise.engine.snapshots import Outcome, Snapshot
from tvdenoise.experiments.comparison.record import (
    MOST_ENTRIES,
    VERDICTS,
    Comparison,
    Entrant,
    Entry,
    SeedRun,
    Sweep,
    SweepPoint,
    one_line,
)
from tvdenoise.io.atomic import write_bytes
from tvdenoise.io.errors import PathLike, Refusal, blaming, file_error
from tvdenoise.objectives.base import Array

SUFFIX = ".tvcompare"
FORMAT, VERSION = "tvdenoise comparison", 2

_MOST_BYTES = 256 * 2**20
# For a run or a picture. Neither has ever been saved at more than 4 MB.
_MOST_PER_PART = 5 * 2**20
_TOO_LARGE = f"over the limit of {_MOST_BYTES >> 20} MB"
_LONGEST_SIDE = 1024
_LONGEST_TEXT = 2**15  # as much as can be typed for a name
_MEASURES = (
    *("seconds", "s", "tau", "sigma", "objective", "gap", "smoothed_gap"),
    *("rate", "primal_residual", "dual_residual", "step_norm"),
)
_KINDS = ("phase", "steady", "cycle", "trusted", "trial")
_LANDMARKS = ("minimum", "maximum", "midpoint")


def save_comparison(path: PathLike, comparison: Comparison, *, overwrite: bool = False) -> None:
    others = [_encode(other) for other in comparison.others]
    document = {"format": FORMAT, "version": VERSION, **_encode(comparison), "others": others}
    content = json.dumps(document, allow_nan=False, separators=(",", ":")).encode() + b"\n"
    if len(content) > _MOST_BYTES:
        raise file_error(path, f"the comparison is {_TOO_LARGE}; use fewer seeds or entrants")
    write_bytes(path, content, overwrite)


def open_comparison(path: PathLike) -> Comparison:
    """Raises `OSError`, naming the file and the cause, if it is not a valid comparison."""
    with blaming(path, "cannot be read"):
        if Path(path).stat().st_size > _MOST_BYTES:
            raise Refusal(f"is {_TOO_LARGE} for a comparison")
        if not Path(path).is_file():
            raise Refusal("is not a saved comparison")
        content = Path(path).read_bytes()
    with blaming(path, "the comparison is damaged"):
        if FORMAT.encode() not in content:
            raise Refusal("is not a saved comparison")
        if len(content) > _MOST_PER_PART * (
            content.count(b'"curves"') + content.count(b'"picture"') + 1
        ):
            raise Refusal("is far larger than a comparison of so few runs can be")
        document = json.loads(content)
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise Refusal("is not a saved comparison")
        try:
            if (version := _integer(document["version"])) > VERSION:
                raise Refusal(
                    f"was saved by a newer tvdenoise, in format {version}, and this one reads up "
                    f"to {VERSION}; upgrade tvdenoise to open it"
                )
            return _decode_whole(_from_version_1(document) if version < 2 else document)
        except KeyError as missing:
            raise ValueError(f"{missing} is missing") from None


def _plain(value: Any) -> Any:
    """JSON has no infinity and no NaN: they are written as "inf", "-inf" and "nan"."""
    if isinstance(value, np.generic):
        value = value.item()
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _fields(source: object, *names: str) -> dict[str, Any]:
    return {name: _plain(getattr(source, name)) for name in names}


def _encode(part: Comparison) -> dict[str, Any]:
    return {
        **_fields(part, "title", "tol", "max_epochs"),
        "tvdenoise": part.version,
        "picture": _encode_picture(part.picture),
        "entries": [_encode_entry(entry) for entry in part.entries],
        "sweeps": [
            {
                "solver": sweep.solver,
                "points": [_fields(point, "s", "epochs", "converged") for point in sweep.points],
            }
            for sweep in part.sweeps
        ],
    }


def _encode_entry(entry: Entry) -> dict[str, Any]:
    return {
        **_fields(entry.entrant, "name", "solver", "rule", "s0", "constants"),
        "failure": entry.failure,
        "picture": _encode_picture(entry.picture),
        "radii": [[s, _plain(radius)] for s, radius in entry.radii.items()],
        "runs": [_encode_run(run) for run in entry.runs],
    }


def _encode_run(run: SeedRun) -> dict[str, Any]:
    return {
        "seed": run.seed,
        "outcome": run.last.outcome,
        "curves": {
            name: [_plain(getattr(at, name)) for at in run.snapshots]
            for name in ("epoch", *_MEASURES, "solver")
        },
        "estimates": [_encode_estimate(each) for each in run.estimates],
        "decisions": [
            {
                "epoch": at.epoch,
                **_fields(at.decision, "s", "reason", "verdict", "p"),
                "estimates": [_encode_estimate(each) for each in at.decision.estimates],
            }
            for at in run.snapshots
            if at.decision
        ],
    }


def _encode_estimate(estimate: RateEstimate) -> dict[str, Any]:
    return {
        **_fields(estimate, "kind", "s", "rate", "first_epoch", "last_epoch", "log_error"),
        "landmarks": [_fields(point, "name", "epoch", "rate") for point in estimate.landmarks],
    }


def _encode_picture(picture: Array | None) -> str | None:
    if picture is None:
        return None
    image, content = Image.fromarray(picture), io.BytesIO()
    image.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    image.save(content, "PNG")
    return base64.b64encode(content.getvalue()).decode()


def _from_version_1(document: dict[str, Any]) -> dict[str, Any]:
    """It had one picture, and recorded no version, constants or failures."""
    entries = [{**entry, "constants": "", "failure": ""} for entry in document["entries"]]
    return document | {"tvdenoise": "", "entries": entries, "others": []}


def _decode_whole(document: dict[str, Any]) -> Comparison:
    first, others = _decode(document), tuple(map(_decode, document["others"]))
    if any(len(other.entries) != len(first.entries) for other in others):
        raise ValueError("its pictures differ in their number of entries")
    return replace(first, others=others)


def _decode(document: dict[str, Any]) -> Comparison:
    if not 0 < len(document["entries"]) <= MOST_ENTRIES:
        raise ValueError(f"it must have 1 to {MOST_ENTRIES} entries")
    return Comparison(
        _text(document["title"]),
        _real(document["tol"]),
        _integer(document["max_epochs"]),
        tuple(map(_decode_entry, document["entries"])),
        tuple(map(_decode_sweep, document["sweeps"])),
        _decode_picture(document["picture"]),
        _text(document["tvdenoise"]),
    )


def _decode_sweep(sweep: dict[str, Any]) -> Sweep:
    points = (
        SweepPoint(_step(point["s"]), _epoch(point["epochs"]), point["converged"] is True)
        for point in sweep["points"]
    )
    return Sweep(_text(sweep["solver"]), tuple(sorted(points)))


def _decode_entry(entry: dict[str, Any]) -> Entry:
    # Solver and rule are only names here, so a file outlives either.
    name, solver, rule = (_text(entry[key]) for key in ("name", "solver", "rule"))
    s0 = None if entry["s0"] is None else _step(entry["s0"])
    return Entry(
        Entrant(name, solver, rule, s0, _text(entry["constants"])),
        tuple(map(_decode_run, entry["runs"])),
        _decode_picture(entry["picture"]),
        {_step(s): _real(radius) for s, radius in entry["radii"]},
        _text(entry["failure"]),
    )


def _decode_run(run: dict[str, Any]) -> SeedRun:
    epochs = [_epoch(epoch) for epoch in run["curves"]["epoch"]]
    curves: dict[str, Any] = {name: list(map(_real, run["curves"][name])) for name in _MEASURES}
    # Version 1 did not say what ran each epoch.
    curves["solver"] = list(map(_text, run["curves"].get("solver", [""] * len(epochs))))
    if not epochs or any(len(curve) != len(epochs) for curve in curves.values()):
        raise ValueError("a run's curves are empty or differ in length")
    for clock in epochs, curves["seconds"]:
        if not all(early <= late < 2**53 for early, late in pairwise([0, *clock])):
            raise ValueError("a run's epochs or seconds are out of order")
    decisions = {_integer(made["epoch"]): _decode_decision(made) for made in run["decisions"]}
    outcome = None if run["outcome"] is None else _one_of(run["outcome"], get_args(Outcome))
    snapshots = tuple(
        Snapshot(
            epoch=epoch,
            decision=decisions.get(epoch),
            outcome=outcome if row == len(epochs) - 1 else None,
            **{name: curve[row] for name, curve in curves.items()},
        )
        for row, epoch in enumerate(epochs)
    )
    return SeedRun(_integer(run["seed"]), snapshots, tuple(map(_decode_estimate, run["estimates"])))


def _decode_decision(made: dict[str, Any]) -> Decision:
    return Decision(
        _step(made["s"]),
        _text(made["reason"]),
        _one_of(made["verdict"], VERDICTS),
        tuple(map(_decode_estimate, made["estimates"])),
        None if made["p"] is None else _real(made["p"]),
    )


def _decode_estimate(estimate: dict[str, Any]) -> RateEstimate:
    return RateEstimate(
        _one_of(estimate["kind"], _KINDS),
        _step(estimate["s"]),
        _real(estimate["rate"]),
        _epoch(estimate["first_epoch"]),
        _epoch(estimate["last_epoch"]),
        _real(estimate["log_error"]),
        tuple(
            Landmark(_one_of(each["name"], _LANDMARKS), _real(each["epoch"]), _real(each["rate"]))
            for each in estimate["landmarks"]
        ),
    )


def _decode_picture(text: str | None) -> Array | None:
    if text is None:
        return None
    with Image.open(io.BytesIO(base64.b64decode(text)), formats=["PNG"]) as image:
        if max(image.size) > _LONGEST_SIDE or image.mode not in ("L", "RGB"):
            raise ValueError(f"a picture is not grey or RGB, or is over {_LONGEST_SIDE} pixels")
        return np.asarray(image)


def _require(value: Any, sound: bool, expected: str) -> Any:
    if not sound:
        raise ValueError(f"expected {expected}, not {value!r:.40}")
    return value


def _text(value: Any) -> str:
    sound = isinstance(value, str) and len(value) <= _LONGEST_TEXT
    return one_line(_require(value, sound, f"text of at most {_LONGEST_TEXT:,} characters"))


def _integer(value: Any) -> int:
    return _require(value, type(value) is int and value >= 0, "a whole number")


def _epoch(value: Any) -> int:
    return _require(value, _integer(value) < 2**53, "an epoch")


def _real(value: Any) -> float:
    sound = type(value) in (int, float) or value in ("inf", "-inf", "nan")
    return float(_require(value, sound, "a number"))


def _step(value: Any) -> float:
    return float(_require(value, 0 < _real(value) < math.inf, "a step above 0"))


def _one_of(value: Any, allowed: Collection[str]) -> Any:
    return _require(value, value in allowed, f"one of {', '.join(allowed)}")
