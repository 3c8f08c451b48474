"""Adds a user's own rules to `RULES`. That runs their code, so it is done only when they ask."""

import inspect
import sys
import traceback
from collections.abc import Iterable
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from tvdenoise.rules.base import RULES, Rule
from tvdenoise.rules.constants import name_of

GROUP, _INSTALLED = "tvdenoise.rules", "installed"


class _Origin(NamedTuple):
    path: Path
    content: bytes | None
    """What the file held when it was loaded; None for an installed package's."""


_added: dict[str, _Origin] = {}


def load(source: str) -> list[str]:
    """Add the rules of a Python file, or with "installed" those of packages, and name them."""
    return load_installed() if source == _INSTALLED else load_file(Path(source))


def source_of(rule: str) -> str | None:
    """What `load` takes to add this rule; None if it is one of ours."""
    origin = _added.get(name_of(rule))
    return origin and (_INSTALLED if origin.content is None else str(origin.path))


def load_file(path: Path) -> list[str]:
    """Add the rules that a Python file defines, in place of those it did, and return their names.

    A rule is an object in one of its variables, or else a class that needs no arguments.
    """
    path = path.resolve()
    before, module = dict(RULES), ModuleType(f"tvdenoise_rules_of_{path.stem}")
    sys.modules[module.__name__] = module  # dataclasses look their module up
    try:
        content = path.read_bytes()
        exec(compile(content, path, "exec"), vars(module))
        listed = {name: rule for name, rule in RULES.items() if before.get(name) is not rule}
        public = {name: value for name, value in vars(module).items() if name[0] != "_"}
        objects: dict[str, Rule] = {
            name: value for name, value in public.items() if isinstance(value, Rule)
        }
        kinds = {name: value for name, value in public.items() if _is_own(value, module)}
        found: dict[str, Any] = listed or objects or {name: kinds[name]() for name in kinds}
    except (Exception, SystemExit) as error:
        line = _place(error, {path})
        cause = f"{f'line {line[1]}, ' if line else ''}{type(error).__name__}: {error}"
        raise ValueError(f"{path} could not be loaded ({cause})") from error
    finally:
        RULES.update(before)
        for name in RULES.keys() - before:
            del RULES[name]
    _check(found, f"{path} defines no step rule: it needs a subclass of tvdenoise.rules.Rule")
    for name in [name for name, origin in _added.items() if origin.path == path]:
        if name not in found:
            del RULES[name], _added[name]
    RULES.update(found)
    _added.update(dict.fromkeys(found, _Origin(path, content)))
    return list(found)


def load_installed() -> list[str]:
    """Add the rules that installed packages offer as entry points, and return their names."""
    found: dict[str, Any] = {}
    for point in entry_points(group=GROUP):
        try:
            rule = point.load()
            found[point.name] = rule() if inspect.isclass(rule) else rule
        except Exception as error:
            raise ValueError(f"the rule {point.name!r} could not be loaded ({error})") from error
    _check(found, f"no installed package offers a rule in the entry point group {GROUP!r}")
    RULES.update(found)
    _added.update({name: _Origin(Path(inspect.getfile(type(found[name]))), None) for name in found})
    return list(found)


def reload_edited(rules: Iterable[str]) -> list[str]:
    """Load anew the files of these rules that have changed. Returns the names that are new."""
    before = set(RULES)
    for path, content in {_added[name] for name in map(name_of, rules) if name in _added}:
        if content is not None and not (path.is_file() and path.read_bytes() == content):
            load_file(path)
    return [name for name in RULES if name not in before]


def blame(error: BaseException, rule: str = "") -> str | None:
    """The file, the line and the error, if it arose in a rule that was loaded.

    An error that `rule` caused by what it returned has no line, and is put down to its file.
    """
    cause = f"{type(error).__name__}: {error}"
    if place := _place(error, {origin.path for origin in _added.values()}):
        return f"{place[0]}, line {place[1]}: {cause}"
    return (origin := _added.get(name_of(rule))) and f"{origin.path}: {cause}"


def _place(error: BaseException, files: set[Path]) -> tuple[str, int | None] | None:
    """The last line of `files` that `error` passed through."""
    frames = reversed(traceback.extract_tb(error.__traceback__))
    return next(((at.filename, at.lineno) for at in frames if Path(at.filename) in files), None)


def _is_own(value: Any, module: ModuleType) -> bool:
    is_rule = inspect.isclass(value) and issubclass(value, Rule) and not inspect.isabstract(value)
    return is_rule and value.__module__ == module.__name__


def _check(found: dict[str, Rule], if_none: str) -> None:
    if not found:
        raise ValueError(if_none)
    for name, rule in found.items():
        if not isinstance(rule, Rule):
            raise ValueError(f"{name!r} is not a step rule")
        if name in RULES and name not in _added:
            raise ValueError(f"a rule named {name!r} exists already; give yours another name")
        if ":" in name:
            raise ValueError(f"a rule's name cannot hold a colon, as {name!r} does")
