"""Which bitplanes are lost when a frame's parity travels in packets of one size."""

from math import ceil

import numpy as np

from dvclib._types import Array
from dvclib.codecs import Stream
from dvclib.coding.blocks import check_integer
from dvclib.wz.codec.groups import is_key


def planes_lost(stream: Stream, lost: Array, packet_bytes: int) -> Array:
    """The losses for `Stream.without`, if each Wyner–Ziv frame's bitplanes are joined and cut into equal packets.

    A bitplane is lost if any of its bytes is. Key frames keep their own packets, and Wyner–Ziv headers always arrive.

    Args:
        stream: What the sender sends.
        lost: `lost[frame, packet]`, with enough columns for the longest frame.
        packet_bytes: The size of a packet.

    Examples:
        The second packet holds the end of the second bitplane, and the third:

        >>> key = (bytes(900),)
        >>> stream = Stream((key, (b"header", bytes(60), bytes(60), bytes(60)), key), size=(176, 144), fps=15)
        >>> lost = np.zeros((3, 4), bool)
        >>> lost[1, 1] = True
        >>> planes_lost(stream, lost, packet_bytes=100)[1].tolist()
        [False, False, True, True]
    """
    check_integer("packet_bytes", packet_bytes, 1)
    count, most_planes = stream.shape
    numbers = [number for number in range(count) if not is_key(number, count)]
    most_bytes = max(stream.frame_bytes[numbers], default=0)
    needed = max(most_planes, ceil(most_bytes / packet_bytes))
    if np.ndim(lost) != 2 or len(lost) != count or lost.shape[1] < needed:
        raise ValueError(f"the losses need {count} rows of at least {needed} packets, not the shape {np.shape(lost)}")
    out = np.array(lost, bool)
    for number in numbers:
        _, *planes = stream.frames[number]
        out[number] = False
        start = 0
        for place, plane in enumerate(planes, start=1):
            end = start + len(plane or b"")
            out[number, place] = lost[number, start // packet_bytes : (end - 1) // packet_bytes + 1].any()
            start = end
    return out
