import numpy as np
import pytest
from scipy.ndimage import convolve1d
from synthetic import carphone, panning

from dvclib.codecs import decode_wavelet, dwt, encode_wavelet, idwt, subbands, wavelet_gops
from dvclib.codecs._samples import with_border
from dvclib.codecs.motion.block_matching import MARGIN
from dvclib.codecs.reference_codecs import round_trip
from dvclib.codecs.stream import Stream
from dvclib.codecs.wavelet.coefficient_packets import holds_coefficients, read_trees
from dvclib.codecs.wavelet.decoder import read_coefficients
from dvclib.codecs.wavelet.encoder import coarse_search, encode_gop
from dvclib.codecs.wavelet.prediction import predict, upconvert
from dvclib.codecs.wavelet.recent import RECENT_FRAMES, RecentFrames, fingerprint
from dvclib.codecs.wavelet.trees import layout
from dvclib.codecs.wavelet.vector_packets import BOTH, FUTURE, PAST, read_vectors, write_vectors
from dvclib.video import Clip, psnr

# The analysis filters of JPEG 2000's irreversible transform, from the centre outwards.
LOW = [0.6029490182363579, 0.2668641184428723, -0.07822326652898785, -0.01686411844287495, 0.02674875741080976]
HIGH = [1.115087052456994, -0.5912717631142470, -0.05754352622849957, 0.09127176311424948]
K = 1.230174104914001


