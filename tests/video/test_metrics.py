import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage.metrics import peak_signal_noise_ratio, structural_similarity
from video.files import noise

from dvclib.video import mse, psnr, psnr_of_mse, ssim

A = noise(3, (32, 24), seed=1)
B = noise(3, (32, 24), seed=2)


@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.float32])
def test_psnr_matches_scikit_image_and_broadcasts(dtype):
    expected = [[peak_signal_noise_ratio(a, b) for b in B] for a in A]
    assert_allclose(psnr(A[:, None].astype(dtype), B), expected)
    assert_allclose(psnr(A[0].astype(dtype), B[1]), expected[0][1])


def test_views_scalars_and_no_frames():
    assert_array_equal(mse(A[::-1, 3:, ::2], B[:, 3:, ::2]), mse(A[::-1, 3:, ::2] / 1, B[:, 3:, ::2]))
    assert_allclose(mse(A, np.uint8(0)), (A**2.0).mean(axis=(1, 2)))
    assert mse(A[:0], B[:0]).shape == (0,)


def test_the_largest_error_does_not_overflow():
    black = np.zeros((1080, 1920), np.uint8)
    assert mse(black, black + 255) == 255**2


def test_equal_frames_give_the_cap():
    assert psnr(A, A).tolist() == [100] * 3
    assert psnr_of_mse(np.float32(0)) == psnr_of_mse(1e-9) == 100


def test_a_mask_selects_pixels():
    mask = np.zeros(A.shape, bool)
    mask[:2, 4:9, 3:20] = True
    assert_allclose(mse(A, B, mask=mask), [*mse(A[:2, 4:9, 3:20], B[:2, 4:9, 3:20]), np.nan])


def test_ssim_of_flat_frames_is_the_luminance_term():
    flat = np.ones((2, 16, 16), np.uint8)
    assert_allclose(ssim(100 * flat, 50 * flat[0]), [(2 * 100 * 50 + 2.55**2) / (100**2 + 50**2 + 2.55**2)] * 2)


def test_ssim_in_a_mask_is_that_of_the_crop_around_it():
    mask = np.zeros(A.shape[1:], bool)
    mask[:, :15] = True
    options = {"gaussian_weights": True, "use_sample_covariance": False}
    assert_allclose(ssim(A, B, mask)[1], structural_similarity(A[1, :, :20], B[1, :, :20], **options))
