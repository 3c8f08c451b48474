"""Programs written against a release keep working, and get its results."""

import json
from pkgutil import resolve_name

import numpy as np
import pytest

import tvdenoise
from tests.release import surface

PINS = {each: json.loads((surface.DATA / f"{each}.json").read_text()) for each in surface.RELEASES}
RESULTS = {each: np.load(surface.DATA / f"{each}.npz") for each in surface.RELEASES}
# Changed on purpose: entrants share one solver and one start. The old values can still be given.
FAIR_RACES = {"--solver": "()", "--solvers": "()", "--s0": "shared"}


def pinned(kind):
    return [(release, name) for release in PINS for name in PINS[release][kind]]


def assert_takes_the_same_calls(old, new):
    by_name = {each[0]: each for each in new}
    for place, (name, kind, default) in enumerate(old):
        _, new_kind, new_default = by_name.pop(name)
        assert default in (None, new_default), name
        assert kind == new_kind, name
        assert kind == "KEYWORD_ONLY" or new[place][0] == name, name
    required = [name for name, kind, default in by_name.values() if not default]
    assert not required


@pytest.mark.parametrize(("release", "name"), pinned("names"))
def test_every_name_keeps_its_members_arguments_and_defaults(release, name):
    old, new = PINS[release]["names"][name], surface.describe(resolve_name(name))
    home, _, attribute = name.partition(":")
    assert home not in surface.EXPORTING or attribute in resolve_name(home).__all__
    assert_takes_the_same_calls(old.get("parameters", []), new.get("parameters", []))
    for member, parameters in old.get("members", {}).items():
        assert member in new["members"]
        if parameters:
            assert_takes_the_same_calls(parameters, new["members"][member])


@pytest.mark.parametrize(("release", "command"), pinned("flags"))
def test_every_flag_keeps_its_default(release, command):
    old, new = PINS[release]["flags"][command], surface.flags(command)
    changed = FAIR_RACES if command == "compare" else {}
    old = old | {flag: old[flag] | {"default": changed[flag]} for flag in changed.keys() & old}
    assert {flag: new.get(flag) for flag in old} == old
    assert not any(new[flag]["needed"] for flag in new.keys() - old)


def test_every_json_field_keeps_its_type(tmp_path):
    lines = surface.json_lines(tmp_path)
    for release, status in pinned("json"):
        assert PINS[release]["json"][status].items() <= lines[status].items()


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
@pytest.mark.parametrize("release", RESULTS)
def test_results_are_the_releases_within_the_certified_gap(release, model, weight, color):
    f = RESULTS[release]["noisy"]
    result = tvdenoise.denoise(f, weight, model=model, color=color)
    new, old = (
        objective(x, f, model, color, weight)
        for x in (result.solution, RESULTS[release][f"{model} {color}"])
    )
    assert result.gap <= 1e-4
    assert -1e-8 <= (new - old) / new <= result.gap


@pytest.mark.parametrize("name", surface.STACKS)
def test_stacks_volumes_and_no_data_keep_their_solutions(name):
    pins = RESULTS["b19382e"]
    result = tvdenoise.denoise(pins["noisy"].T, tol=1e-8, **surface.STACKS[name])
    np.testing.assert_allclose(result.solution, pins[name], atol=1e-3)
