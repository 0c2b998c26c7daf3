"""The frames decoded last. Simulations decode one stream under many losses, which leave many frames as they were."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Iterable

from dvclib._types import Array

MOST_BYTES = 2**27


def fingerprint(parts: Iterable[bytes | memoryview]) -> bytes:
    """A digest that differs for any other parts."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(len(part).to_bytes(8))
        digest.update(part)
    return digest.digest()


class RecentFrames:
    """Copies of frames' planes by a `fingerprint` of all that they depend on. The one unused for longest goes first."""

    def __init__(self, most_bytes: int = MOST_BYTES) -> None:
        self._most_bytes = most_bytes
        self._frames: OrderedDict[bytes, list[Array]] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def recall(self, key: bytes, out: list[Array]) -> bool:
        """Copy a frame into `out`, and say whether it was there."""
        with self._lock:
            if key not in self._frames:
                return False
            self._frames.move_to_end(key)
            for plane, kept in zip(out, self._frames[key], strict=True):
                plane[:] = kept
            return True

    def keep(self, key: bytes, planes: list[Array]) -> None:
        with self._lock:
            if key not in self._frames:
                self._frames[key] = [plane.copy() for plane in planes]
                self._bytes += _size(planes)
            while self._bytes > self._most_bytes:
                _, oldest = self._frames.popitem(last=False)
                self._bytes -= _size(oldest)

    def clear(self) -> None:
        with self._lock:
            self._frames.clear()
            self._bytes = 0


def _size(planes: list[Array]) -> int:
    return sum(plane.nbytes for plane in planes)


RECENT_FRAMES = RecentFrames()
