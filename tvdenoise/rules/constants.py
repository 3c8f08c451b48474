"""A rule's constants: their checks, and names such as "monitor:factor=3" that set them."""

import copy
import inspect
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from numbers import Real
from typing import Any

from tvdenoise.common import checks
from tvdenoise.rules.base import RULES, Rule

_WORDS = {"default": None, "true": True, "false": False}


def find_rule(rule: str | Rule) -> Rule:
    """The rule of this name, with any constants that follow the name set."""
    if isinstance(rule, Rule):
        return rule
    name = checks.choice("rule", name_of(rule) if isinstance(rule, str) else rule, RULES)
    found = RULES[name]
    known, values = constants_of(found), {}
    for assignment in rule.split(":")[1:]:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if key not in known or not equals:
            choices = f"set {', '.join(known)}, as in {name}:NAME=VALUE" if known else "it has none"
            raise ValueError(f"rule {name} cannot set a constant by {assignment!r}; {choices}")
        values[key] = _value(text)
        if isinstance(_value(known[key]), Real) and not isinstance(values[key], Real):
            raise ValueError(f"rule {name} needs a number for {key}, not {text!r}")
    try:
        return _changed(found, values) if values else found
    except (TypeError, ValueError) as error:
        raise ValueError(f"rule {rule}: {error}") from None


def name_of(rule: str) -> str:
    """Without the constants."""
    return rule.partition(":")[0]


def named_with(name: str, constants: Mapping[str, str]) -> str:
    """The name that `find_rule` reads, with those of `constants` that are not the usual ones."""
    usual = constants_of(RULES[name])
    changed = (f"{key}={text}" for key, text in constants.items() if text != usual.get(key))
    return ":".join([name, *changed])


def constants_of(rule: Rule) -> dict[str, str]:
    """As text. Those of a rule within the rule have names such as "balance.alpha"."""
    constants: dict[str, str] = {}
    for key, value in _attributes(rule).items():
        if isinstance(value, Rule):
            constants |= {f"{key}.{inner}": text for inner, text in constants_of(value).items()}
        elif isinstance(value, Real | str | None):
            word = next((word for word, meaning in _WORDS.items() if value is meaning), None)
            constants[key] = word or str(value)
    return constants


def constants_in_words(rule: str | Rule) -> str:
    return ", ".join(f"{key}={text}" for key, text in constants_of(find_rule(rule)).items())


def _attributes(rule: Any) -> dict[str, Any]:
    if is_dataclass(rule):
        return {field.name: getattr(rule, field.name) for field in fields(rule) if field.init}
    return {key: value for key, value in inspect.getmembers_static(rule) if key[0] != "_"}


def _changed(rule: Any, values: dict[str, Any]) -> Any:
    """All at once, since a rule may check its constants against each other."""
    changes = {key: value for key, value in values.items() if "." not in key}
    for outer in {key.partition(".")[0] for key in values.keys() - changes}:
        inner = {k.partition(".")[2]: v for k, v in values.items() if k.startswith(f"{outer}.")}
        changes[outer] = _changed(getattr(rule, outer), inner)
    if is_dataclass(type(rule)):
        return replace(rule, **changes)
    rule = copy.copy(rule)
    vars(rule).update(changes)
    return rule


def _value(text: str) -> object:
    for kind in int, float:
        with suppress(ValueError):
            return kind(text)
    return _WORDS.get(text.lower(), text)


# Beyond these, the squared steps would leave float32.
_LOWEST, _HIGHEST = 1e-12, 1e12


def check_fraction(name: str, value: object) -> None:
    if checks.number(name, value) >= 1:
        raise ValueError(f"{name} must be between 0 and 1, not {value!r}")


def check_factor(name: str, value: object) -> None:
    if checks.number(name, value) <= 1:
        raise ValueError(f"{name} must be above 1, not {value!r}")


def scaled(s: float, factor: float) -> float:
    """`s * factor`, stopping short of values that no kernel can use."""
    return min(max(s * factor, min(s, _LOWEST)), max(s, _HIGHEST))
