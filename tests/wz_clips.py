"""A small clip through the Wyner–Ziv codec, for the tests of the codec and of the receivers built on it."""

from functools import cache

import numpy as np
from synthetic import carphone

from dvclib.video import psnr
from dvclib.wz.codec import receive, send

SMALL = 96, 80


def moving(frames=5):
    return carphone(60, SMALL)[::6][:frames]


@cache
def decoded(quality=4, qp=32, slices=False):
    return receive(send(moving(), quality, qp, slices))


def wz_psnr(reception):
    return psnr(moving().luma, reception.luma)[1::2].mean()


def lose(stream, loss, seed, keys=False):
    lost = np.random.default_rng(seed).random(stream.shape) < loss
    lost[1::2, 0] = False
    lost[::2] &= keys
    return stream.without(lost)


def awkward_lumas(frames, shape):
    """A flat clip, noise, and a cut to white and back."""
    noise = np.random.default_rng(frames).integers(0, 256, (frames, *shape), np.uint8)
    flat = np.zeros_like(noise)
    cut = flat.copy()
    cut[1:2] = 255
    return flat, noise, cut
