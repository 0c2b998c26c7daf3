"""ROPE: the recursive optimal per-pixel estimate of Zhang, Regunathan and Rose."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from dvclib._types import Array
from dvclib.distortion.fates import COPIED, FATES, FROM_ABOVE, RECEIVED, MarkovChannel, fate_probabilities
from dvclib.distortion.model import FILTERS, PACKET_HEIGHT, CodedFrame
from dvclib.distortion.moments import BELOW, DEVIATION, MEAN, PLANES, RIGHT, compensate, mix


@dataclass(frozen=True)
class Moments:
    """The receiver's picture as a random variable. Each array is `(height, width)`.

    Attributes:
        mean: The mean of each pixel over all loss patterns.
        deviation: Its standard deviation.
        right: Its correlation coefficient with the pixel to the right.
        below: Its correlation coefficient with the pixel below.
    """

    mean: Array
    deviation: Array
    right: Array
    below: Array

    def distortion(self, target: Array) -> Array:
        """The expected squared error of each pixel against `target`: the original, or the loss-free picture."""
        return (target - self.mean) ** 2 + self.deviation**2


def rope(frames: Iterable[CodedFrame], channel: MarkovChannel, *, smoothness: float = 0.0) -> Iterator[Moments]:
    """The moments of each frame at a receiver that conceals lost packets. The first frame always arrives.

    The recursion runs on the drift e, the receiver's picture minus the loss-free one f. With M the block's own motion
    compensation and C that of concealment:

        received, intra    e[n] = 0
        received, inter    e[n] = M e[n-1]
        lost               e[n] = C (f[n-1] + e[n-1]) - f[n]

    Under `GilbertLoss` it keeps one set of moments for each state of the channel at the end of the frame. With
    whole-pixel vectors the mean and the deviation are exact, but for the decoder's clipping to 8 bits.

    Args:
        frames: The stream, in order.
        channel: What the sender knows of the losses.
        smoothness: How sub-pixel interpolation guesses the correlation of pixels two or more apart. With 0 it is the
            product of the adjacent ones, as in the papers. With 1 each factor is squared, which suits blurred drift.

    Examples:
        A still picture grows brighter by 10. One time in five the packet is lost, and the receiver stays 10 too dark.

        >>> from dvclib.coding import IndependentLoss
        >>> intra = np.zeros((1, 1), bool)
        >>> no_motion = np.zeros((1, 1, 2), int)
        >>> frames = [CodedFrame(np.full((16, 16), luma), intra, no_motion, no_motion) for luma in (100.0, 110.0)]
        >>> first, second = rope(frames, IndependentLoss(0.2))
        >>> round(float(second.mean[0, 0])), round(float(second.distortion(frames[1].decoded)[0, 0]))
        (108, 20)
    """
    if not 0 <= smoothness <= 1:
        raise ValueError(f"smoothness is from 0 to 1, not {smoothness}")
    previous = None
    for frame in frames:
        if previous is None:
            packets = len(frame.decoded) // PACKET_HEIGHT
            stationary, joint = fate_probabilities(channel, packets)
            states = len(stationary)
            weights_by_end = _outcome_weights(joint)
            state_weights = _state_weights(stationary, packets)
            drift = [np.zeros((PLANES, *frame.decoded.shape))] * states  # a field for each state
            outcomes = np.empty((states * FATES, *drift[0].shape))
        else:
            for field, own_outcomes in zip(drift, np.split(outcomes, states), strict=True):
                _find_outcomes(field, frame, previous, float(smoothness), own_outcomes)
            drift = [mix(outcomes, *weights) for weights in weights_by_end]
        previous = frame.decoded
        field = mix(np.array(drift), *state_weights) if states > 1 else drift[0]
        yield Moments(field[MEAN] + frame.decoded, field[DEVIATION], field[RIGHT], field[BELOW])


def _outcome_weights(joint: Array) -> list[tuple[Array, Array]]:
    """For each state at the frame's end, the probabilities that `mix` needs. An outcome is a start state and a fate."""
    states, packets = joint.shape[:2]
    singles = joint.sum(axis=-1).reshape(states, packets, -1)
    # A packet and the next share their start state, so the pairs with two different ones, s and t, get zero.
    pairs = np.einsum("epsab,st->epsatb", joint, np.eye(states)).reshape(*singles.shape, -1)
    return list(zip(singles, pairs, strict=True))


def _state_weights(stationary: Array, packets: int) -> tuple[Array, Array]:
    """The probabilities with which `mix` averages over the state at the frame's end, which all packets share."""
    singles = np.tile(stationary, (packets, 1))
    pairs = np.tile(np.diag(stationary), (packets, 1, 1))
    return singles, pairs


def _find_outcomes(drift: Array, frame: CodedFrame, previous: Array, smoothness: float, outcomes: Array) -> None:
    """Write the drift of the whole frame under each of a packet's three fates."""
    if frame.decoded.shape != previous.shape:
        raise ValueError(f"a frame of {frame.decoded.shape} pixels follows one of {previous.shape}")
    filters = FILTERS[frame.precision]
    compensate(drift, frame.vectors.astype(int), filters, smoothness, outcomes[RECEIVED])
    rows, columns = np.nonzero(frame.intra)
    by_block = outcomes[RECEIVED].reshape(PLANES, len(frame.intra), frame.block, -1, frame.block)
    by_block[:, rows, :, columns] = 0
    # Concealment works on the receiver's previous picture: the drift plus the loss-free picture.
    outcomes[COPIED] = drift
    outcomes[COPIED, MEAN] += previous
    compensate(outcomes[COPIED], frame.concealment.astype(int), filters, smoothness, outcomes[FROM_ABOVE])
    outcomes[FROM_ABOVE, MEAN] -= frame.decoded
    outcomes[COPIED, MEAN] -= frame.decoded
