from dataclasses import replace
from functools import cache

import av
import numpy as np
import pytest
from synthetic import carphone, panning

from dvclib.codecs import H264Decoder, Picture, encode_h264, h264_gops, play
from dvclib.codecs.h264 import nal
from dvclib.codecs.h264.injection import InjectingDecoder, slice_end
from dvclib.codecs.h264.slices import parse_slice

KINDS = {
    "rows": {"gop": 8},
    "intra": {"gop": 1},
    "refresh": {"gop": 6, "intra_refresh": True},
    "one-slice": {"gop": 18, "slices": False, "options": {"profile": "main", "weightp": 1}},
    "ragged": {"gop": 18, "options": {"profile": "high", "slice-max-mbs": 7, "constrained-intra": 0, "cqm": "jvt"}},
    "by-size": {"options": {"slice-max-mbs": 0, "slice-max-size": 120, "constrained-intra": 0, "no-deblock": 1}},
}


@cache
def coded(kind):
    stream = encode_h264(carphone(80)[::4], qp=28, **KINDS[kind])
    return stream, list(play(H264Decoder(stream.header), stream))


def samples(picture):
    return np.r_[picture.luma.ravel(), picture.chroma.ravel()]


def plain_decode(stream, **options):
    ffmpeg = av.CodecContext.create("h264", "r")
    ffmpeg.options = options
    ffmpeg.thread_count = 1
    packets = [av.Packet(stream.header + nal.join(packets)) for packets in stream.frames]
    return [frame for packet in [*packets, None] for frame in ffmpeg.decode(packet)]


def differing(a, b):
    return (a.luma != b.luma).reshape(len(a.intra), 8, -1, 8).any(axis=(1, 3))


@pytest.mark.parametrize("kind", KINDS)
def test_without_loss_the_decoder_equals_ffmpeg_in_any_order(kind):
    stream, pictures = coded(kind)
    expected = [frame.to_ndarray().ravel() for frame in plain_decode(stream)]
    decoder = H264Decoder(stream.header)
    assert np.array_equal([samples(picture) for picture in pictures], expected)
    assert not any(picture.damaged.any() for picture in pictures)
    for n in np.random.default_rng(0).integers(len(pictures), size=40):
        assert np.array_equal(samples(decoder.decode(stream.frames[n], pictures[n - 1] if n else None)), expected[n])


def test_a_reference_is_injected_only_when_ffmpeg_does_not_hold_the_frame_before(monkeypatch):
    injected = []
    as_pcm = InjectingDecoder._as_pcm

    def counting_as_pcm(*args):
        injected.append(args)
        return as_pcm(*args)

    monkeypatch.setattr(InjectingDecoder, "_as_pcm", counting_as_pcm)
    stream, pictures = coded("ragged")
    decoder = H264Decoder(stream.header)
    *_, last = play(decoder, replace(stream, frames=stream.frames[:-1]))
    assert not injected
    last = decoder.decode(stream.frames[4], pictures[3])
    last.chroma[:] = 0  # in place, and with runs of zeros that need escapes
    changed = decoder.decode(stream.frames[5], last)
    assert len(injected) == 1
    assert np.array_equal(changed.luma, pictures[5].luma)
    assert np.median(changed.chroma) == 0


@pytest.mark.parametrize("concealment", ["boundary", "above", "spatial"])
@pytest.mark.parametrize("kind", ["rows", "ragged", "by-size"])
def test_a_result_depends_only_on_the_arguments(kind, concealment):
    stream, pictures = coded(kind)
    rng = np.random.default_rng(1)
    used = H264Decoder(stream.header, concealment)
    damaged = stream.without(rng.random(stream.shape) < 0.3)
    for n in [*range(10), *rng.permutation(len(pictures))]:
        reference = [None, pictures[n - 1], pictures[n - 3]][rng.integers(3)]
        fresh = H264Decoder(stream.header, concealment)
        first, second = (decoder.decode(damaged.frames[n], reference) for decoder in (used, fresh))
        assert all(np.array_equal(value, vars(second)[name]) for name, value in vars(first).items())


@pytest.mark.parametrize("kind", KINDS)
def test_a_slice_alone_tells_where_it_ends(kind):
    stream, _ = coded(kind)
    for packets in stream.frames[::3]:
        starts = [parse_slice(stream.header, packet).first for packet in packets]
        assert [slice_end(stream.header, packet) for packet in packets] == [*starts[1:], 99]


def test_a_lost_idr_is_copied_and_the_frames_after_it_decode():
    stream, pictures = coded("rows")
    lost = np.zeros(stream.shape, bool)
    lost[[0, 8]] = True
    shown = list(play(H264Decoder(stream.header), stream.without(lost)))
    assert np.array_equal(samples(shown[0]), samples(Picture.grey(stream.size)))
    assert np.array_equal(samples(shown[8]), samples(shown[7]))
    assert shown[8].damaged.all()
    assert np.array_equal(shown[9].vectors, pictures[9].vectors)
    assert np.array_equal(samples(shown[16]), samples(pictures[16]))
    assert not shown[16].damaged.any()


