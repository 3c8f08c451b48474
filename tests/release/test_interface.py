"""Programs written against a release keep working, and get its results."""

import json
from pkgutil import resolve_name

import numpy as np
import pytest

import tvdenoise
from tests.release import surface

PINS = json.loads((surface.DATA / "95a116e.json").read_text())
RESULTS = np.load(surface.DATA / "95a116e.npz")


def assert_takes_the_same_calls(old, new):
    by_name = {each[0]: each for each in new}
    for place, (name, kind, default) in enumerate(old):
        _, new_kind, new_default = by_name.pop(name)
        assert default in (None, new_default), name
        assert kind == new_kind, name
        assert kind == "KEYWORD_ONLY" or new[place][0] == name, name
    required = [name for name, kind, default in by_name.values() if not default]
    assert not required


@pytest.mark.parametrize("name", PINS["names"])
def test_every_name_keeps_its_members_arguments_and_defaults(name):
    old, new = PINS["names"][name], surface.describe(resolve_name(name))
    home, _, attribute = name.partition(":")
    assert home not in surface.EXPORTING or attribute in resolve_name(home).__all__
    assert_takes_the_same_calls(old.get("parameters", []), new.get("parameters", []))
    for member, parameters in old.get("members", {}).items():
        assert member in new["members"]
        if parameters:
            assert_takes_the_same_calls(parameters, new["members"][member])


@pytest.mark.parametrize("command", PINS["flags"])
def test_every_flag_keeps_its_default(command):
    old, new = PINS["flags"][command], surface.flags(command)
    assert {flag: new.get(flag) for flag in old} == old
    assert not any(new[flag]["needed"] for flag in new.keys() - old)


def test_every_json_field_keeps_its_type(tmp_path):
    lines = surface.json_lines(tmp_path)
    for status, fields in PINS["json"].items():
        assert fields.items() <= lines[status].items()


def objective(x, f, model, color, weight):
    """As the manual states it, sharing no code with the package."""
    fits = {"tv-l1": abs(x - f), "tv-poisson": x - f + f * np.log(f / x)}
    fit = fits.get(model, (x - f) ** 2 / 2).sum()
    if color == "luma-chroma":
        x = 3 * x - 2 * x.mean(axis=2, keepdims=True)
    squares = np.diff(x, axis=0, append=x[-1:]) ** 2 + np.diff(x, axis=1, append=x[:, -1:]) ** 2
    norms = np.sqrt(squares if color == "separate" else squares.sum(axis=2))
    if model == "huber-l2":
        delta = weight / 10
        norms = np.where(norms < delta, norms**2 / (2 * delta), norms - delta / 2)
    return fit + weight * norms.sum()


@pytest.mark.parametrize("color", surface.COLORS)
@pytest.mark.parametrize(("model", "weight"), surface.WEIGHTS.items())
def test_results_are_the_releases_within_the_certified_gap(model, weight, color):
    f = RESULTS["noisy"]
    result = tvdenoise.denoise(f, weight, model=model, color=color)
    new, old = (
        objective(x, f, model, color, weight)
        for x in (result.solution, RESULTS[f"{model} {color}"])
    )
    assert result.gap <= 1e-4
    assert -1e-8 <= (new - old) / new <= result.gap
