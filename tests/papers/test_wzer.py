from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from synthetic import carphone, panning

from dvclib.codecs import decode_wavelet, dwt, encode_wavelet, idwt, subbands
from dvclib.codecs.wavelet.decoder import read_coefficients
from dvclib.coding.bitstream import BitReader, BitWriter
from dvclib.papers.wzer import (
    Layers,
    SideStream,
    count_moves,
    encode_layers,
    gaussianity,
    haar_mask,
    masked_bits,
    motion_threshold,
    mse_within,
    packet_damage,
    receive,
    repair,
    roi_mask,
    send_fec,
    send_ranked,
    send_roi_fec,
)
from dvclib.papers.wzer.mask import read_region, write_region
from dvclib.video import Clip, mse

FACE = np.zeros((1, 144, 176), bool)
FACE[:, 40:80, 64:104] = True


@cache
def link():
    """A main stream, and its layers for a face at F_th 2 inside a larger region at F_th 1."""
    main = encode_wavelet(carphone(10), step=10)
    moves = FACE.astype(int)
    moves[:, 30:110, 40:120] += 1
    return main, encode_layers(main, moves, [1, 2])


def lossy(main, side, rate, seed):
    rng = np.random.default_rng(seed)
    main_lost = rng.random(main.shape) < rate
    side_lost = rng.random(side.count) < rate
    return main.without(main_lost), side.without(side_lost)


def test_gaussianity_vanishes_for_a_gaussian_of_any_mean():
    nodes, weights = np.polynomial.hermite_e.hermegauss(3)  # their first five moments are a Gaussian's
    samples = nodes.repeat(np.rint(6 * weights / weights.sum()).astype(int))
    assert gaussianity([mean + 1.5 * samples for mean in (0, 3, -7)]) == pytest.approx(0, abs=1e-8)
    assert gaussianity(np.random.default_rng(0).laplace(size=10**5)) > 10


def test_a_moving_object_is_found_in_known_noise():
    rng = np.random.default_rng(0)
    scene = np.full((36, 96, 128), 100.0)
    swept = np.zeros((96, 128), bool)
    for frame in range(36):
        scene[frame, 32:64, 20 + frame : 52 + frame] = np.random.default_rng(1).uniform(0, 255, (32, 32))
    swept[32:64, 20:87] = True
    luma = np.clip(np.rint(scene + rng.normal(0, 1.2, scene.shape)), 0, 255).astype(np.uint8)
    largest = np.abs(np.diff(luma[:, :30].astype(int), axis=0)).max(axis=0).mean()
    assert motion_threshold(luma) == pytest.approx(largest, rel=0.1)
    region = count_moves(luma, floor=0.1)[0] >= 7
    assert region[32:64, 30:77].mean() > 0.99
    assert region[~swept].mean() < 0.002


def test_a_panning_camera_makes_most_of_the_frame_a_region():
    luma = carphone(1).luma[0]
    assert (count_moves(np.array([luma[:, 2 * n : 2 * n + 96] for n in range(36)])) >= 5).mean() > 0.7


