"""One frame's way from its sender, through the noisy channel, to the base station."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dvclib._types import Array
from dvclib.coding import BinarySymmetricChannel
from dvclib.papers.araq.receiver import Arrival, FrameDecoder, Received, SideInformation
from dvclib.papers.araq.sender import Sender
from dvclib.papers.araq.symbols import quantise
from dvclib.video import psnr


@dataclass(frozen=True, eq=False)
class Link:
    """Both ends of one Wyner–Ziv frame. The key frames and the sender's report are taken to arrive unharmed.

    Attributes:
        original: The frame, for measuring. The decoder never sees it.
        sender: The user's end, with its `report` and `send`.
        side: What the base station knows beforehand. `side.picture` is the side information.
        reverse: Whether the code's second encoder reads each symbol's bits backwards, as in `QuadriTurbo`.

    Examples:
        >>> from dvclib.papers.araq import HardDecoder
        >>> from dvclib.video import load_sequence
        >>> (link,) = links(load_sequence("carphone_qcif", frames=3).luma)
        >>> received = link.deliver(HardDecoder(), depth=2, size=3000, crossover=0.01, rng=np.random.default_rng(0))
        >>> quality, bit_error_rate = link.score(received, depth=2)
        >>> bool(quality > psnr(link.original, link.side.picture)), bit_error_rate < 0.001
        (True, True)
    """

    original: Array
    sender: Sender
    side: SideInformation
    reverse: bool = True

    def deliver(
        self,
        decoder: FrameDecoder,
        depth: int,
        size: int,
        crossover: float,
        rng: np.random.Generator,
        lost: Iterable[bool] = (),
    ) -> Received:
        """Send parity and decode it. Returns the decoded `bins` and the `picture`.

        Args:
            decoder: A `HardDecoder` or a `SoftDecoder`, or a `Control`'s for the frames of `h264_links`.
            depth: The paper's M: 1, 2 or 4 bits a pixel, or 0 to drop the frame. For a `Control`, the QP.
            size: The bytes of parity, at most one for 16 bits of the quantised frame.
            crossover: The probability q that the channel flips a bit.
            rng: Draws the flips. Generators in the same state flip the same bits, whatever the depth and the size.
            lost: Deals the parity's bytes into this many packets, and loses those that are true.
        """
        if depth == 0:
            return Received(np.zeros_like(self.side.picture), self.side.picture)
        sent = self.sender.send(int(depth), int(size), decoder.scatter, self.reverse)
        channel = BinarySymmetricChannel(crossover)
        flips = rng.random(8 * len(sent)) < channel.crossover  # as in `transmit`, but the bytes can stay packed
        parity = np.frombuffer(sent, np.uint8) ^ np.packbits(flips)
        lost_packets = tuple(map(bool, lost))
        if lost_packets:
            parity[np.resize(lost_packets, len(parity))] = 0
        arrival = Arrival(self.sender.report, parity.tobytes(), int(depth), crossover, lost_packets, self.reverse)
        return decoder.receive(self.side, arrival)

    def score(self, received: Received, depth: int) -> tuple[float, float]:
        """The picture's PSNR in dB, and the share of the decoded bits that are wrong."""
        flipped = received.bins ^ quantise(self.original, depth)
        wrong_bits = int(np.bitwise_count(flipped).sum(dtype=np.uint32))
        all_bits = self.original.size * max(int(depth), 1)  # A dropped frame has none wrong, and must not give 0 / 0.
        return float(psnr(self.original, received.picture)), wrong_bits / all_bits


def links(luma: Array) -> list[Link]:
    """A `Link` for each of the frames 1, 3, 5, ... that lies between two key frames. Sides are multiples of 16.

    >>> from dvclib.papers.araq import HardDecoder
    >>> luma = np.full((3, 16, 16), 100, np.uint8)
    >>> luma[1, 5, 5] = 200
    >>> (link,) = links(luma)
    >>> received = link.deliver(HardDecoder(), depth=2, size=16, crossover=0.0, rng=np.random.default_rng(0))
    >>> int(link.side.picture[5, 5]), int(received.picture[5, 5])
    (100, 192)
    """
    if np.ndim(luma) != 3 or len(luma) < 3 or np.asarray(luma).dtype != np.uint8:
        raise ValueError(f"a user needs at least 3 frames of uint8, not {np.asarray(luma).dtype} {np.shape(luma)}")
    return [
        Link(frame, Sender(before, frame, after), SideInformation.between(before, after))
        for before, frame, after in zip(luma[:-2:2], luma[1:-1:2], luma[2::2], strict=True)
    ]
