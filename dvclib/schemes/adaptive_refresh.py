"""Adaptive intra refresh: intra macroblocks where ROPE expects the most drift."""

from bisect import bisect
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from dvclib._types import Array
from dvclib.codecs import H264Decoder, Picture, Stream, play
from dvclib.codecs._ffmpeg import BLOCK, MACROBLOCK
from dvclib.codecs.h264.writer.frames import COARSEST_QP, Plan, read_plans, write_frame
from dvclib.coding import IndependentLoss
from dvclib.distortion import CodedFrame, rope
from dvclib.distortion.pictures import describe
from dvclib.video import Clip
from dvclib.video.blocks import to_blocks

Packets = tuple[bytes, ...]
_SHARE_A_QP = 1 / 16  # one step of the QP costs about as much as refreshing this share of a frame
_RESERVE = 0.8  # the frames to come are always left this much of their bytes without refresh
_CAUTION = 4  # frames without error that the controller's mean error starts from


def adaptive_refresh(stream: Stream, source: Clip, loss: float, budget: int) -> Stream:
    """The stream with the M macroblocks of highest channel distortion in each P frame coded as intra.

    The header, the I frames, the vectors and the QPs stay. A macroblock's rank is the distortion that it would inherit
    through its vectors, by ROPE on the refreshed stream so far; the rest of its distortion is the same in either mode.
    M is nearly constant, and fractional over frames. The QP gives way only where M would fall below none or above all.

    Args:
        stream: A stream such as `encode_h264` makes: CAVLC, constrained intra, one row of macroblocks a slice.
        source: What to code: the original, or the decoded frames if there is none.
        loss: The packet loss rate that the sender expects.
        budget: The most bytes that the result has beyond `stream`. Nearly all of them are used.
    """
    if not 0 <= budget < np.inf:
        raise ValueError(f"the budget is a number of bytes from 0 up, not {budget}")
    plans = read_plans(stream)
    source = _padded(source, stream)
    decoder = H264Decoder(stream.header)
    control = _Control(stream, source, plans, budget)
    frames, pictures = list(stream.frames), [decoder.decode(stream.frames[0], None)]

    def newest() -> Iterator[CodedFrame]:
        while True:
            yield describe(pictures[-1], precision=4)

    for number, moments in zip(range(1, len(frames)), rope(newest(), IndependentLoss(loss)), strict=False):
        reference = pictures.pop()
        if plan := plans[number]:
            distortion = moments.distortion(reference.luma)
            frames[number] = control.next_frame(_coder(plan, source, number, reference, distortion))
        pictures.append(decoder.decode(frames[number], reference))
    return replace(stream, frames=tuple(frames))


def _padded(source: Clip, stream: Stream) -> Clip:
    """The source with its edges repeated up to whole macroblocks."""
    right, below = np.subtract(stream.size, source.size)
    if len(source) != len(stream.frames) or not (0 <= right < MACROBLOCK and 0 <= below < MACROBLOCK):
        raise ValueError(f"{source!r} does not fit a stream of {len(stream.frames)} frames of size {stream.size}")
    luma = np.pad(source.luma, ((0, 0), (0, below), (0, right)), "edge")
    return Clip(luma, np.pad(source.chroma, ((0, 0), (0, 0), (0, below // 2), (0, right // 2)), "edge"))


def _inherited(distortion: Array, plan: Plan) -> Array:
    """The reference's distortion summed over the pixels that each macroblock predicts from."""
    shifts = np.moveaxis((plan.vectors + 2) >> 2, -1, 0).repeat(BLOCK, axis=1).repeat(BLOCK, axis=2)
    moved = distortion.take(np.ravel_multi_index(np.indices(distortion.shape) + shifts, distortion.shape, "clip"))
    return to_blocks(moved, MACROBLOCK).reshape(*plan.intra.shape, -1).sum(axis=-1) * ~plan.intra


def _coder(plan: Plan, source: Clip, number: int, reference: Picture, distortion: Array) -> Callable[[int], Packets]:
    """The frame's packets as a function of M. An M below none or above all moves the QP."""
    order = np.argsort(-_inherited(distortion, plan), axis=None, kind="stable")

    def code(count: int) -> Packets:
        intra = plan.intra.copy()
        chosen = order[: max(count, 0)]
        intra.flat[chosen] = True
        qp = plan.qp - (count - len(chosen)) / (_SHARE_A_QP * len(order))
        return write_frame(replace(plan, intra=intra, qp=qp), source.luma[number], source.chroma[number], reference)

    return code


class _Control:
    """Holds M steady at the value that will use up the budget.

    A first pass on the old stream's pictures fits each P frame's bytes with a line in M. For speed, the frame
    difference stands in for ROPE there. The second pass corrects the lines by their mean error so far.
    """

    def __init__(self, stream: Stream, source: Clip, plans: list[Plan | None], budget: int) -> None:
        inter = np.array([plan is not None for plan in plans])
        macroblocks = stream.size[0] * stream.size[1] // MACROBLOCK**2
        reach = round(COARSEST_QP * _SHARE_A_QP * macroblocks)
        self._counts = range(-reach, macroblocks + reach + 1)
        guess = np.clip(budget * macroblocks // stream.frame_bytes[0] // len(plans), 1 + macroblocks // 20, macroblocks)
        sizes = []
        references = play(H264Decoder(stream.header), stream)
        for number, reference in zip(range(1, len(plans)), references, strict=False):
            if plan := plans[number]:
                code = _coder(plan, source, number, reference, (source.luma[number] - reference.luma.astype(int)) ** 2)
                sizes.append([_size(code(0)), _size(code(int(guess)))])
        self._bases, raised = np.reshape(sizes, (-1, 2)).T
        self._prices = np.maximum((raised - self._bases) / guess, stream.frame_bytes[0] / macroblocks / 8)
        self._left = budget + stream.frame_bytes[inter].sum()
        self._done = 0
        self._error = 0.0
        self._fraction = 0.0

    def next_frame(self, code: Callable[[int], Packets]) -> Packets:
        bases = self._bases[self._done :]
        prices = self._prices[self._done :]
        spare = self._left - bases.sum() - len(bases) * self._error / (self._done + _CAUTION)
        wanted = spare / prices.sum() + self._fraction
        count = min(max(round(wanted), self._counts[0]), self._counts[-1])
        self._fraction = wanted - round(wanted)
        most = self._left - _RESERVE * min(bases[1:].sum(), self._left * bases[1:].sum() / bases.sum())
        packets = code(count)
        last = len(bases) == 1
        if last or _size(packets) > most:
            count = self._counts[max(bisect(self._counts, most, key=lambda count: _size(code(count))) - 1, 0)]
            packets = code(count)
        if last and _size(packets) > most:
            raise ValueError("the budget is too small to recode this stream from this source")
        self._done, self._left = self._done + 1, self._left - _size(packets)
        self._error += _size(packets) - bases[0] - count * prices[0]
        return packets


def _size(packets: Packets) -> int:
    return sum(map(len, packets))
