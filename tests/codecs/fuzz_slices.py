"""Parses and coarsens damaged slices, and prints how many were refused and accepted. Any other error ends it.

`test_h264_rewrite` runs it with numba's bounds checks on.
"""

import numpy as np
import pytest

from dvclib.codecs import coarsen_slice, encode_h264
from dvclib.codecs.h264.rewriter.fields import get
from dvclib.codecs.h264.rewriter.parse import parse
from dvclib.video import Clip, load_sequence

TRIALS = 20_000


def damaged(packet, rng):
    data = bytearray(packet)
    place = rng.integers(len(data))
    match rng.integers(6):
        case 0:
            del data[place:]
        case 1:
            data[place] ^= 1 << rng.integers(8)
        case 2:
            data[place:] = rng.bytes(rng.integers(1, 300))
        case 3:
            data[place:place] = bytes([rng.choice([0, 255])]) * rng.integers(1, 40)
        case 4:
            del data[place : place + rng.integers(1, 9)]
        case 5:
            data += data[place:]
    return bytes(data)


def main():
    with pytest.raises(IndexError):  # the checks are on
        get(np.zeros(8, np.uint8), -9, 1)

    rng = np.random.default_rng(0)
    real = load_sequence("carphone_qcif", frames=3, size=(64, 48))
    noise = Clip(rng.integers(256, size=(2, 32, 32), dtype=np.uint8))
    streams = [encode_h264(real, qp=qp, slices=rows) for qp in (6, 28, 45) for rows in (True, False)]
    streams.append(encode_h264(noise, qp=2))
    slices = [(stream.header, packet) for stream in streams for frame in stream.frames for packet in frame]

    refused = 0
    for _ in range(TRIALS):
        header, packet = slices[rng.integers(len(slices))]
        packet = damaged(packet, rng)
        try:
            parsed = parse(header, packet)
        except ValueError:
            refused += 1
            continue
        # What is still a valid slice gives valid slices.
        for copy in bytes(parsed), coarsen_slice(header, packet, rng.integers(1, 16)):
            assert parse(header, copy).macroblocks == parsed.macroblocks
    print(refused, TRIALS - refused)


if __name__ == "__main__":
    main()
