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
_START = struct.Struct(">4sBHHdI")
_NUMBER = struct.Struct(">i")
_LOST = -1


def to_bytes(stream: Stream) -> bytes:
    """The stream, lost packets included, in a form that `from_bytes` reads.

    >>> stream = Stream(((b"key",), (b"header", None)), size=(16, 16), fps=15, header=b"SPS")
    >>> from_bytes(to_bytes(stream)) == stream
    True
    """
    parts = [_START.pack(MAGIC, VERSION, *stream.size, stream.fps, len(stream.frames)), _packed(stream.header)]
    for packets in stream.frames:
        parts += [_NUMBER.pack(len(packets)), *map(_packed, packets)]
    data = b"".join(parts)
    return data + zlib.crc32(data).to_bytes(4)


def from_bytes(data: bytes) -> Stream:
    """The stream that `to_bytes` wrote. Anything else raises `ValueError`."""
    if len(data) < _START.size or not data.startswith(MAGIC):
        raise ValueError("these bytes are not a Wyner–Ziv stream of dvclib")
    _, version, width, height, fps, count = _START.unpack_from(data)
    if version != VERSION:
        raise ValueError(f"the stream has version {version}, and this dvclib reads version {VERSION}")
    if zlib.crc32(data[:-4]).to_bytes(4) != data[-4:]:
        raise ValueError("the stream is damaged or cut short")
    source = io.BytesIO(data[_START.size : -4])

    def number() -> int:
        if len(field := source.read(_NUMBER.size)) < _NUMBER.size:
            raise ValueError("the stream holds fewer packets than it announces")
        return _NUMBER.unpack(field)[0]

    def packet() -> bytes | None:
        return None if (length := number()) == _LOST else source.read(length)

    header = packet() or b""
    return Stream(tuple(tuple(packet() for _ in range(number())) for _ in range(count)), (width, height), fps, header)


def _packed(packet: bytes | None) -> bytes:
    return _NUMBER.pack(_LOST) if packet is None else _NUMBER.pack(len(packet)) + packet
