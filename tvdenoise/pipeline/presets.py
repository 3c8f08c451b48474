"""Settings as a named file, and as the record that a saved picture carries."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import fields
from numbers import Integral, Real
from typing import Any

from tvdenoise.models import MODELS, with_parameters
from tvdenoise.pipeline.given_noise import NoiseMap
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.results import PlaneReport, summarise

SUFFIX = ".tvpreset"
FORMAT, VERSION = "tvdenoise preset", 1
MOST_BYTES = 2**16
# These say how to use a machine, not what to compute.
_LOCAL = "threads", "max_memory"


def preset_text(options: Options) -> str:
    document = {"format": FORMAT, "version": VERSION, "settings": _settings(options)}
    return json.dumps(document, indent=2, default=str) + "\n"


def parse_preset(content: bytes, read_map: Callable[[str], NoiseMap]) -> Options:
    """Raises `ValueError`, naming the cause. `read_map` opens the noise map that it may name."""
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not JSON: {error}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f'it has no "format": "{FORMAT}"')
    if (version := document.get("version")) != VERSION:
        found = f'the text "{version}"' if isinstance(version, str) else json.dumps(version)
        raise ValueError(f"its version is {found}, and this tvdenoise reads the number {VERSION}")
    settings = dict(document.get("settings", {}))
    if settings.get("nodata") in ("nan", "inf", "-inf"):
        settings["nodata"] = float(settings["nodata"])
    if "noise_map" in settings:
        if "noise" in settings:
            raise ValueError("it gives both noise and noise_map")
        settings["noise"] = read_map(str(settings.pop("noise_map")))
    names = {name for model in MODELS.values() for name in model.parameters}
    parameters = {name: settings.pop(name) for name in names & settings.keys()}
    if unknown := settings.keys() - {field.name for field in fields(Options)}:
        raise ValueError(f"there is no setting named {', '.join(sorted(unknown))}")
    settings["model"] = with_parameters(settings.get("model", Options.model), **parameters)
    return Options(**settings)


def record(options: Options, reports: Sequence[PlaneReport]) -> bytes:
    """One line of JSON: its version, what was asked for, and what came of it."""
    made = {"tvdenoise": VERSION, "settings": _settings(options), "result": summarise(reports)}
    return json.dumps(_strict(made), default=repr).encode()


def has_settings(record: bytes, options: Options) -> bool:
    """Whether the file with this record was made with these options."""
    try:
        found = _strict(json.loads(record)["settings"])
    except (ValueError, LookupError, TypeError):
        return False
    return found == json.loads(json.dumps(_settings(options), default=repr))


def _settings(options: Options) -> dict[str, Any]:
    return {name: _strict(v) for name, v in options.keywords().items() if name not in _LOCAL}


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity, so these become text."""
    if isinstance(value, dict):
        return {name: _strict(each) for name, each in value.items()}
    if isinstance(value, Real) and not isinstance(value, bool):
        number = int(value) if isinstance(value, Integral) else float(value)
        return number if math.isfinite(number) else str(number)
    return value
