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
_TRUE_WORDS = ("true", "yes", "on", "1")
_FALSE_WORDS = ("false", "no", "off", "0")
_NONE_WORDS = ("none", "null", "~", "")


def resolve(types: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """The clean value of each parameter, with defaults by profile chosen."""
    clean: dict[str, Any] = {}
    profile_first = sorted(types, key=lambda name: name != "profile")
    for name in profile_first:
        value = values[name]
        if name != "profile" and by_profile(value):
            value = value[clean["profile"]]
        try:
            clean[name] = coerce(value, types[name])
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
        items = _items(value)
        if not items:
            raise ValueError("needs at least one value")
        return [coerce(item, arguments[0]) for item in items]
    return _scalar(value, kind)


def _scalar(value: Any, kind: Any) -> Any:
    if kind not in (bool, int, float, str, Path):
        raise TypeError(f"{kind} is not a parameter type")
    if value is None or isinstance(value, list | tuple | dict | set):
        raise ValueError(f"needs one value, not {value!r}")
    if kind is bool:
        return _boolean(value)
    if kind is Path:
        return Path(os.path.expanduser(str(value)))
    if kind is str:
        return str(value)
    return _number(value, kind)


def _boolean(value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in _TRUE_WORDS + _FALSE_WORDS:
        raise ValueError(f"must be true or false, not {value!r}")
    return word in _TRUE_WORDS


def _number(value: Any, kind: type) -> float:
    with suppress(ValueError):
        return int(str(value)) if kind is int else _finite(value)
    with suppress(ValueError):  # A whole number may also be written as 3.0 or 1e3.
        if _finite(value).is_integer():
            return int(_finite(value))
    raise ValueError(f"must be a {'whole number' if kind is int else 'number'}, not {value!r}")


def _finite(value: Any) -> float:
    number = float(str(value))  # Going through the text refuses True and False.
    if not math.isfinite(number):
        raise ValueError
    return number


def _either(value: Any, kinds: tuple[Any, ...]) -> Any:
    """The value as the first of these types that it fits."""
    if NoneType in kinds and str(value).strip().lower() in _NONE_WORDS:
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
    """The items of an array, a list, or a text such as `a, b` or `[1, 2]`. Anything else is one item."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return list(value)
    # A file's name may hold commas and brackets.
    if not isinstance(value, str) or os.path.exists(os.path.expanduser(value)):
        return [value]
    text = value.strip()
    with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        parsed = ast.literal_eval(text)
        if isinstance(parsed, list | tuple):
            return list(parsed)
    first_and_last = text[:1] + text[-1:]
    if first_and_last in ("[]", "()"):
        text = text[1:-1]
    return [item.strip().strip("'\"") for item in text.split(",") if item.strip()]
