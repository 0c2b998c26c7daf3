"""Groups of pictures (GOPs): which frames are key frames, and in which order those between them are decoded.

A *group* here is the frames after one key frame, up to and including the next. The first frame is a group of its own.
"""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeVar

GOPS = (2, 4, 8)

Frame = TypeVar("Frame")


def groups(frames: Iterable[Frame], gop: int) -> Iterator[list[Frame]]:
    """Cut frames into groups as they come.

    What is left at the end makes groups of 4, 2 and 1, so that each Wyner–Ziv frame lies halfway between two others.

    >>> list(groups(range(8), gop=4))
    [[0], [1, 2, 3, 4], [5, 6], [7]]
    """
    remaining = iter(frames)
    waiting = list(islice(remaining, 1))
    while waiting:
        length = 1 << (len(waiting).bit_length() - 1)
        yield waiting[:length]
        waiting = waiting[length:]
        waiting += islice(remaining, gop - len(waiting))


def distances(length: int) -> list[int]:
    """For each frame of a group, how far away the two frames are that it is guessed from. The key frame has 0.

    >>> distances(8)
    [1, 2, 1, 4, 1, 2, 1, 0]
    """
    return [(place & -place) % length for place in range(1, length + 1)]  # the lowest bit that is set


def frame_distances(frames: int, gop: int) -> Iterator[int]:
    """The `distances` of a whole video."""
    for group in groups(range(frames), gop):
        yield from distances(len(group))


def is_key(number: int, frames: int) -> bool:
    """At a GOP of 2, even frames are key frames. So is the last, which has no later one to lean on."""
    return number % 2 == 0 or number == frames - 1
