"""An H.264 decoder that survives the loss of slices."""

from collections.abc import Sequence

import numpy as np

from dvclib._types import Array
from dvclib.codecs._ffmpeg import BLOCK
from dvclib.codecs.h264.concealment import CONCEALMENTS
from dvclib.codecs.h264.injection import InjectingDecoder, slice_end
from dvclib.codecs.h264.parameters import parse_header
from dvclib.codecs.h264.slices import SliceHeader, parse_slice
from dvclib.codecs.h264.tracking import LOST, track
from dvclib.codecs.stream import Picture


class H264Decoder:
    """Decodes a frame from whichever of its slices arrived, and from any reference picture.

    Without loss the pictures equal FFmpeg's bit for bit, at the coded size. A result depends only on the arguments,
    so frames may come in any order. One decoder serves one thread.

    FFmpeg reports one vector for each 8x8 block. In a stream with smaller partitions, which x264 uses only from the
    preset `slower` on, the pictures stay exact, but `vectors` is coarse and `damaged` can miss a block.

    Args:
        header: The stream's `header`.
        concealment: `"boundary"` for boundary matching as in the reference software JM, `"above"` for the vectors
            above, which ROPE assumes, or `"spatial"` for interpolation within the picture. A wholly lost frame is
            always copied.

    Examples:
        The fifth slice of the second frame is lost. The damage reaches beyond its rows 8 and 9 of 8x8 blocks,
        because the deblocking filter reads across the slice's edges.

        >>> from dvclib.codecs import encode_h264
        >>> from dvclib.video import load_sequence
        >>> stream = encode_h264(load_sequence("carphone_qcif", frames=2), qp=30)
        >>> decoder = H264Decoder(stream.header)
        >>> reference = decoder.decode(stream.frames[0], None)
        >>> packets = list(stream.frames[1])
        >>> packets[4] = None
        >>> decoder.decode(packets, reference).damaged[6:11].any(axis=1).tolist()
        [False, True, True, True, True]
    """

    def __init__(self, header: bytes, concealment: str = "boundary") -> None:
        if concealment not in CONCEALMENTS:
            raise ValueError(f"concealment is one of {list(CONCEALMENTS)}, not {concealment!r}")
        self.header = header
        self.concealment = concealment
        self._sps = parse_header(header)[0]
        self._ffmpeg = InjectingDecoder(header)
        self.size = self._sps.size

    def decode(self, packets: Sequence[bytes | None], reference: Picture | None) -> Picture:
        """Decode one frame, with `intra`, `damaged` and quarter-pixel `vectors` for each 8x8 block.

        Args:
            packets: All of the frame's slices in order, each either intact or `None` for a lost one.
            reference: The frame before, or `None` for a grey one that is damaged throughout. Its samples may have
                been changed at will. The error tracker believes that those outside its `damaged` blocks are right.
        """
        reference = self._checked(reference or Picture.grey(self.size))
        arrived = [packet for packet in packets if packet]
        if not arrived:
            return self._copy_of(reference)
        slice_headers = [parse_slice(self.header, packet) if packet else None for packet in packets]
        slices = self._slice_map(packets, slice_headers)
        arrived_headers = list(filter(None, slice_headers))
        picture = self._ffmpeg.decode(arrived, arrived_headers, reference)
        if len(arrived) < len(packets):
            lost = slices == LOST
            lost_blocks = lost.repeat(2, axis=0).repeat(2, axis=1)
            picture.intra[lost_blocks] = False
            picture.vectors[lost_blocks] = 0
            CONCEALMENTS[self.concealment](picture, lost, reference)
        constrained_intra = all(slice_header.pps.constrained_intra for slice_header in arrived_headers)
        deblocked = any(slice_header.deblocked for slice_header in arrived_headers)
        return track(picture, slices, reference, constrained_intra, deblocked)

    def _copy_of(self, reference: Picture) -> Picture:
        """What stands for a wholly lost frame."""
        blocks = (2 * self._sps.rows, 2 * self._sps.columns)
        return Picture(
            luma=reference.luma.copy(),
            chroma=reference.chroma.copy(),
            intra=np.zeros(blocks, bool),
            vectors=np.zeros((*blocks, 2), np.int16),
            damaged=np.ones(blocks, bool),
        )

    def _checked(self, reference: Picture) -> Picture:
        """The kernels check no bounds, and are compiled for one layout."""
        width, height = self.size
        luma, chroma, damaged = map(np.ascontiguousarray, (reference.luma, reference.chroma, reference.damaged))
        if (luma.shape, chroma.shape) != ((height, width), (2, height // 2, width // 2)):
            raise ValueError(f"a reference of {luma.shape} and {chroma.shape} samples is not {width}x{height} 4:2:0")
        if luma.dtype != np.uint8 or chroma.dtype != np.uint8:
            raise ValueError(f"a reference must be uint8, not {luma.dtype} and {chroma.dtype}")
        if damaged.size and damaged.shape != (height // BLOCK, width // BLOCK):
            raise ValueError(f"a reference needs one `damaged` flag for each 8x8 block, not {damaged.shape}")
        trusted = reference.trusted
        if trusted is not None and trusted.shape != luma.shape:
            trusted = None
        return Picture(luma, chroma, reference.intra, reference.vectors, damaged.astype(bool), trusted)

    def _slice_map(self, packets: Sequence[bytes | None], slice_headers: list[SliceHeader | None]) -> Array:
        """The number of each macroblock's slice, or `LOST`."""
        slices = np.full(self._sps.rows * self._sps.columns, LOST)
        starts = [slice_header.first if slice_header else None for slice_header in slice_headers] + [slices.size]
        end = 0
        for number, (packet, slice_header) in enumerate(zip(packets, slice_headers, strict=True)):
            if packet and slice_header:
                start = slice_header.first
                if start < end or (number == 0 and start > 0):
                    raise ValueError("the packets are not all the slices of one frame in order, with None for a loss")
                next_start = starts[number + 1]
                # If the next slice is lost, no header tells where this one ends.
                end = slice_end(self.header, packet) if next_start is None else max(next_start, start + 1)
                slices[start:end] = number
        return slices.reshape(self._sps.rows, -1)
