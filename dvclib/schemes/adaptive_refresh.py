"""Adaptive intra refresh: intra macroblocks where ROPE expects the most drift."""

from bisect import bisect
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from dvclib._types import Array
from dvclib.codecs import Picture, Stream, play
from dvclib.codecs._ffmpeg import BLOCK, MACROBLOCK
from dvclib.codecs.h264.caching import CachingDecoder
from dvclib.codecs.h264.writer.frames import Plan, read_plans, write_frame
from dvclib.codecs.h264.writer.residual import COARSEST_QP
from dvclib.coding import IndependentLoss
from dvclib.distortion import CodedFrame, rope
from dvclib.distortion.pictures import describe
from dvclib.schemes.scheme import check_budget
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

    Examples:
        >>> from dvclib.codecs import encode_h264
        >>> from dvclib.video import load_sequence
        >>> clip = load_sequence("carphone_qcif", frames=4)
        >>> stream = encode_h264(clip, qp=30)
        >>> added = adaptive_refresh(stream, clip, loss=0.1, budget=1000).frame_bytes - stream.frame_bytes
        >>> bool(800 < added.sum() <= 1000)
        True
    """
    check_budget(budget)
    plans = read_plans(stream)
    source = _padded(source, stream)
    decoder = CachingDecoder(stream.header)
    control = _RateControl(stream, source, plans, budget)
    frames = list(stream.frames)
    pictures = [decoder.decode(stream.frames[0], None)]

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
    whole_pixels = (plan.vectors + 2) >> 2
    shifts = np.moveaxis(whole_pixels, -1, 0).repeat(BLOCK, axis=1).repeat(BLOCK, axis=2)
    origins = np.ravel_multi_index(np.indices(distortion.shape) + shifts, distortion.shape, "clip")
    sums = to_blocks(distortion.take(origins), MACROBLOCK).reshape(*plan.intra.shape, -1).sum(axis=-1)
    return sums * ~plan.intra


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


class _RateControl:
    """Holds M steady at the value that will use up the budget.

    A first pass on the old stream's pictures fits each P frame's bytes with a line in M. For speed, the frame
    difference stands in for ROPE there. The second pass corrects the lines by their mean error so far.
    """

    def __init__(self, stream: Stream, source: Clip, plans: list[Plan | None], budget: int) -> None:
        macroblocks = stream.size[0] * stream.size[1] // MACROBLOCK**2
        reach = round(COARSEST_QP * _SHARE_A_QP * macroblocks)
        self._counts = range(-reach, macroblocks + reach + 1)  # the values of M, with those that move the QP

        # Each line goes through M = 0 and a likely M, at which a macroblock costs what it does in the first frame.
        intra_frame_bytes = stream.frame_bytes[0]
        likely = np.clip(budget * macroblocks // intra_frame_bytes // len(plans), 1 + macroblocks // 20, macroblocks)
        sizes = []
        references = play(CachingDecoder(stream.header), stream)
        for number, reference in zip(range(1, len(plans)), references, strict=False):
            if plan := plans[number]:
                difference = source.luma[number] - reference.luma.astype(int)
                code = _coder(plan, source, number, reference, difference**2)
                sizes.append([_size(code(0)), _size(code(int(likely)))])
        self._intercepts, at_likely = np.reshape(sizes, (-1, 2)).T
        self._slopes = np.maximum((at_likely - self._intercepts) / likely, intra_frame_bytes / macroblocks / 8)

        is_inter = np.array([plan is not None for plan in plans])
        self._bytes_left = budget + stream.frame_bytes[is_inter].sum()
        self._frames_done = 0
        self._summed_error = 0.0
        self._fraction = 0.0  # of a macroblock, carried over from rounding M

    def next_frame(self, code: Callable[[int], Packets]) -> Packets:
        intercepts = self._intercepts[self._frames_done :]
        slopes = self._slopes[self._frames_done :]
        error_to_come = len(intercepts) * self._summed_error / (self._frames_done + _CAUTION)
        spare = self._bytes_left - intercepts.sum() - error_to_come
        wanted = spare / slopes.sum() + self._fraction
        self._fraction = wanted - round(wanted)
        count = min(max(round(wanted), self._counts[0]), self._counts[-1])

        later = intercepts[1:].sum()
        most = self._bytes_left - _RESERVE * min(later, self._bytes_left * later / intercepts.sum())
        packets = code(count)
        is_last = len(intercepts) == 1
        if is_last or _size(packets) > most:
            fitting = bisect(self._counts, most, key=lambda count: _size(code(count)))
            count = self._counts[max(fitting - 1, 0)]
            packets = code(count)
        if is_last and _size(packets) > most:
            raise ValueError("the budget is too small to recode this stream from this source")

        self._frames_done += 1
        self._bytes_left -= _size(packets)
        self._summed_error += _size(packets) - intercepts[0] - count * slopes[0]
        return packets


def _size(packets: Packets) -> int:
    return sum(map(len, packets))
