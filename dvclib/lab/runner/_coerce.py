"""From what people type to checked values of the declared types."""

import ast
import math
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from dvclib.lab._names import unknown
from dvclib.lab.runner.parameters import Profile

PROFILES = get_args(Profile)
_BOOLEANS = dict.fromkeys(["true", "yes", "on", "1"], True) | dict.fromkeys(["false", "no", "off", "0"], False)


def resolve(types: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """The clean value of each parameter, with defaults by profile chosen."""
    clean: dict[str, Any] = {}
    for name in sorted(types, key=lambda name: name != "profile"):
        value = values[name]
        try:
            clean[name] = coerce(value[clean["profile"]] if by_profile(value) and clean else value, types[name])
        except ValueError as error:
            raise ValueError(f"parameter {name}: {error}") from None
    return clean


def by_profile(value: object) -> bool:
    """Whether this is one default for each profile."""
    return isinstance(value, dict) and set(value) == set(PROFILES)


def coerce(value: Any, kind: Any) -> Any:
    """Convert a value to a parameter type, or raise a `ValueError` that says why it does not fit.

    >>> coerce("0.05, 1e-1", list[float]), coerce(3, list[int]), coerce("false", bool), coerce("none", int | None)
    ([0.05, 0.1], [3], False, None)
    """
    origin = get_origin(kind)
    arguments = get_args(kind)
    if origin is Annotated:
        value = coerce(value, arguments[0])
        for check in arguments[1:]:
            check(value)
        return value
    if origin in (Union, UnionType):
        return _either(value, arguments)
    if origin is Literal:
        return _choice(value, arguments)
    if origin is list:
        if not (items := _items(value)):
            raise ValueError("needs at least one value")
        return [coerce(item, arguments[0]) for item in items]
    if kind not in (bool, int, float, str, Path):
        raise TypeError(f"{kind} is not a parameter type")
    if value is None or isinstance(value, list | tuple | dict | set):
        raise ValueError(f"needs one value, not {value!r}")
    if kind is bool:
        if (word := str(value).strip().lower()) not in _BOOLEANS:
            raise ValueError(f"must be true or false, not {value!r}")
        return _BOOLEANS[word]
    if kind is Path:
        return Path(os.path.expanduser(str(value)))
    return str(value) if kind is str else _number(value, kind)


def _number(value: Any, kind: type) -> float:
    with suppress(ValueError):
        return int(str(value)) if kind is int else _finite(value)
    with suppress(ValueError):
        if _finite(value).is_integer():
            return int(_finite(value))
    raise ValueError(f"must be a {'whole number' if kind is int else 'number'}, not {value!r}")


def _finite(value: Any) -> float:
    # Going through the text refuses True and False.
    if not math.isfinite(number := float(str(value))):
        raise ValueError
    return number


def _either(value: Any, kinds: tuple[Any, ...]) -> Any:
    if NoneType in kinds and str(value).strip().lower() in ("none", "null", "~", ""):
        return None
    reasons = []
    for kind in kinds:
        try:
            if kind is not NoneType:
                return coerce(value, kind)
        except ValueError as error:
            reasons.append(str(error))
    raise ValueError("; or ".join(reasons))


def _choice(value: Any, choices: tuple[Any, ...]) -> Any:
    for choice in choices:
        with suppress(ValueError):
            if coerce(value, type(choice)) == choice:
                return choice
    raise unknown("value", value, choices)


def _items(value: Any) -> list[Any]:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return list(value)
    # A file's name may hold commas and brackets.
    if not isinstance(value, str) or os.path.exists(os.path.expanduser(value)):
        return [value]
    text = value.strip()
    with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        if isinstance(parsed := ast.literal_eval(text), list | tuple):
            return list(parsed)
    if text[:1] + text[-1:] in ("[]", "()"):
        text = text[1:-1]
    return [item.strip().strip("'\"") for item in text.split(",") if item.strip()]
