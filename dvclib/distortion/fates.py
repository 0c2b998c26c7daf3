"""The probabilities of what happens to each packet of a frame, on a channel that is a Markov chain."""

from itertools import product

import numpy as np

from dvclib._types import Array
from dvclib.coding import GilbertLoss, IndependentLoss

# A packet is received, or concealed with the vectors from above, or copied from the previous frame.
FATES = 3
RECEIVED, FROM_ABOVE, COPIED = range(FATES)
_STATES = 2  # The channel's state is 1 while it loses a packet, and otherwise 0.

MarkovChannel = IndependentLoss | GilbertLoss


def fate(lost: int, above_lost: int) -> int:
    """What the receiver does with a packet's rows."""
    if not lost:
        return RECEIVED
    return COPIED if above_lost else FROM_ABOVE


def fate_probabilities(channel: MarkovChannel, packets: int) -> tuple[Array, Array]:
    """The probability of each state of the channel, and `joint[end, packet, start, fate, next packet's fate]`.

    `start` and `end` are the states of the last packets of the previous frame and of this one. The probabilities are
    conditional on `end`. A channel without memory needs only one state.
    """
    step = channel.transitions
    stationary = np.array([1 - channel.rate, channel.rate])
    joint = np.zeros((_STATES, packets, _STATES, FATES, FATES))
    for packet in range(packets):
        # The chain runs from `start` to the packet above, to this one, to the following one, and to `end`.
        to_above = np.linalg.matrix_power(step, packet)
        to_following = step if packet + 1 < packets else np.eye(_STATES)
        to_end = np.linalg.matrix_power(step, max(packets - packet - 2, 0))
        for start, above, this, following in product(range(_STATES), repeat=4):
            probability = stationary[start] * to_above[start, above] * step[above, this] * to_following[this, following]
            above_lost = above if packet > 0 else 0  # The top packet has none above it in its frame.
            joint[:, packet, start, fate(this, above_lost), fate(following, this)] += probability * to_end[following]
    if isinstance(channel, IndependentLoss) or channel.rate == 0:
        return np.ones(1), joint.sum(axis=(0, 2), keepdims=True)
    return stationary, joint / stationary[:, None, None, None, None]
