"""Opening a file of any version, and a whole stream to and from bytes."""

import io
from dataclasses import replace
from math import inf
from typing import BinaryIO

from dvclib.codecs import Stream
from dvclib.video._source import checked_size
from dvclib.wz.codec.groups import frame_distances
from dvclib.wz.codec.storage import version1, version2
from dvclib.wz.codec.storage.envelope import Stored, check_envelope
from dvclib.wz.codec.stream import WZStream, as_wz_stream

_READERS = {1: version1.read, 2: version2.read}


def to_bytes(stream: Stream) -> bytes:
    """The stream as a DVWZ file, with its lost packets and the name and settings of its receiver.

    >>> stream = Stream(((b"key",), (b"header", None)), size=(16, 16), fps=15, header=b"SPS")
    >>> from_bytes(to_bytes(stream)) == stream
    True
    """
    stream = as_wz_stream(stream)
    _check_pictures(stream)
    file = io.BytesIO()
    writer = version2.Writer(file, stream)
    for packets, distance in zip(stream.frames, frame_distances(len(stream.frames), stream.gop), strict=True):
        writer.add(packets, distance)
    writer.finish()
    return file.getvalue()


def from_bytes(data: bytes) -> WZStream:
    """The stream in a DVWZ file of any version. Anything else raises `ValueError`.

    >>> data = to_bytes(Stream(((b"key",),), size=(16, 16), fps=15))
    >>> from_bytes(data).frames
    ((b'key',),)
    >>> from_bytes(data[:-1])
    Traceback (most recent call last):
    ValueError: the stream is damaged or cut short
    """
    stored = open_stored(io.BytesIO(data))
    return replace(stored.stream, frames=tuple(stored.frames()))


def open_stored(file: BinaryIO) -> Stored:
    """Check a file's CRC and its header, and leave its frames to be read one by one."""
    version, end = check_envelope(file)
    stored = _READERS[version](file, end)
    _check_pictures(stored.stream)
    return stored


def _check_pictures(stream: WZStream) -> None:
    checked_size(stream.size)
    if not 0 < stream.fps < inf:
        raise ValueError(f"a stream cannot have {stream.fps} frames a second")
