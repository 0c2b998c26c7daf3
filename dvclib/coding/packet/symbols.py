"""What the packet codes share: packets of unequal length as symbols of one length."""

from collections.abc import Sequence

LENGTH_BYTES = 2
"""A symbol starts with the length of its packet, in this many bytes."""
LONGEST = 256**LENGTH_BYTES - 1
"""The most bytes in a packet."""


def to_symbol(packet: bytes, width: int) -> bytes:
    """The packet behind its length, padded with zeros. Only repair packets are sent at this width."""
    if LENGTH_BYTES + len(packet) > width:
        raise ValueError(f"a packet of {len(packet)} bytes does not belong to repair packets of {width}")
    return (len(packet).to_bytes(LENGTH_BYTES) + packet).ljust(width, b"\0")


def from_symbol(symbol: bytes) -> bytes:
    length = int.from_bytes(symbol[:LENGTH_BYTES])
    return bytes(symbol[LENGTH_BYTES : LENGTH_BYTES + length])


def source_symbols(packets: Sequence[bytes], count: int) -> list[bytes]:
    if len(packets) != count:
        raise ValueError(f"the code takes {count} packets, not {len(packets)}")
    longest = max(map(len, packets))
    if longest > LONGEST:
        raise ValueError(f"a packet has at most {LONGEST} bytes, not {longest}")
    return [to_symbol(packet, LENGTH_BYTES + longest) for packet in packets]


def received_symbols(packets: Sequence[bytes | None], sources: int, repairs: int) -> dict[int, bytes]:
    """The symbols that arrived, by position. Empty if no repair packet did, or if none is needed."""
    if len(packets) != sources + repairs:
        raise ValueError(f"expected {sources} source and {repairs} repair packets or None, not {len(packets)}")
    repair = {index: packet for index, packet in enumerate(packets) if index >= sources and packet is not None}
    widths = {len(packet) for packet in repair.values()}
    if len(widths) > 1:
        raise ValueError(f"the repair packets of one block have one length, not {sorted(widths)}")
    if not repair or None not in packets[:sources]:
        return {}
    (width,) = widths
    source = {index: to_symbol(packet, width) for index, packet in enumerate(packets[:sources]) if packet is not None}
    return source | repair
