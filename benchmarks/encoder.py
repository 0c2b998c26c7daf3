"""The Wyner–Ziv encoder on 60 frames of Foreman CIF at quality 4, from pictures to packets with all their parity.

The peer is x264 with every frame intra, on the same luma with flat chroma, at the QP that matches the quality of the
decoded Wyner–Ziv frames. Its preset is `medium` unless the row says `ultrafast`. Our code is the turbo code unless the
row says `ldpca`.
"""

from functools import partial

from benchmarks.measure import Row, in_turns
from dvclib.codecs import _ffmpeg
from dvclib.video import Clip, load_sequence
from dvclib.wz.codec import matched_qps
from dvclib.wz.codec.codes import CodeName
from dvclib.wz.codec.sender import encode_frame

FRAMES = 60
QUALITY = 4


def rows() -> list[Row]:
    original = load_sequence("foreman_cif", frames=FRAMES)
    clip = Clip(original.luma, fps=original.fps)
    qp = matched_qps(clip, samples=4)[QUALITY]

    def wyner_ziv(code: CodeName) -> None:
        for luma in clip.luma:
            encode_frame(luma, QUALITY, code)

    def x264(preset: str) -> None:
        # Straight from FFmpeg, so that our parsing of its packets does not count against it.
        options = {"preset": preset, "tune": "psnr", "profile": "main", "x264-params": f"keyint=1:qp={qp}:ipratio=1"}
        _ffmpeg.encode(clip, "libx264", options)

    works = (
        partial(wyner_ziv, "turbo"),
        partial(wyner_ziv, "ldpca"),
        partial(x264, "medium"),
        partial(x264, "ultrafast"),
    )
    turbo, ldpca, medium, ultrafast = (len(clip) / duration for duration in in_turns(works, repeats=15))
    return [
        Row("wz_encoder_vs_x264", turbo, medium, "frames/s"),
        Row("wz_encoder_vs_x264_ultrafast", turbo, ultrafast, "frames/s"),
        Row("wz_encoder_ldpca_vs_x264", ldpca, medium, "frames/s"),
    ]
