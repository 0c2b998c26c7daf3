"""The receiver of Ye et al. on 149 frames of Foreman QCIF at 15 frames/s and quality 4, in WZ frames a second.

The time covers everything that the receiver does: the key frames, the interpolation, the feedback loop of the turbo
code, the refinement and the second reconstruction. Every bitplane must decode. The peer is the video's own rate of
Wyner–Ziv frames, so a ratio above 1 is faster than real time.
"""

from benchmarks.measure import Row, seconds
from dvclib.papers.si_refinement import Refinement
from dvclib.video import load_sequence
from dvclib.wz.codec import matched_qps, receive, send

QUALITY = 4
FPS = 15


def rows() -> list[Row]:
    clip = load_sequence("foreman_qcif", frames=149, fps=FPS)
    qp = matched_qps(clip)[QUALITY]
    sent = send(clip, QUALITY, qp)

    def work() -> None:
        reception = receive(sent).map(Refinement())
        if not all(frame.intact for frame in reception.frames.values()):
            raise RuntimeError("a bitplane did not decode")

    receive(send(clip[:3], QUALITY, qp)).map(Refinement())  # loads the kernels
    wz_frames = (len(clip) - 1) // 2
    real_time = FPS / 2
    return [Row("si_refinement_realtime", wz_frames / seconds(work, 2), real_time, "WZ frames/s")]
