"""From a receiver to the record that a stream keeps of it, and back."""

import json
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np

from dvclib._types import Array
from dvclib.video.clip import printable
from dvclib.wz.codec.frame import Receiver
from dvclib.wz.codec.noise import USUAL_WIDTH, band_noise, coefficient_noise
from dvclib.wz.codec.receivers.base import BaseReceiver
from dvclib.wz.codec.receivers.learnt_noise import WEIGHTS
from dvclib.wz.codec.receivers.neural import NeuralReceiver
from dvclib.wz.codec.receivers.predictors import Networks
from dvclib.wz.codec.receivers.progressive import ProgressiveReceiver
from dvclib.wz.codec.stream import ReceiverRecord

RECEIVERS: dict[str, Any] = {"base": BaseReceiver, "progressive": ProgressiveReceiver, "neural": NeuralReceiver}
OWN = "own"  # A receiver or a setting that is the caller's own code. The record holds only its name.
UNRECORDED = ReceiverRecord("unrecorded")  # that of a file of version 1
_NOISE_MODELS: dict[str, Callable[..., Any]] = {"band_noise": band_noise, "coefficient_noise": coefficient_noise}
_LONGEST_NAME = 60
_LARGEST_NUMBER = 1e6  # of a setting. Far larger ones overflow in the receivers.


def record_of(receiver: Receiver) -> ReceiverRecord:
    names = [name for name, kind in RECEIVERS.items() if type(receiver) is kind]
    if not names:
        return ReceiverRecord(OWN, _to_json({"receiver": _own(receiver)}))
    settings = {}
    for field in fields(RECEIVERS[names[0]]):
        value = getattr(receiver, field.name)
        described = _describe(value)
        if value is not field.default and (_is_own(described) or described != _describe(field.default)):
            settings[field.name] = described
    return ReceiverRecord(names[0], _to_json(settings) if settings else "")


def rebuild(record: ReceiverRecord) -> tuple[Receiver, list[str]]:
    """The receiver, as far as a record can hold it, and the names of the caller's own parts, which are left out."""
    kind = BaseReceiver if record.name == OWN else RECEIVERS[record.name]
    try:
        settings = json.loads(record.settings or "{}")
        own = {name: value[OWN] for name, value in settings.items() if _is_own(value)}
        defaults = {field.name: field.default for field in fields(kind)}
        known = {name: _restore(value, defaults[name]) for name, value in settings.items() if name not in own}
        return kind(**known), [printable(f"{name} `{label}`") for name, label in own.items()]
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise ValueError(f"the stream has settings that the {record.name} receiver of this dvclib lacks") from None


def _describe(value: Any) -> Any:
    """A setting as JSON."""
    function = value.func if isinstance(value, partial) and not value.args else value
    for name, model in _NOISE_MODELS.items():
        if function is model:
            width = float(getattr(value, "keywords", {}).get("width", USUAL_WIDTH))
            return {"model": name} if width == USUAL_WIDTH else {"model": name, "width": width}
    if value is None:
        return None
    if callable(value) or isinstance(value, Networks):
        return _own(value)
    return np.asarray(sorted(value) if isinstance(value, set | frozenset) else value).tolist()


def _restore(value: Any, default: Any) -> Any:
    """Undo `_describe`. The field's default says what kind of value it takes."""
    if default is coefficient_noise:
        width = float(_checked_numbers(value.get("width", USUAL_WIDTH), dimensions=0))
        return partial(_NOISE_MODELS[value["model"]], width=width)
    if isinstance(default, bool):
        return bool(value)
    if default is WEIGHTS:
        return None if value is None else tuple(map(tuple, _checked_numbers(value, dimensions=2).tolist()))
    if isinstance(default, tuple):
        return tuple(_checked_numbers(value, dimensions=1).astype(int).tolist())
    raise TypeError("no record holds such a setting")


def _checked_numbers(value: Any, dimensions: int) -> Array:
    numbers = np.array(value, float)
    if numbers.ndim != dimensions or not (np.abs(numbers) <= _LARGEST_NUMBER).all():
        raise ValueError("the setting has the wrong shape or size")
    return numbers


def _is_own(described: Any) -> bool:
    return isinstance(described, dict) and OWN in described


def _own(part: Any) -> dict[str, str]:
    function = part.func if isinstance(part, partial) else part
    return {OWN: getattr(function, "__name__", type(function).__name__)[:_LONGEST_NAME]}


def _to_json(settings: dict[str, Any]) -> str:
    return json.dumps(settings, separators=(",", ":"))
