import numpy as np
import pytest
from synthetic import carphone

from dvclib.codecs import H263Decoder, encode_h263, play
from dvclib.coding import IndependentLoss
from dvclib.papers.eddd import FixedBudgetCode, PlannedCode, expected_distortion, receive, send
from dvclib.video import psnr


def test_a_block_protects_as_many_coefficients_as_fit_its_budget():
    rng = np.random.default_rng(0)
    original = rng.uniform(-500, 500, (1, 44, 64))
    code = FixedBudgetCode(bits=24, step=10, margin=2)
    (packet,) = code.encode(original, np.full(original.shape, 15.0**2))  # l = 3, so four fields of 6 bits
    assert len(packet) == 44 * 24 // 8
    side = original[0] + rng.uniform(-34, 34, (44, 64))
    corrected = code.correct(side, packet)
    assert np.array_equal(corrected[:, :4], 10 * np.rint(original[0, :, :4] / 10))
    assert np.array_equal(corrected[:, 4:], side[:, 4:])


def test_an_error_beyond_half_the_spacing_decodes_to_another_codeword():
    code = FixedBudgetCode(bits=8, step=10, margin=2)
    (packet,) = code.encode(np.zeros((1, 1, 64)), np.full((1, 1, 64), 15.0**2))
    assert [code.correct(np.full((1, 64), side), packet)[0, 0] for side in (39.0, 41.0)] == [0, 80]


@pytest.mark.parametrize("bits", [1, 8, 24, 150])
def test_planned_packets_keep_the_budget_and_spend_it_on_the_damaged_blocks(bits):
    rng = np.random.default_rng(bits)
    original = rng.laplace(0, 20, (9, 44, 64))
    distortion = np.zeros(original.shape)
    distortion[:, ::2] = 30.0**2
    code = PlannedCode(bits, step=20, margin=1)
    packets = code.encode(original, distortion)
    assert 8 * sum(map(len, packets)) <= bits * 396
    for truth, packet in zip(original, packets, strict=True):
        if packet:
            assert np.array_equal(code.correct(truth, packet), truth)
    if bits > 1:
        side = original[0] + 18
        changed = code.correct(side, packets[0]) != side
        assert changed[::2].any()
        assert not changed[1::2].any()
        assert np.abs(code.correct(side, packets[0]) - original[0])[changed].max() < 18


def test_the_side_channel_reduces_drift_and_does_nothing_when_it_is_lost():
    clip = carphone(20)
    main = encode_h263(clip, 500)
    distortions = list(expected_distortion(main, clip.luma, 0.15, "EDDD"))
    lost, also_lost = IndependentLoss(0.15).lost(np.random.default_rng(0), (2, *main.shape))
    lost[0] = False
    concealed = np.array([picture.luma for picture in play(H263Decoder(clip.size), main.without(lost))])
    quality = [psnr(clip.luma, concealed).mean()]
    for code in FixedBudgetCode(24, 12, 8), PlannedCode(24, 24, 1):
        auxiliary = send(clip, distortions, code)
        assert auxiliary.frame_bytes.max() <= 24 * 396 / 8
        assert np.array_equal(receive(main.without(lost), auxiliary.without(np.ones_like(lost)), code), concealed)
        quality.append(psnr(clip.luma, receive(main.without(lost), auxiliary.without(also_lost), code)).mean())
    assert (np.diff(quality) > 1).all()


def test_sending_twice_from_one_iterator_says_why_it_fails():
    clip = carphone(3)
    code = FixedBudgetCode(24, 12, 8)
    distortions = expected_distortion(encode_h263(clip, 1000), clip.luma, 0.15, "EDDD")
    send(clip, distortions, code)
    with pytest.raises(ValueError, match=r"for 0 of the clip's 3 frames.*list\(expected_distortion"):
        send(clip, distortions, code)