def noise(frames, size, seed=0):
    rng = np.random.default_rng(seed)
    luma = 255 * rng.integers(0, 2, (frames, *size[::-1]), np.uint8)
    return Clip(luma, rng.integers(0, 256, (frames, 2, size[1] // 2, size[0] // 2), np.uint8))


@pytest.mark.parametrize("seed", range(10))
def test_the_transform_is_reversible(seed):
    rng = np.random.default_rng(seed)
    levels = rng.integers(1, 5)
    picture = rng.integers(-1020, 1021, rng.integers(1, 5, 2) << levels)
    assert (idwt(dwt(picture, levels), levels) == picture).all()


def test_the_transform_has_the_filters_of_jpeg_2000():
    picture = np.random.default_rng(0).integers(-4000, 4000, (32, 48))
    expected = 2.0 * picture
    for axis in 0, 1:
        low, high = (convolve1d(expected, taps[:0:-1] + taps, axis, mode="mirror") for taps in (LOW, HIGH))
        even = np.arange(0, picture.shape[axis], 2)
        expected = np.concatenate([K * low.take(even, axis), high.take(even + 1, axis) / K], axis)
    assert np.abs(dwt(picture, 1) - expected).max() < 1e-3 * np.abs(expected).max()


def test_subbands_and_trees_each_hold_every_coefficient_once():
    counts = np.zeros((48, 80), int)
    for band in subbands(counts.shape):
        counts[band] += 1
    assert (counts == 1).all()
    assert (np.sort(layout((80, 48)).places, axis=None) == np.arange(80 * 48 * 3 // 2)).all()


def test_half_samples_of_a_ramp_lie_between_its_samples():
    ramp = (4 * np.arange(32)[:, None] + 2 * np.arange(32)).astype(np.uint8)
    inside = upconvert(ramp)[:, MARGIN + 4 : -MARGIN - 4, MARGIN + 4 : -MARGIN - 4]
    assert (inside == ramp[4:-4, 4:-4] + np.array([0, 1, 2, 3])[:, None, None]).all()


@pytest.mark.parametrize("size", [16, 8])
def test_overlapped_prediction_is_a_sum_of_windowed_blocks(size):
    rng = np.random.default_rng(size)
    planes = [upconvert(rng.integers(0, 256, (3 * size, 4 * size), np.uint8)) for _ in range(2)]
    motion = np.dstack([rng.integers(0, 3, (3, 4)), rng.integers(-9, 10, (3, 4, 4))])
    motion[1] = motion[1, 0]
    y, x = np.indices((3 * size, 4 * size))
    total = 0
    for row, column in np.ndindex(5, 6):
        mode, *vectors = motion[np.clip(row - 1, 0, 2), np.clip(column - 1, 0, 3)]
        moved = [
            plane[2 * (down % 2) + right % 2, MARGIN + y + down // 2, MARGIN + x + right // 2]
            for plane, (down, right) in zip(planes, np.reshape(vectors, (2, 2)) // (16 // size), strict=True)
        ]
        window = [np.maximum(1 - abs((at + 0.5) / size - centre + 0.5), 0) for at, centre in ((y, row), (x, column))]
        total += window[0] * window[1] * {PAST: moved[0], FUTURE: moved[1], BOTH: np.mean(moved, axis=0)}[mode]
    assert (predict(planes, motion) == np.floor(total + 0.5)).all()


@pytest.mark.parametrize("seed", range(5))
def test_vector_packets_decode_alone(seed):
    rng = np.random.default_rng(seed)
    motion = np.c_[rng.integers(0, 3, 60), rng.integers(-100, 101, (60, 4))].repeat(rng.integers(1, 4, 60), axis=0)
    packets = write_vectors(motion, 2, 40)
    decoded = np.full_like(motion, 999)
    for packet in packets[::-1]:
        first, blocks = read_vectors(packet, 2)
        decoded[first : first + len(blocks)] = blocks
    used = np.c_[motion[:, :1] < 3, (motion[:, :1] != [FUTURE, FUTURE, PAST, PAST])]
    assert max(map(len, packets)) <= 40
    assert (decoded[used] == motion[used]).all()


@pytest.mark.parametrize(
    ("clip", "step"),
    [(carphone(8), 5), (panning(6, (48, 32), (3, -7.5)), 20), (noise(5, (32, 16)), 1), (noise(2, (16, 16)), 640)],
)
def test_the_decoder_has_the_encoders_pictures(clip, step):
    decoded = decode_wavelet(encode_wavelet(clip, step=step, packet_bytes=32))
    for frame, _, (luma, *chroma) in encode_gop(clip, step, 32, coarse_search(clip)):
        assert (decoded.luma[frame] == luma).all()
        assert (decoded.chroma[frame] == chroma).all()


def test_the_finest_step_is_nearly_lossless_on_the_worst_input():
    clip = noise(4, (32, 32))
    assert psnr(clip.luma, decode_wavelet(encode_wavelet(clip, step=1)).luma).min() > 48


def test_any_subset_of_packets_decodes_and_gops_stay_apart():
    stream = encode_wavelet(carphone(10), step=12, gop=5)
    rng = np.random.default_rng(0)
    clean = decode_wavelet(stream).luma
    whole = read_coefficients(stream.frames[0], stream.size)
    quality = []
    for rate in 0.1, 0.5, 1:
        lost = rng.random(stream.shape) < rate
        lost[5:] = False
        shown = decode_wavelet(stream.without(lost))
        part = read_coefficients(stream.without(lost).frames[0], (176, 144))
        assert (part.values == whole.values * part.known).all()
        assert (shown.luma[5:] == clean[5:]).all()
        assert (shown.luma == decode_wavelet(stream.without(lost), chroma=False).luma).all()
        quality.append(psnr(clean[:5], shown.luma[:5]).mean())
    assert quality == sorted(quality, reverse=True)
    assert (shown.luma[:5] == 128).all()
    assert (decode_wavelet(wavelet_gops(stream)[1]).luma == clean[5:]).all()


def test_the_rate_is_met_in_packets_of_the_size_asked_for():
    stream = encode_wavelet(carphone(7), 300, packet_bytes=150)
    assert stream.kbps == pytest.approx(300, rel=0.01)
    for packet in (packet for frame in stream.frames for packet in frame if len(packet) > 154):
        assert holds_coefficients(packet)
        span = read_trees(packet, stream.size).span
        assert span.stop == span.start + 1


def test_a_black_clip_gets_the_nearest_rate():
    stream = encode_wavelet(Clip(np.zeros((4, 32, 32), np.uint8)), 500)
    assert stream.kbps < 10
    assert not decode_wavelet(stream).luma.any()


def test_it_is_within_2_db_of_snow_and_behind_x264():
    clip = carphone(13)
    for codec, quantiser, least, most in ("snow", 4, -2, 1), ("x264", 26, -4, 0):
        kbps, theirs = round_trip(clip, codec, quantiser)
        ours = decode_wavelet(encode_wavelet(clip, kbps))
        assert least < psnr(clip.luma, ours.luma).mean() - psnr(clip.luma, theirs.luma).mean() < most


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda clip: encode_wavelet(clip), "either kbps or step"),
        (lambda clip: encode_wavelet(clip, -1), "above 0"),
        (lambda clip: encode_wavelet(clip, step=0), "step must be"),
        (lambda clip: encode_wavelet(clip, 100, gop=0), "gop must be"),
        (lambda clip: encode_wavelet(clip, 100, packet_bytes=5), "a packet has"),
        (lambda clip: encode_wavelet(Clip(clip.luma[:, :20]), 100), "divide by 16"),
        (lambda clip: decode_wavelet(Stream((), clip.size, 30)), "encode_wavelet"),
        (lambda clip: decode_wavelet(encode_wavelet(clip, step=50), intra=[]), "1 intra frames"),
        (lambda clip: dwt(clip.luma[0] / 2), "integers"),
        (lambda clip: round_trip(clip, "dirac", 1), "expected snow"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(carphone(1))


def test_a_border_repeats_the_edge():
    plane = np.random.default_rng(0).integers(0, 256, (5, 14), np.uint8)[:, ::2]
    assert np.array_equal(with_border(plane, 3), np.pad(plane, 3, "edge"))


@pytest.mark.parametrize("chroma", [True, False])
def test_recent_frames_change_no_picture(chroma):
    stream = encode_wavelet(noise(8, (48, 32)), step=60, gop=8, packet_bytes=100)
    losses = [np.zeros(stream.shape, bool) for _ in range(9)]
    for frame in range(8):
        losses[frame][frame, 1] = True
    afresh = []
    for lost in losses:
        RECENT_FRAMES.clear()
        afresh.append(decode_wavelet(stream.without(lost), chroma=chroma))
    decode_wavelet(stream, chroma=not chroma)
    for lost, expected in zip(losses, afresh, strict=True):
        shown = decode_wavelet(stream.without(lost), chroma=chroma)
        assert np.array_equal(shown.luma, expected.luma)
        assert np.array_equal(shown.chroma, expected.chroma)


def test_recent_frames_are_copies_and_the_one_unused_for_longest_goes():
    recent = RecentFrames(most_bytes=8)
    plane = np.zeros(4, np.uint8)
    for key in b"a", b"b", b"c":
        plane += 1
        recent.keep(key, [plane])
        recent.recall(b"a", [np.empty_like(plane)])
    assert not recent.recall(b"b", [plane])
    assert recent.recall(b"a", [plane])
    assert plane.tolist() == [1] * 4
    assert fingerprint([b"a", b"bc"]) != fingerprint([b"ab", b"c"])
