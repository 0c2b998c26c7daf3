"""The slice parser and the coarse copies, with x264's bytes and FFmpeg's decoder as the oracles."""

import os
import subprocess
import sys
import zlib
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from h264_oracle import ffmpeg_clip, ffmpeg_frames, recode
from synthetic import carphone, panning

from dvclib.codecs import H264Decoder, coarsen_slice, encode_h264, play
from dvclib.codecs.h264.rewriter.coarsening import COARSEST
from dvclib.codecs.h264.rewriter.parse import parse, parse_frame
from dvclib.codecs.h264.writer.syntax import INTER, INTRA_4, INTRA_16, INTRA_PCM, LEFT, SKIP, TOP
from dvclib.video import Clip, mse

SETTINGS = {
    **{f"qp {qp}": {"qp": qp} for qp in (1, 8, 16, 24, 32, 40, 51)},
    "varying qp": {"kbps": 200},
    "whole frames": {"kbps": 200, "slices": False},
    "ragged slices": {"qp": 22, "options": {"slice-max-mbs": 17, "constrained-intra": 0}},
    "short slices": {"qp": 22, "options": {"slice-max-mbs": 7, "constrained-intra": 0}},
    "4x4 partitions": {"qp": 14, "options": {"preset": "veryslow", "partitions": "all"}},
    "intra refresh": {"qp": 26, "gop": 3, "intra_refresh": True},
    "main profile": {"kbps": 200, "options": {"profile": "main", "cabac": 0, "weightp": 1, "chroma-qp-offset": 5}},
}
every_stream = pytest.mark.parametrize("name", SETTINGS)


@cache
def clip():
    """Carphone, with a cut and a patch of noise that call for intra macroblocks and plain samples in P frames."""
    frames = carphone(12)[::2]
    luma = frames.luma.copy()
    chroma = frames.chroma.copy()
    luma[3:, :64] = 255 - luma[3:, :64, ::-1]
    rng = np.random.default_rng(0)
    luma[:, 96:112, 32:64] = rng.integers(256, size=(6, 16, 32))
    chroma[..., 48:56, 16:32] = rng.integers(256, size=(6, 2, 8, 16))
    return Clip(luma, chroma, frames.fps)


@cache
def stream(name):
    return encode_h264(clip(), **SETTINGS[name])


def packets_of(main):
    return [packet for frame in main.frames for packet in frame]


def coarsened(main, coarseness):
    frames = [tuple(coarsen_slice(main.header, packet, coarseness) for packet in frame) for frame in main.frames]
    return replace(main, frames=tuple(frames))


def records_of(main):
    """As `[frame, macroblock]`."""
    slices = [parse_frame(main.header, frame) for frame in main.frames]
    return np.array([np.concatenate([each.records[1:] for each in frame]) for frame in slices])


@every_stream
def test_parsing_and_writing_gives_x264s_bytes(name):
    for packet in packets_of(stream(name)):
        assert bytes(parse(stream(name).header, packet)) == packet


@pytest.mark.parametrize("qp", [4, 20, 36])
def test_parsing_and_writing_gives_our_encoders_bytes(qp):
    main = encode_h264(clip(), qp=qp)
    ours = recode(main, clip())
    assert ours.frames[1:] != main.frames[1:]
    for packet in packets_of(ours):
        assert bytes(parse(ours.header, packet)) == packet


def test_those_streams_have_every_kind_of_macroblock_in_p_slices():
    records = np.concatenate([records_of(stream(name))[1:].ravel() for name in SETTINGS])
    assert set(records["kind"]) == {SKIP, INTER, INTRA_4, INTRA_16, INTRA_PCM}
    assert records["motion_length"].max() > 1 + 4 + 2 * 4  # some quarter is split


@pytest.mark.parametrize("name", ["varying qp", "whole frames"])
def test_each_macroblock_has_the_qp_that_ffmpeg_reads(name):
    expected = [frame.side_data["VIDEO_ENC_PARAMS"].qp_map().ravel() for frame in ffmpeg_frames(stream(name))]
    assert len(np.unique(expected)) > 3
    assert np.array_equal(records_of(stream(name))["qp"], expected)


@pytest.mark.parametrize("constrained", [0, 1])
def test_a_block_parsed_as_vertical_or_horizontal_with_no_levels_is_so_in_ffmpegs_picture(constrained):
    options = {"no-deblock": 1, "constrained-intra": constrained}
    main = encode_h264(clip(), qp=32, slices=False, options=options)
    luma = ffmpeg_clip(main).luma
    records = records_of(main).reshape(len(luma), 9, 11)
    is_flat = (records["kind"] == INTRA_4)[..., None] & (records["modes"] < 2) & (records["counts"][..., :16] == 0)
    assert is_flat[1:].sum() > 20
    for frame, row, column, block in np.argwhere(is_flat):
        y = 16 * row + TOP[block]
        x = 16 * column + LEFT[block]
        is_vertical = records[frame, row, column]["modes"][block] == 0
        edge = luma[frame, y - 1, x : x + 4] if is_vertical else luma[frame, y : y + 4, x - 1 : x]
        assert (luma[frame, y : y + 4, x : x + 4] == edge).all()


