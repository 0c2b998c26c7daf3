"""The one way in which experiments draw packet losses."""

import numpy as np

from dvclib._types import Array
from dvclib.coding import LossChannel


def draw_losses(channel: LossChannel, rng: np.random.Generator, shape: tuple[int, ...], safe_frames: int = 1) -> Array:
    """Which packets a channel loses, as `lost[frame, packet]`. They are sent frame after frame.

    Args:
        channel: Such as `IndependentLoss`, `GilbertLoss` or a `LossPattern`.
        rng: The same state gives the same losses.
        shape: The number of frames, and of packets in each.
        safe_frames: How many frames at the start always arrive. A decoder has nothing to conceal the first one with.

    Examples:
        >>> from dvclib.coding import IndependentLoss
        >>> draw_losses(IndependentLoss(0.5), np.random.default_rng(0), (3, 4)).astype(int)
        array([[0, 0, 0, 0],
               [0, 0, 0, 0],
               [0, 0, 0, 1]])
    """
    check_channel(channel)
    lost = np.array(channel.lost(rng, shape), bool)
    lost[:safe_frames] = False
    return lost


def check_channel(channel: object) -> None:
    """Refuse what is no channel, such as a bare loss rate."""
    if not (hasattr(channel, "lost") and hasattr(channel, "rate")):
        raise ValueError(f"{channel!r} is no channel that loses packets: pass one such as IndependentLoss(0.1)")


def check_planned_loss(loss: float) -> None:
    """Refuse a loss rate that no sender can plan for."""
    if not 0 <= loss < 1:
        raise ValueError(f"the loss rate to plan for is at least 0 and below 1, not {loss}")
