"""The neural receiver's two networks, and what their outputs mean."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dvclib._types import Array
from dvclib.wz import Laplacian
from dvclib.wz.codec.receivers.features import CORRECTIONS, FEATURES, Inputs
from dvclib.wz.codec.receivers.network import Network
from dvclib.wz.codec.syntax import BANDS

# The outputs are the logarithm of the Laplacian's scale 1/α over `USUAL_SCALE`, and a weight for each correction.
SIZES = (FEATURES + BANDS, 32, 32, 1 + CORRECTIONS)
USUAL_SCALE = 4.0
LOG_SCALE_LIMIT = 4.5

# As the chapter fits them on Carphone, Bikes, Stefan, Silent and Akiyo. Stored files depend on every digit.
WEIGHTS_FILE = Path(__file__).with_name("networks.npz")


class Networks(NamedTuple):
    """One network gives the belief with which a band is decoded, and the other the picture at the end."""

    decoding: Network
    reconstruction: Network


@cache
def shipped_networks() -> Networks:
    networks = []
    with np.load(WEIGHTS_FILE) as stored:
        for name in Networks._fields:
            networks.append(Network(tuple(stored[f"{name}{layer}"] for layer in range(len(SIZES) - 1))))
    return Networks(*networks)


def predict(network: Network, inputs: Inputs) -> Laplacian:
    """What a network believes of each coefficient of a band."""
    shift, alpha = shift_and_alpha(network(inputs.features), inputs.corrections)
    return Laplacian(inputs.estimate + shift, alpha)


def shift_and_alpha(outputs: Array, corrections: Array) -> tuple[Array, Array]:
    """The Laplacian's centre, counted from the estimate so far, and its α."""
    shift = np.einsum("ij,ij->i", outputs[:, 1:], corrections)
    alpha = np.exp(-outputs[:, 0].clip(-LOG_SCALE_LIMIT, LOG_SCALE_LIMIT)) / USUAL_SCALE
    return shift, alpha