@pytest.mark.parametrize("kind", KINDS)
def test_the_tracker_never_calls_a_wrong_sample_right(kind):
    stream, pictures = coded(kind)
    marked = 0
    wrong = 0
    for seed in range(24):
        rng = np.random.default_rng(seed)
        picture = None
        decoder = H264Decoder(stream.header, ["boundary", "above", "spatial"][seed % 3])
        damaged = stream.without(rng.random(stream.shape) < [0.01, 0.03, 0.1, 0.02][seed % 4])
        for packets, truth in zip(damaged.frames, pictures, strict=True):
            picture = decoder.decode(packets, picture)
            assert not (differing(picture, truth) & ~picture.damaged).any()
            assert picture.trusted is None or ((picture.trusted == truth.luma) | (picture.trusted < 0)).all()
            marked += picture.damaged.sum()
            wrong += differing(picture, truth).sum()
            if seed % 2:
                chosen = np.kron(picture.damaged & (rng.random(picture.damaged.shape) < 0.3), np.ones((8, 8), int))
                noise = rng.integers(-seed, seed + 1, chosen.shape) * chosen
                picture = replace(picture, luma=np.clip(picture.luma + noise, 0, 255).astype(np.uint8))
    assert 0 < marked < 2 * wrong


def test_the_tracker_marks_only_the_surroundings_of_a_loss_and_follows_the_caller():
    stream, pictures = coded("rows")
    decoder = H264Decoder(stream.header)
    hit = decoder.decode([None if n == 4 else packet for n, packet in enumerate(stream.frames[1])], pictures[0])
    assert np.flatnonzero((hit.trusted < 0).any(axis=1)).min() == 64 - 3
    assert np.flatnonzero(hit.damaged.any(axis=1)).tolist() == [7, 8, 9, 10, 11]
    repaired = replace(hit, luma=pictures[1].luma, damaged=np.zeros_like(hit.damaged))
    assert not decoder.decode(stream.frames[2], repaired).damaged.any()
    doubted = replace(hit, damaged=np.ones_like(hit.damaged))
    assert decoder.decode(stream.frames[2], doubted).damaged[~pictures[2].intra].all()


def test_ffmpeg_logs_nothing_about_losses():
    stream, _ = coded("rows")
    level = av.logging.get_level()
    av.logging.set_level(av.logging.INFO)
    try:
        with av.logging.Capture() as lines:
            list(play(H264Decoder(stream.header), stream.without(np.random.default_rng(0).random(stream.shape) < 0.4)))
    finally:
        av.logging.set_level(level)
    assert not lines


@pytest.mark.parametrize("kbps", [64, 400])
def test_the_rate_is_met(kbps):
    stream = encode_h264(carphone(30), kbps)
    assert stream.kbps == pytest.approx(kbps, rel=0.01)
    assert h264_gops(stream) == [range(15), range(15, 30)]
    for packets in stream.frames:
        assert [parse_slice(stream.header, packet).first for packet in packets] == list(range(0, 99, 11))


def test_every_macroblock_has_the_qp_and_options_override_the_profile():
    for frame in plain_decode(coded("rows")[0], export_side_data="venc_params"):
        assert (frame.side_data["VIDEO_ENC_PARAMS"].qp_map() == 28).all()
    for kind, profile_idc in [("rows", 66), ("one-slice", 77), ("ragged", 100)]:
        sps = nal.split(coded(kind)[0].header)[0]
        assert nal.payload(sps).uint(8) == profile_idc
    assert h264_gops(coded("refresh")[0]) == [range(20)]
    assert len(h264_gops(coded("intra")[0])) == 20


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "either"),
        ({"kbps": -1}, "above 0"),
        ({"kbps": 0.1}, "cannot reach"),
        ({"qp": 0}, "qp must"),
        ({"qp": 30, "gop": 0}, "gop must"),
        ({"qp": 30, "options": {"no-such": 1}}, "does not accept"),
        ({"qp": 30, "options": {"ref": 3}}, "several reference"),
    ],
)
def test_bad_settings_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        encode_h264(panning(5, (32, 32)), **arguments)


def test_bad_input_to_the_decoder_is_named():
    stream, pictures = coded("rows")
    first, second = stream.frames[1:3]
    for packets, reference, cause in [
        (first[::-1], None, "in order"),
        (first[:4] + second[4:], None, "different frames"),
        ([b"\x06junk"], None, "not a whole slice"),
        (first, Picture.grey((32, 32)), "not 176x144"),
        (first, replace(pictures[0], luma=pictures[0].luma / 1), "uint8"),
    ]:
        with pytest.raises(ValueError, match=cause):
            H264Decoder(stream.header).decode(packets, reference)
    with pytest.raises(ValueError, match="concealment"):
        H264Decoder(stream.header, "best")
    with pytest.raises(ValueError, match="lacks"):
        H264Decoder(b"")
