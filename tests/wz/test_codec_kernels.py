"""The codec's fast paths, each against the plain way."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage
from synthetic import panning

from dvclib.coding import LDPCA, Turbo, crc
from dvclib.video import block_dct
from dvclib.wz.codec import BaseReceiver, decode_band, receive, send, split_bands
from dvclib.wz.codec.bands import decode_bands
from dvclib.wz.codec.planes import transform
from dvclib.wz.codec.receivers import progressive
from dvclib.wz.codec.receivers.arithmetic import SINGLE
from dvclib.wz.codec.receivers.smoothing import blur, local_mean
from dvclib.wz.codec.sender import encode_frame


def noise(*shape):
    return np.random.default_rng(0).integers(0, 256, shape, np.uint8)


def test_the_transform_is_the_dct_to_six_decimals():
    picture = noise(32, 48)
    assert np.array_equal(transform(picture), block_dct(picture.astype(float), 4).round(6))
    assert np.array_equal(transform(picture.T), block_dct(picture.T.astype(float), 4).round(6))
    with pytest.raises(ValueError, match="does not divide"):
        transform(picture[:30])


@pytest.mark.parametrize("picture", [noise(32, 48), noise(32, 48) // 128 * 255, np.full((32, 48), 64, np.uint8)])
@pytest.mark.parametrize("quality", [1, 4, 8])
@pytest.mark.parametrize(("name", "code", "width"), [("turbo", Turbo(96), 8), ("ldpca", LDPCA(96, "irregular"), 12)])
def test_each_packet_is_the_crc_and_the_parity_of_its_bitplane(picture, quality, name, code, width):
    bands = split_bands(encode_frame(picture, quality, name))
    for (quantiser, packets), values in zip(bands, block_dct(picture, 4).round(6).T, strict=False):
        planes = quantiser.bitplanes(values)
        checks = (crc(planes, width)[:, None] >> np.arange(width)[::-1]) & 1
        expected = np.packbits(np.hstack([checks, code.encode(planes)]), axis=1)
        assert packets == tuple(row.tobytes() for row in expected)


@pytest.mark.parametrize("name", ["turbo", "ldpca"])
def test_bands_decode_side_by_side_as_they_do_alone(name):
    before, picture, after = panning(3, (64, 48), contrast=30).luma
    picture = picture.copy()
    picture[:16] = noise(16, 64)  # The model is too sure here, so the turbo decoder has to restart.
    packets = list(encode_frame(picture, 6, name))
    packets[3] = None
    packets[8] = packets[8][:3]
    sent = split_bands(packets)
    _, beliefs = BaseReceiver().predict(before, after)
    together = decode_bands(sent, beliefs)
    assert {band.intact for band in together} == {True, False}
    for band, own, belief in zip(together, sent, beliefs, strict=False):
        alone = decode_band(*own, belief)
        assert (band.known, band.used, band.index.tolist()) == (alone.known, alone.used, alone.index.tolist())


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("shape", [(1, 1), (3, 20), (2, 12, 5)])
def test_the_local_mean_is_scipys(dtype, shape):
    values = np.random.default_rng(0).random(shape).astype(dtype)
    expected = values
    for axis in -1, -2:
        expected = ndimage.correlate1d(expected, [0.25, 0.5, 0.25], axis, mode="nearest")
    assert np.array_equal(local_mean(values), expected)


@pytest.mark.parametrize("sigma", [0.6, 2.5])
def test_the_blur_is_scipys(sigma):
    picture = noise(4, 20).astype(float)
    expected = ndimage.gaussian_filter(picture, sigma, mode="nearest", truncate=2.5)
    assert blur(picture, sigma) == pytest.approx(expected, rel=1e-13)


def test_single_precision_is_right_to_its_last_digits():
    rows = noise(30, 16).astype(np.float32)
    matrix = np.random.default_rng(1).random((16, 16), np.float32)
    assert SINGLE.product(rows, matrix.T) == pytest.approx(rows.astype(float) @ matrix.T, rel=1e-6)
    assert SINGLE.power(matrix, 4) == pytest.approx(matrix.astype(float) ** 4, rel=1e-7)


@pytest.mark.filterwarnings("ignore::dvclib.wz.codec.choice.DecodingWarning")
def test_a_stream_that_was_made_with_numpys_own_arithmetic_decodes_whole(monkeypatch):
    other = replace(SINGLE, power=lambda values, exponent: values)  # Far off, so that the first try is sure to fail.
    with monkeypatch.context() as patch:
        patch.setattr(progressive, "SINGLE", other)
        made = receive(send(panning(5, (96, 64), contrast=30), quality=6, qp=32), progressive.ProgressiveReceiver())
    assert not any(frame.intact for frame in receive(made.used).frames.values())
    monkeypatch.setattr(progressive, "NUMPY_SINGLE", other)
    assert np.array_equal(receive(made.used).luma, made.luma)
