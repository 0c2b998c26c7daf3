"""Several schemes on one clip, at one total rate and under the same losses."""

import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from dvclib._types import Array
from dvclib.coding import LossChannel
from dvclib.coding.blocks import check_integer
from dvclib.schemes.losses import check_channel, check_planned_loss
from dvclib.schemes.rate import EQUAL_WITHIN, check_rate
from dvclib.schemes.scheme import Scheme, check_scheme
from dvclib.schemes.transmission import Transmission
from dvclib.video import Clip, psnr

if TYPE_CHECKING:
    import pandas as pd


def contest(
    schemes: Iterable[Scheme],
    clip: Clip,
    *,
    kbps: float,
    channel: LossChannel | Mapping[object, LossChannel],
    realisations: int,
    seed: int = 0,
    loss: float | None = None,
) -> "pd.DataFrame":
    """Let each scheme send a clip at the same total rate, and measure what its receiver shows under the same losses.

    A scheme that misses the rate by more than 5 % stays in the table, with a warning.

    Args:
        schemes: Each with a name of its own.
        clip: The video.
        kbps: The total rate.
        channel: A channel, or several in a dict. Each scheme sends once for all of them.
        realisations: The loss patterns on each channel. Number n is drawn with `default_rng([seed, n])`.
        seed: Seeds the losses.
        loss: The loss rate that the senders plan for. By default that of the channel, or of the first in the dict.

    Returns:
        A row for each `scheme` and `realisation`, with the `kbps` that were sent, the mean luma `psnr` of the frames,
        and the PSNR of the `worst` frame. With a dict of channels, the column `channel` has the keys.

    Examples:
        >>> from dvclib.coding import GilbertLoss
        >>> from dvclib.schemes import Unprotected
        >>> from dvclib.video import load_sequence
        >>> clip = load_sequence("carphone_qcif", frames=5)
        >>> table = contest([Unprotected()], clip, kbps=400, channel=GilbertLoss(0.1, burst=4), realisations=3)
        >>> list(table.columns), len(table)
        (['scheme', 'realisation', 'kbps', 'psnr', 'worst'], 3)
    """
    entrants = _checked(schemes)
    channels = channel if isinstance(channel, Mapping) else {"": channel}
    check_conditions(channels.values(), realisations, seed)
    check_rate(kbps)
    if loss is None:
        loss = next(iter(channels.values())).rate
    check_planned_loss(loss)
    rows = []
    for scheme in entrants:
        sent = scheme.send(clip, kbps, loss)
        for key, each in channels.items():
            for realisation, track in enumerate(psnr_tracks(scheme, sent, clip, each, realisations, seed)):
                rows.append((scheme.name, key, realisation, sent.kbps, track.mean(), track.min()))
        if abs(sent.kbps / kbps - 1) > EQUAL_WITHIN:
            warnings.warn(f"{scheme.name} sends {sent.kbps:.4g} kb/s, where the contest is at {kbps:g}", stacklevel=2)
    import pandas as pd  # slow to import, and a scheme can be used without it

    table = pd.DataFrame(rows, columns=["scheme", "channel", "realisation", "kbps", "psnr", "worst"])
    return table if isinstance(channel, Mapping) else table.drop(columns="channel")


def psnr_tracks(
    scheme: Scheme, sent: Transmission, clip: Clip, channel: LossChannel, realisations: int, seed: int
) -> Array:
    """The luma PSNR of what the receiver shows, as `[realisation, frame]`."""
    if not isinstance(sent, Transmission):
        raise ValueError(f"{scheme.name}: `send` must return a Transmission, not a {type(sent).__name__}")
    tracks = []
    previous = None
    for realisation in range(realisations):
        arrived = sent.through(channel, np.random.default_rng([seed, realisation]))
        # On a clean channel all realisations are the same, and one decoding serves them.
        if arrived != previous:
            track = psnr(clip.luma, _shown(scheme, arrived, clip).luma)
        tracks.append(track)
        previous = arrived
    return np.array(tracks)


def check_conditions(channels: Iterable[LossChannel], realisations: int, seed: int) -> None:
    """Refuse conditions under which nothing can be measured, before any work."""
    if not (channels := list(channels)):
        raise ValueError("at least one channel is needed")
    for channel in channels:
        check_channel(channel)
    check_integer("realisations", realisations, 1)
    check_integer("seed", seed, 0)


def _checked(schemes: Iterable[Scheme]) -> list[Scheme]:
    if isinstance(schemes, str) or not isinstance(schemes, Iterable) or not (entrants := list(schemes)):
        raise ValueError(f"a contest needs a list of at least one scheme, not {schemes!r}")
    names = set()
    for scheme in entrants:
        check_scheme(scheme)
        if scheme.name in names:
            raise ValueError(f"two schemes are called {scheme.name!r}: give one of them another `name`")
        names.add(scheme.name)
    return entrants


def _shown(scheme: Scheme, arrived: Transmission, original: Clip) -> Clip:
    shown = scheme.receive(arrived)
    if not isinstance(shown, Clip):
        raise ValueError(f"{scheme.name}: `receive` must return a Clip, not a {type(shown).__name__}")
    if shown.luma.shape != original.luma.shape:
        raise ValueError(f"{scheme.name}: `receive` gave {shown!r} for {original!r}")
    return shown
