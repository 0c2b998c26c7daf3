"""Setting a scheme's fields on other clips than those that are reported."""

import dataclasses
from collections.abc import Callable, Iterable, Sequence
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
    [best] = tune_for_each(
        scheme, settings, clips, kbps=kbps, send=send, channels=[channel], realisations=realisations, seed=seed
    )
    return best


def tune_for_each(
    scheme: Scheme,
    settings: Grid,
    clips: Iterable[Clip],
    *,
    kbps: float | None = None,
    send: Callable[[Any, Clip], Transmission] | None = None,
    channels: Sequence[LossChannel],
    realisations: int,
    seed: int = 0,
) -> list[Tuned]:
    """`tune` for each of several channels. One transmission serves all the channels of one loss rate.

    >>> from dvclib.coding import GilbertLoss, IndependentLoss
    >>> from dvclib.schemes import PacketFEC
    >>> from dvclib.video import load_sequence
    >>> clips = [load_sequence("carphone_qcif", frames=10)]
    >>> channels = [IndependentLoss(0.2), GilbertLoss(0.2, burst=2)]
    >>> tuned = tune_for_each(PacketFEC(), {"share": [0, 0.35]}, clips, kbps=400, channels=channels, realisations=2)
    >>> [best.settings for best in tuned]
    [{'share': 0.35}, {'share': 0.35}]
    """
    check_scheme(scheme)
    check_conditions(channels, realisations, seed)
    if (kbps is None) == (send is None):
        raise ValueError("give either kbps or send")
    if isinstance(clips, Clip) or not (clips := list(clips)):
        raise ValueError("tuning needs a list of at least one clip")
    candidates = [(_with_settings(scheme, point), point) for point in expand(settings)]
    if not candidates:
        raise ValueError(f"there are no settings to try for {scheme.name}")

    losses = dict.fromkeys(channel.rate for channel in channels)
    trials: list[list[Tuned]] = [[] for _ in channels]
    for candidate, point in candidates:
        transmissions = {
            loss: [send(candidate, clip) if send else candidate.send(clip, kbps, loss) for clip in clips]
            for loss in losses
        }
        for channel, own_trials in zip(channels, trials, strict=True):
            pairs = list(zip(transmissions[channel.rate], clips, strict=True))
            qualities = [psnr_tracks(candidate, sent, clip, channel, realisations, seed).mean() for sent, clip in pairs]
            rates = [sent.kbps for sent, _ in pairs]
            own_trials.append(Tuned(candidate, point, float(np.mean(rates)), float(np.mean(qualities))))
    return [_best(own_trials, kbps) for own_trials in trials]


def _best(trials: list[Tuned], kbps: float | None) -> Tuned:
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