@every_stream
def test_ffmpeg_decodes_every_coarse_stream_and_it_shrinks(name):
    main = stream(name)
    sizes = []
    for coarseness in range(COARSEST + 1):
        coarse = coarsened(main, coarseness)
        ffmpeg_frames(coarse)  # raises at any flaw
        sizes.append(coarse.frame_bytes.sum())
    assert max(sizes) == sizes[0]
    assert sizes[-1] < sizes[7] < sizes[0]


def test_a_coarse_slice_keeps_its_modes_and_vectors():
    primary = records_of(stream("varying qp"))
    coarse = records_of(coarsened(stream("varying qp"), COARSEST))
    for field in "kind", "modes", "luma_mode", "chroma_mode", "motion_codes":
        assert np.array_equal(primary[field], coarse[field])


@pytest.mark.parametrize("qp", [20, 30])
def test_a_coarse_intra_picture_is_about_as_good_as_x264s_at_that_qp(qp):
    """Coarsening the levels alone, without coding the macroblocks again, would make the error many times as large."""
    first = carphone(1)
    fine = encode_h264(first, qp=qp)
    direct = encode_h264(first, qp=qp + 10)
    coarse = coarsened(fine, 12)  # QP + 10
    assert coarse.frame_bytes[0] < 1.2 * direct.frame_bytes[0]
    # From QP 30 on x264 weighs chroma's error more than luma's. We weigh them alike.
    for plane, most in ("luma", 1.6), ("chroma", 1.6 if qp + 10 <= 30 else 3):
        errors = [mse(getattr(first, plane), getattr(ffmpeg_clip(each), plane)).mean() for each in (coarse, direct)]
        assert errors[0] < most * errors[1]


@pytest.mark.parametrize("name", ["qp 24", "whole frames", "short slices"])
def test_the_error_of_a_coarse_p_frame_grows_with_the_coarseness_and_stays_below_a_copys(name):
    main = stream(name)
    decoder = H264Decoder(main.header)
    pictures = list(play(decoder, main))
    errors = []
    for coarseness in 0, 4, 8, COARSEST:
        shown = decoder.decode(coarsened(main, coarseness).frames[2], pictures[1])
        errors.append(mse(pictures[2].luma, shown.luma))
    assert 0 == errors[0] < errors[1] < errors[2] < errors[3] < mse(pictures[2].luma, pictures[1].luma)


def test_the_copies_are_the_same_on_every_machine():
    """A receiver that differs by one bit from its sender restores nothing. The slices are of a synthetic clip."""
    header = bytes.fromhex("000000016742c00ada2e84000003000400000300f03c489a800000000168ce17a0")
    intra = bytes.fromhex(
        "658884fe0a2f81966c5c2502a9eca4afb22a6f1521a8b8c31aa63781c245438e95ed7f62d5face48dd0398c0c9a0074fc439"
        "38938f20611fa661264c46801d6a326b8ea883a10f6258891d27571c42e8f440f564634a982507cfeac2494b842871180ea5"
        "8be51be28aef262b08d064fbaeb48762c9c9c8209d8408130b2765a704d9005c205be46c637e27ac5ec279b607ea48641e1d"
        "ce8806d4"
    )
    inter = bytes.fromhex("419a23f14558ef85e4b28952aa928aa4a2a9a5c4df1dbf062ae4e5f0")
    copies = [coarsen_slice(header, packet, level) for packet in (intra, inter) for level in range(COARSEST + 1)]
    assert len(set(copies)) == 23
    assert zlib.crc32(b"".join(copies)) == 0x9259D6E2


@pytest.mark.parametrize("name", ["qp 32", "ragged slices"])
def test_every_cut_of_a_slice_is_refused(name):
    main = stream(name)
    for frame in main.frames[0], main.frames[3]:
        for place in 1, len(frame) - 1:
            for length in range(0, len(frame[place]), 1 + len(frame[place]) // 200):
                with pytest.raises(ValueError, match=r"cut|damaged|ends in the middle"):
                    parse_frame(main.header, [*frame[:place], frame[place][:length], *frame[place + 1 :]])


def test_damaged_slices_raise_or_parse_with_bounds_checks_on(tmp_path):
    # Numba's cache does not tell kernels with bounds checks from those without, so this process has its own.
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    script = Path(__file__).with_name("fuzz_slices.py")
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    refused, accepted = map(int, done.stdout.split())
    assert refused > 3 * accepted > 300


@pytest.mark.parametrize(
    ("options", "reason"), [({"profile": "main"}, "CABAC"), ({"profile": "high", "cabac": 0}, "a high profile")]
)
def test_what_cannot_be_parsed_is_named(options, reason):
    main = encode_h264(panning(1, (32, 32)), qp=30, options=options)
    with pytest.raises(ValueError, match=f"the stream has {reason}, and only CAVLC in the baseline or main profile"):
        coarsen_slice(main.header, main.frames[0][0], 5)


@pytest.mark.parametrize("coarseness", [-1, 16, 2.5, None])
def test_a_coarseness_out_of_range_is_refused(coarseness):
    with pytest.raises(ValueError, match="whole number from 0 to 15"):
        coarsen_slice(stream("qp 32").header, stream("qp 32").frames[0][0], coarseness)


def test_a_lost_slice_is_refused():
    with pytest.raises(ValueError, match="a lost one cannot be coarsened"):
        coarsen_slice(stream("qp 32").header, None, 3)
