"""Setting a scheme's fields on other clips than those that are reported."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from dvclib._grid import Grid, expand
from dvclib.coding import LossChannel
from dvclib.schemes.contests import check_conditions, psnr_tracks
from dvclib.schemes.rate import EQUAL_WITHIN
from dvclib.schemes.scheme import Scheme, check_scheme
from dvclib.schemes.transmission import Transmission
from dvclib.video import Clip


class Tuned(NamedTuple):
    """The result of `tune`.

    Attributes:
        scheme: The scheme with the best settings.
        settings: Those settings, by field.
        kbps: Its mean rate on the clips.
        psnr: Its mean luma PSNR on them.
    """

    scheme: Scheme
    settings: dict[str, Any]
    kbps: float
    psnr: float


def tune(
    scheme: Scheme,
    settings: Grid,
    clips: Iterable[Clip],
    *,
    kbps: float | None = None,
    send: Callable[[Any, Clip], Transmission] | None = None,
    channel: LossChannel,
    realisations: int,
    seed: int = 0,
) -> Tuned:
    """Try each of a scheme's settings on the same losses, and take the one of the highest mean PSNR.

    Args:
        scheme: A dataclass. The fields that `settings` does not name stay as they are.
        settings: A dict of lists by field, for their product, or a list of dicts. Of equally good ones the first wins.
        clips: The clips to tune on, which should not be those that are reported.
        kbps: The total rate. Settings that overspend it by more than 5 % win only if all do.
        send: In place of `kbps`, a function of a scheme and a clip that gives the transmission. It serves an experiment
            with another kind of budget, such as the bytes added to a finished stream.
        channel: The channel, whose loss rate the sender plans for.
        realisations: The loss patterns for each setting and clip.
        seed: Seeds the losses.

    Examples:
        >>> from dvclib.coding import IndependentLoss
        >>> from dvclib.schemes import PacketFEC
        >>> from dvclib.video import load_sequence
        >>> clips = [load_sequence("carphone_qcif", frames=10)]
        >>> shares = {"share": [0, 0.35]}
        >>> tune(PacketFEC(), shares, clips, kbps=400, channel=IndependentLoss(0.2), realisations=2).settings
        {'share': 0.35}
    """
    check_scheme(scheme)
    check_conditions([channel], realisations, seed)
    if (kbps is None) == (send is None):
        raise ValueError("give either kbps or send")
    if isinstance(clips, Clip) or not (clips := list(clips)):
        raise ValueError("tuning needs a list of at least one clip")
    candidates = [(_with_settings(scheme, point), point) for point in expand(settings)]
    if not candidates:
        raise ValueError(f"there are no settings to try for {scheme.name}")

    trials = []
    for candidate, point in candidates:
        rates = []
        qualities = []
        for clip in clips:
            sent = send(candidate, clip) if send else candidate.send(clip, kbps, channel.rate)
            qualities.append(psnr_tracks(candidate, sent, clip, channel, realisations, seed).mean())
            rates.append(sent.kbps)
        trials.append(Tuned(candidate, point, float(np.mean(rates)), float(np.mean(qualities))))
    affordable = [trial for trial in trials if kbps is None or trial.kbps <= (1 + EQUAL_WITHIN) * kbps]
    return max(affordable or trials, key=lambda trial: trial.psnr)


def _with_settings(scheme: Any, settings: dict[str, Any]) -> Any:
    if not settings:
        return scheme
    fields = [field.name for field in dataclasses.fields(scheme)] if dataclasses.is_dataclass(scheme) else []
    if unknown := [name for name in settings if name not in fields]:
        known = f"its settings are {', '.join(fields)}" if fields else "settings are the fields of a dataclass"
        raise ValueError(f"{type(scheme).__name__} has no setting {unknown[0]!r}: {known}")
    return dataclasses.replace(scheme, **settings)
