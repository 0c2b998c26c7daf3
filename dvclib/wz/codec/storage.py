"""A stream as the bytes of a file.

After the magic and the version come the width, the height, the frame rate and the number of frames. Then the H.264
header, and each frame's number of packets with the packets themselves, each behind its length. A CRC-32 ends the file.
"""

import io
import struct
import zlib

from dvclib.codecs import Stream

MAGIC = b"DVWZ"
VERSION = 1
_START = struct.Struct(">4sBHHdI")  # magic, version, width, height, frames a second, number of frames
_NUMBER = struct.Struct(">i")  # a number of packets, or a packet's length
_LOST = -1  # the length that marks a lost packet
_CRC_BYTES = 4


def to_bytes(stream: Stream) -> bytes:
    """The stream, lost packets included, in a form that `from_bytes` reads.

    >>> stream = Stream(((b"key",), (b"header", None)), size=(16, 16), fps=15, header=b"SPS")
    >>> from_bytes(to_bytes(stream)) == stream
    True
    """
    start = _START.pack(MAGIC, VERSION, *stream.size, stream.fps, len(stream.frames))
    parts = [start, _packed(stream.header)]
    for packets in stream.frames:
        parts += [_NUMBER.pack(len(packets)), *map(_packed, packets)]
    body = b"".join(parts)
    return body + _crc(body)


def from_bytes(data: bytes) -> Stream:
    """The stream that `to_bytes` wrote. Anything else raises `ValueError`.

    >>> data = to_bytes(Stream(((b"key",),), size=(16, 16), fps=15))
    >>> from_bytes(data).frames
    ((b'key',),)
    >>> from_bytes(data[:-1])
    Traceback (most recent call last):
    ValueError: the stream is damaged or cut short
    """
    if len(data) < _START.size or not data.startswith(MAGIC):
        raise ValueError("these bytes are not a Wyner–Ziv stream of dvclib")
    _, version, width, height, fps, count = _START.unpack_from(data)
    if version != VERSION:
        raise ValueError(f"the stream has version {version}, and this dvclib reads version {VERSION}")
    body = data[:-_CRC_BYTES]
    if _crc(body) != data[-_CRC_BYTES:]:
        raise ValueError("the stream is damaged or cut short")
    source = io.BytesIO(body[_START.size :])
    header = _read_packet(source) or b""
    frames = tuple(_read_frame(source) for _ in range(count))
    return Stream(frames, (width, height), fps, header)


def _crc(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(_CRC_BYTES)


def _packed(packet: bytes | None) -> bytes:
    if packet is None:
        return _NUMBER.pack(_LOST)
    return _NUMBER.pack(len(packet)) + packet


def _read_frame(source: io.BytesIO) -> tuple[bytes | None, ...]:
    count = _read_number(source)
    return tuple(_read_packet(source) for _ in range(count))


def _read_packet(source: io.BytesIO) -> bytes | None:
    length = _read_number(source)
    return None if length == _LOST else source.read(length)


def _read_number(source: io.BytesIO) -> int:
    field = source.read(_NUMBER.size)
    if len(field) < _NUMBER.size:
        raise ValueError("the stream holds fewer packets than it announces")
    return _NUMBER.unpack(field)[0]
