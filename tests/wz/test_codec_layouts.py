"""Groups of pictures, colour, padding, and the two codes."""

from itertools import pairwise

import numpy as np
import pytest
from synthetic import carphone, panning
from wz_clips import awkward_lumas, moving

from dvclib.coding import LDPCA, crc
from dvclib.coding.ldpca import feedback
from dvclib.video import Clip, psnr
from dvclib.wz.codec import BaseReceiver, Laplacian, decode_band, receive, send, split_bands
from dvclib.wz.codec.codes import LDPCAPlanes
from dvclib.wz.codec.groups import frame_distances, groups


@pytest.mark.parametrize("gop", [2, 4, 8])
def test_each_frame_of_any_video_lies_halfway_between_two_that_are_decoded_before_it(gop):
    for frames in range(1, 30):
        assert [n for group in groups(range(frames), gop) for n in group] == list(range(frames))
        distance = list(frame_distances(frames, gop))
        keys = [n for n in range(frames) if distance[n] == 0]
        assert set(keys) >= {*range(0, frames, gop), frames - 1}
        for earlier, later in pairwise(keys):
            for n in range(earlier + 1, later):
                neighbours = n - distance[n], n + distance[n]
                assert all(m in (earlier, later) or earlier < m < later for m in neighbours)
                assert all(m in keys or distance[m] > distance[n] for m in neighbours)


def test_a_gop_of_8_is_decoded_by_halves():
    levels = 20 + 25 * np.arange(9)
    seen = []

    def mean(before, after):
        seen.append(tuple(np.abs(levels - picture.mean()).argmin() for picture in (before, after)))
        return (before + after.astype(float)) / 2

    fade = Clip(np.broadcast_to(levels[:, None, None], (9, 32, 32)).astype(np.uint8))
    receive(send(fade, 8, 20, gop=8), BaseReceiver(mean))
    assert seen == [(0, 8), (0, 4), (4, 8), (0, 2), (2, 4), (4, 6), (6, 8)]


@pytest.mark.parametrize(("gop", "code", "wz_frames"), [(2, "ldpca", 5), (4, "turbo", 7), (8, "ldpca", 8)])
def test_every_layout_finds_the_senders_bins_and_replays(gop, code, wz_frames):
    clip = carphone(12, (64, 48))
    reception = receive(send(clip, 4, 30, gop=gop, code=code))
    assert len(reception.frames) == wz_frames
    for number, frame in reception.frames.items():
        assert frame.intact
        assert not frame.has_wrong_bin(clip.luma[number])
        assert frame.has_wrong_bin(255 - clip.luma[number])
    assert np.array_equal(receive(reception.used).luma, reception.luma)


def test_a_long_gop_saves_rate_on_a_still_scene():
    still = Clip(moving().luma[[0] * 9])
    rates = [receive(send(still, 4, 24, gop=gop, code="ldpca")).used.kbps for gop in (2, 4, 8)]
    assert rates == sorted(rates, reverse=True)


@pytest.mark.parametrize("size", [(1, 1), (17, 5), (50, 35)])
def test_any_size_is_padded_and_cropped_again(size):
    width, height = size
    whole = panning(3, (64, 48), contrast=20)
    clip = Clip(whole.luma[:, :height, :width], whole.chroma[..., : (height + 1) // 2, : (width + 1) // 2])
    decoded = receive(send(clip, 8, 22, colour=True)).clip
    assert decoded.size == size
    assert psnr(clip.luma, decoded.luma).min() > 35
    assert np.abs(decoded.chroma.astype(int) - clip.chroma).mean() < 4


def test_a_colour_that_neither_key_frame_has_comes_through():
    clip = moving(3)
    chroma = clip.chroma.copy()
    chroma[1, 0, 8:24, 8:24] = 220
    chroma[1, 1, 16:32, 16:32] = 40
    decoded = receive(send(Clip(clip.luma, chroma), 6, 30, colour=True)).clip
    assert decoded.chroma[1, 0, 8:24, 8:24].mean() == pytest.approx(220, abs=5)
    assert decoded.chroma[1, 1, 16:32, 16:32].mean() == pytest.approx(40, abs=5)


def test_ldpca_needs_less_parity_than_the_turbo_code_at_qcif():
    turbo, ldpca = (receive(send(carphone(3), 4, 34, code=code)) for code in ("turbo", "ldpca"))
    assert np.array_equal(turbo.luma, ldpca.luma)
    assert ldpca.used.frame_bytes[1] < turbo.used.frame_bytes[1]


def test_ldpca_decodes_flat_clips_noise_and_cuts():
    for luma in awkward_lumas(3, (32, 48)):
        frame = receive(send(Clip(luma), 8, 30, code="ldpca")).frames[1]
        assert frame.intact
        assert not frame.has_wrong_bin(luma[1])


@pytest.mark.parametrize("crossover", [0.01, 0.1, 0.45])
def test_many_requests_at_once_stop_where_one_after_another_would(crossover):
    rng = np.random.default_rng(0)
    code = LDPCA(396, "irregular")
    bits = rng.integers(0, 2, (1, 396), np.uint8)
    side = bits ^ (rng.random(396) < crossover)
    llr = (1 - 2.0 * side) * round(np.log(1 / crossover - 1) * 64) / 64
    parity = code.encode(bits)
    check = crc(bits, 12)
    counts = np.arange(4, 397, 8)
    enough = next(n for n in counts if code.decode(llr, parity[:, :n], crc=check, crc_bits=12).ok[0])
    found, count = feedback.request(code, llr[0], parity[0], int(check[0]), 12, counts)
    assert np.array_equal(found, bits[0])
    assert count == enough


def test_a_long_bitplane_is_cut_into_parts_and_fails_if_one_is_lost(monkeypatch):
    monkeypatch.setattr(LDPCAPlanes, "LONGEST_BLOCK", 200)  # The 480 blocks of this clip then make three parts.
    clip = moving(3)
    reception = receive(send(clip, 1, 32, code="ldpca", colour=True))
    assert len(reception.used.frames[1]) == (1 + 3 * 10) + (1 + 2 * 10)
    assert reception.frames[1].intact
    assert not reception.frames[1].has_wrong_bin(clip.luma[1])

    lost = np.zeros(reception.used.shape, bool)
    lost[1, 1 + 3 * 2 + 1] = True  # the second part of the third bitplane
    assert [band.known for band in receive(reception.used.without(lost)).frames[1].bands] == [2, 3, 3]


def test_a_band_with_too_few_packets_is_refused():
    (quantiser, packets), *_ = split_bands(send(moving(3), 1, 32).frames[1])
    with pytest.raises(ValueError, match="needs 4 packets, not 3"):
        decode_band(quantiser, packets[:-1], Laplacian(np.zeros(480), 0.1))
