import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from synthetic import panning
from wz_clips import SMALL, awkward_lumas, decoded, lose, moving

from dvclib.codecs import interpolate
from dvclib.video import Clip, block_dct, psnr
from dvclib.wz.codec import (
    BaseReceiver,
    DecodedFrame,
    Laplacian,
    Packets,
    Prediction,
    band_noise,
    coefficient_noise,
    decode_anchor,
    decode_band,
    encode_anchor,
    from_bytes,
    matched_qps,
    receive,
    receive_each,
    send,
    split_bands,
    to_bytes,
)
from dvclib.wz.codec.bands import exact_bands
from dvclib.wz.codec.syntax import band_planes


def test_the_matrices_have_discovers_numbers_of_bitplanes():
    assert [sum(band_planes(quality)) for quality in range(1, 9)] == [10, 11, 17, 30, 36, 45, 50, 63]


@pytest.mark.parametrize("quality", [1, 4, 8])
def test_the_receiver_finds_the_senders_bins_with_fewer_bits(quality):
    reception = decoded(quality)
    for number, frame in reception.frames.items():
        sent = exact_bands(moving().luma[number], quality)
        assert all(np.array_equal(a.index, b.index) for a, b in zip(frame.bands, sent, strict=True))
        assert 8 * reception.used.frame_bytes[number] < 0.6 * sum(band_planes(quality)) * len(sent[0].index)
        assert psnr(moving().luma[number], frame.luma) > psnr(moving().luma[number], frame.side)


def test_the_saved_bytes_decode_alike_in_another_process():
    script = (
        "import sys; from dvclib.wz.codec import from_bytes, receive;"
        "sys.stdout.buffer.write(receive(from_bytes(sys.stdin.buffer.read())).luma.tobytes())"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], input=to_bytes(decoded().used), capture_output=True, check=True
    )
    assert done.stdout == decoded().luma.tobytes()


def test_every_counted_byte_is_needed():
    used = decoded().used
    shorter = tuple(packet[:-2] or packet for packet in used.frames[1][1:])
    with pytest.warns(RuntimeWarning, match="no packet is missing"):
        frame = receive(replace(used, frames=(used.frames[0], (used.frames[1][0], *shorter), used.frames[2]))).frames[1]
    assert np.mean([band.intact for band in frame.bands]) < 0.3


def test_damaged_files_are_refused():
    data = to_bytes(decoded().used)
    cases = {"not a Wyner": b"RIFF" + data[4:], "version 3": data[:4] + b"\3" + data[5:], "damaged": data[:-9]}
    for message, bad in cases.items():
        with pytest.raises(ValueError, match=message):
            from_bytes(bad)


def test_side_information_and_noise_can_be_replaced():
    def copy(before, after):
        return Prediction(before.astype(float), before, after, np.zeros((1, 1, 2), int))

    poorer = receive(send(moving(), 4, 32), BaseReceiver(copy, band_noise))
    assert poorer.used.kbps > decoded().used.kbps
    with pytest.raises(ValueError, match="noise model"):
        receive(poorer.used, BaseReceiver(interpolate, lambda prediction: 0))


def test_a_receiver_written_from_the_public_names_equals_the_base_receiver():
    def receiver(before, after, packets: Packets):
        prediction = interpolate(before, after)
        side = block_dct(prediction.frame, 4)
        alpha = coefficient_noise(prediction)
        bands = []
        for number, (quantiser, own) in enumerate(split_bands(packets)):
            bands.append(decode_band(quantiser, own, Laplacian(side[:, number], alpha[:, number])))
        return DecodedFrame.from_bins(prediction, (before, after), tuple(bands))

    reception = receive(send(moving(), 4, 32), receiver)
    assert reception.used == decoded().used
    assert np.array_equal(reception.luma, decoded().luma)


def test_the_bitplanes_before_a_failure_are_right():
    frame = receive(lose(decoded(7).used, 0.2, 1)).frames[1]
    assert not frame.intact
    for band, sent in zip(frame.bands, exact_bands(moving().luma[1], 7), strict=True):
        assert not ((band.index ^ sent.index) >> (band.quantiser.planes - band.known)).any()


def test_many_patterns_at_once_equal_one_at_a_time():
    streams = [lose(decoded(slices=True).used, 0.1, seed, keys=seed > 1) for seed in (0, 0, 1, 2, 3)]
    alone = list(map(receive, streams))
    together = dict(receive_each(streams))
    assert list(together) == [1, 3]
    for number, frames in together.items():
        assert frames[0] is frames[1]
        assert all(np.array_equal(a.frames[number].luma, b.luma) for a, b in zip(alone, frames, strict=True))


def test_any_loss_leaves_a_picture():
    used = decoded(slices=True).used
    for loss in 0.5, 1:
        arrived = used.without(np.random.default_rng(0).random(used.shape) < loss)
        assert receive(arrived).luma.shape == moving().luma.shape


@pytest.mark.parametrize(("frames", "size"), [(1, (16, 16)), (2, (16, 32)), (3, (16, 16)), (4, (48, 32))])
def test_flat_clips_noise_and_cuts_decode_and_replay(frames, size):
    for luma in awkward_lumas(frames, size):
        reception = receive(send(Clip(luma), 8, 30))
        assert all(frame.intact for frame in reception.frames.values())
        for number, frame in reception.frames.items():
            assert np.array_equal(frame.bands[0].index, exact_bands(luma[number], 8)[0].index)
            assert abs(frame.luma.mean() - luma[number].mean()) < 3
        assert np.array_equal(receive(reception.used).luma, reception.luma)


def test_matched_key_frames_are_as_good_as_the_others():
    qps = matched_qps(moving())
    quality = psnr(moving().luma, decoded(6, qps[6]).luma)
    assert abs(quality[::2].mean() - quality[1::2].mean()) < 0.5
    assert qps[1] > qps[4] > qps[8]


def test_only_the_anchor_with_motion_search_gains_from_a_pan():
    clip = panning(4, SMALL, step=(0, 3))
    streams = {kind: encode_anchor(clip, 28, kind) for kind in ("intra", "inter", "no motion")}
    assert all(psnr(clip.luma, decode_anchor(stream)).min() > 33 for stream in streams.values())
    assert streams["inter"].frame_bytes[1] < streams["no motion"].frame_bytes[1] / 3
    still = encode_anchor(Clip(clip.luma[[0, 0]]), 28, "no motion")
    assert still.frame_bytes[1] < still.frame_bytes[0] / 10


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: send(moving(), 9, 30), "quality"),
        (lambda: send(moving(), 4, 0), "qp"),
        (lambda: send(moving(), 4, 30, gop=3), "gop is 2, 4 or 8, not 3"),
        (lambda: send(moving(), 4, 30, gop=2.0), "not 2.0"),
        (lambda: send(moving(), 4, 30, code="polar"), "code is 'turbo' or 'ldpca'"),
        (lambda: send(moving()[:0], 4, 30), "at least one frame"),
        (lambda: encode_anchor(Clip(np.zeros((9, 24, 40), np.uint8)), 30, "intra"), "16.* 9 frames of 40x24"),
        (lambda: matched_qps(moving(2)), "at least 3"),
        (lambda: encode_anchor(moving(), 30, "b"), "kind"),
        (lambda: next(receive_each([])), "copies"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
