"""Adds a user's own rules to `RULES`. That runs their code, so it is done only when they ask."""

import inspect
import sys
from importlib.machinery import SourceFileLoader
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from tvdenoise.rules.base import RULES, Rule

GROUP = "tvdenoise.rules"
_added: set[str] = set()


def load_file(path: Path) -> list[str]:
    """Add the rules that a Python file defines, and return their names.

    A rule is an object in one of its variables, or else a class that needs no arguments.
    """
    before, module = dict(RULES), ModuleType(f"tvdenoise_rules_of_{path.stem}")
    sys.modules[module.__name__] = module  # dataclasses look their module up
    try:
        loader = SourceFileLoader(module.__name__, str(path))
        exec(loader.source_to_code(loader.get_data(str(path)), str(path)), vars(module))
        listed = {name: rule for name, rule in RULES.items() if before.get(name) is not rule}
        public = {name: value for name, value in vars(module).items() if name[0] != "_"}
        objects: dict[str, Rule] = {
            name: value for name, value in public.items() if isinstance(value, Rule)
        }
        kinds = {name: value for name, value in public.items() if _is_own(value, module)}
        found: dict[str, Any] = listed or objects or {name: kinds[name]() for name in kinds}
    except (Exception, SystemExit) as error:
        raise ValueError(f"{path} could not be loaded ({type(error).__name__}: {error})") from error
    finally:
        RULES.clear()
        RULES.update(before)
    return _add(found, f"{path} defines no step rule: it needs a subclass of tvdenoise.rules.Rule")


def load_installed() -> list[str]:
    """Add the rules that installed packages offer as entry points, and return their names."""
    found: dict[str, Any] = {}
    for point in entry_points(group=GROUP):
        try:
            rule = point.load()
            found[point.name] = rule() if inspect.isclass(rule) else rule
        except Exception as error:
            raise ValueError(f"the rule {point.name!r} could not be loaded ({error})") from error
    return _add(found, f"no installed package offers a rule in the entry point group {GROUP!r}")


def _is_own(value: Any, module: ModuleType) -> bool:
    is_rule = inspect.isclass(value) and issubclass(value, Rule) and not inspect.isabstract(value)
    return is_rule and value.__module__ == module.__name__


def _add(found: dict[str, Rule], if_none: str) -> list[str]:
    if not found:
        raise ValueError(if_none)
    for name, rule in found.items():
        if not isinstance(rule, Rule):
            raise ValueError(f"{name!r} is not a step rule")
        if name in RULES and name not in _added:
            raise ValueError(f"a rule named {name!r} exists already; give yours another name")
    RULES.update(found)
    _added.update(found)
    return list(found)