@pytest.mark.parametrize("seed", range(12))
def test_the_masked_coefficients_alone_rebuild_the_region(seed):
    rng = np.random.default_rng(seed)
    picture = rng.integers(0, 256, 16 * rng.integers(1, 12, 2))
    region = rng.random(picture.shape) < 4 / picture.size
    region[-(seed % 2), -(seed // 2 % 2)] = True
    spoilt = np.where(roi_mask(region), dwt(picture), rng.integers(-999, 999, picture.shape))
    assert (idwt(spoilt)[region] == picture[region]).all()


def test_the_mask_holds_no_needless_coefficient():
    region = np.zeros((16, 24), bool)
    needed = np.zeros((16, 24), bool)
    region[0, 3] = True
    region[9, 20] = True
    for place in np.ndindex(region.shape):
        pulse = np.zeros(region.shape, int)
        pulse[place] = 1 << 16
        needed[place] = idwt(pulse, 1)[region].any()
    assert (roi_mask(region, 1) == needed).all()


def test_the_haar_mask_marks_the_square_of_each_pixel_in_every_subband():
    region = np.random.default_rng(0).random((48, 80)) < 0.003
    expected = np.zeros_like(region)
    for band, side in zip(subbands(region.shape), [16, 16, 16, 16, 8, 8, 8, 4, 4, 4, 2, 2, 2], strict=True):
        for y, x in np.argwhere(region):
            expected[band][y // side, x // side] = True
    assert (haar_mask(region) == expected).all()
    assert roi_mask(region)[expected].all()


@pytest.mark.parametrize("density", [0, 0.003, 0.02, 1])
def test_a_described_region_has_the_same_mask(density):
    region = np.random.default_rng(0).random((64, 96)) < density
    writer = BitWriter()
    write_region(writer, region)
    assert (roi_mask(read_region(BitReader(bytes(writer)), region.shape)) == roi_mask(region)).all()


@pytest.mark.parametrize("seed", range(4))
def test_parity_restores_the_region_of_the_intra_frame_exactly(seed):
    main, encoding = link()
    side = encoding.stream(Layers(2))
    arrived = lossy(main, side, 0.25, seed)[0]
    clean = decode_wavelet(main).luma[0]
    assert (decode_wavelet(arrived).luma[0] != clean)[FACE[0]].any()
    assert (receive(arrived, side).luma[0] == clean)[FACE[0]].all()


@pytest.mark.parametrize(("parity", "rate"), [(1, 0.3), (2, 0.25), (3, 0.3), (8, 0.5), (16, 0.8), (8, 1)])
def test_a_failing_decoder_never_reports_a_wrong_coefficient(parity, rate):
    main, encoding = link()
    truth = read_coefficients(main.frames[0], main.size).values
    for seed in range(3):
        _, (frame,) = repair(*lossy(main, encoding.stream(Layers(1, parity=parity)), rate, seed))
        assert (frame.values == truth * frame.known).all()


def test_each_layer_protects_its_own_coefficients_and_a_cut_stream_the_lowest():
    main, encoding = link()
    arrived = lossy(main, send_fec(main, 1), 0.25, 0)[0]
    before = read_coefficients(arrived.frames[0], main.size).known[: FACE.size].reshape(144, 176)
    mask = roi_mask(FACE[0])

    def known(side):
        return repair(arrived, side)[1][0].known[: FACE.size].reshape(144, 176)

    low = np.zeros_like(mask)
    for band in subbands(mask.shape)[:7]:
        low[band] = True
    assert (known(encoding.stream(Layers(2, 7))) == before | (mask & low)).all()
    cut = known(encoding.stream(Layers(2)).truncated(0.35))
    assert cut[mask & low].all()
    assert not cut[mask].all()
    assert encoding.sizes(Layers(2, 7))[0] == (mask & low).sum()


def test_the_rate_is_the_papers_formula_plus_a_little():
    _, encoding = link()
    side = encoding.stream(Layers(1, parity=6))
    formula = encoding.sizes(Layers(1))[1].sum() * 6 / 8 * 1.5 / side.seconds / 1000
    assert formula < side.kbps - side.header_kbps < 1.05 * formula


def test_the_bits_under_the_exact_mask_are_those_that_are_coded():
    main, encoding = link()
    assert masked_bits(main, [roi_mask(FACE[0])]) == encoding.sizes(Layers(2))[1]
    assert masked_bits(main, np.zeros_like(FACE)) == 0


def test_iterative_decoding_alone_wins_back_fewer_packets():
    main, _ = link()
    side = send_fec(main, 2 / 3)

    def still_lost(eliminate):
        streams = [repair(*lossy(main, side, 0.3, seed), eliminate=eliminate)[0] for seed in range(10)]
        return np.array([np.concatenate(stream.lost) for stream in streams])

    assert still_lost(eliminate=False)[still_lost(eliminate=True)].all()
    assert still_lost(eliminate=False).sum() > still_lost(eliminate=True).sum()


def test_more_bandwidth_buys_more_layers():
    _, encoding = link()
    chosen = {kbps: encoding.layers_for(kbps, 0.25) for kbps in (10, 60, 150, 2000)}
    assert all(encoding.stream(layers).kbps <= kbps for kbps, layers in chosen.items())
    assert [layers.subbands for layers in chosen.values()] == sorted(layers.subbands for layers in chosen.values())
    assert chosen[2000] == Layers(1, 13, 16)
    assert encode_layers(link()[0], FACE, [1, 9]).layers_for(10, 0.25).threshold == 1


def test_packet_fec_wins_back_what_it_covers():
    main, _ = link()
    assert repair(*lossy(main, send_fec(main, 1 / 2), 0.15, 0))[0] == main
    shown = receive(*lossy(main, send_roi_fec(main, FACE, 200), 0.25, 0))
    assert (shown.luma[0] == decode_wavelet(main).luma[0])[FACE[0]].all()


def test_damage_predicts_the_loss_of_single_packets():
    main, _ = link()
    clean = decode_wavelet(main).luma
    true = []
    for frame, packets in enumerate(main.frames):
        for k in range(len(packets)):
            lost = np.zeros(main.shape, bool)
            lost[frame, k] = True
            true.append(mse(clean, decode_wavelet(main.without(lost), chroma=False).luma, FACE).sum() * FACE.sum())
    (estimate,) = packet_damage(main, FACE)
    top = np.argsort(-estimate)[: len(true) // 3]
    assert np.array(true)[top].sum() > 0.95 * sum(true)
    assert 0.5 < estimate.sum() / sum(true) < 2


def test_ours_beats_wzer_within_the_same_rate():
    main, encoding = link()
    wzer = encoding.stream(Layers(2))
    ours = send_ranked(main, packet_damage(main, FACE), wzer.kbps, 0.25)
    plain = send_roi_fec(main, FACE, wzer.kbps)
    assert max(ours.kbps, plain.kbps) <= wzer.kbps
    clean = decode_wavelet(main).luma
    ours, wzer = (
        np.mean([mse(clean, receive(*lossy(main, side, 0.25, seed)).luma, FACE) for seed in range(20)])
        for side in (ours, wzer)
    )
    assert ours < wzer / 2


@pytest.mark.parametrize("clip", [Clip(np.zeros((5, 16, 32), np.uint8)), panning(5, (32, 16)), panning(1, (16, 16))])
def test_every_scheme_takes_tiny_and_empty_clips(clip):
    main = encode_wavelet(clip, step=8, gop=4)
    moves = count_moves(clip.luma, 4)
    sides = [encode_layers(main, moves).stream(Layers(1)), send_fec(main, 0.8), send_roi_fec(main, moves > 0, 30)]
    for side in *sides, *(send_ranked(main, packet_damage(main, moves > 0), kbps, 0.2) for kbps in (0, 900)):
        assert (receive(main, side).luma == decode_wavelet(main).luma).all()
        assert receive(*lossy(main, side, 0.5, 0)).luma.shape == clip.luma.shape


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda main, encoding: Layers(5, subbands=5), "subbands is one of"),
        (lambda main, encoding: encoding.stream(Layers(5)), "encoded values"),
        (lambda main, encoding: encoding.layers_for(0.1, 0.1), "no layers fit"),
        (lambda main, encoding: encoding.stream(Layers(2)).without(np.zeros(1)), "do not fit"),
        (lambda main, encoding: encode_layers(main, FACE[0]), "one map of pixels a GOP"),
        (lambda main, encoding: send_fec(main, 1.25), "code rate"),
        (lambda main, encoding: send_fec(main.without(np.ones(main.shape, bool)), 0.8), "whole main stream"),
        (lambda main, encoding: send_roi_fec(main, FACE, -1), "0 kb/s or more"),
        (lambda main, encoding: send_ranked(main, [np.ones(3)], 10, 0.1), "another stream"),
        (lambda main, encoding: SideStream("raptor", (), 1), "one of .* not 'raptor'"),
        (lambda main, encoding: receive(main, replace(send_fec(main, 0.8), code="LDPC")), "one of .* not 'LDPC'"),
        (lambda main, encoding: haar_mask(FACE[0, :20]), "divide by 16"),
        (lambda main, encoding: count_moves(FACE[0]), "expected frames"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(*link())


@pytest.mark.parametrize("dtype", [np.uint8, float])
def test_the_error_within_a_region_is_numpys(dtype):
    rng = np.random.default_rng(0)
    original = np.zeros((2, 288, 352), dtype)
    shown = rng.integers(250, 256, original.shape).astype(dtype)  # Its sums exceed 32 bits.
    region = rng.random((288, 352)) < 0.9
    assert (
        mse_within(original, shown, region).tolist() == (shown.astype(float) ** 2 * region).mean(axis=(1, 2)).tolist()
    )
