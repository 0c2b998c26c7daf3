from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from synthetic import carphone

from dvclib.codecs import H264Decoder, coarsen_slice, encode_h264, play, read_h264
from dvclib.codecs.h264 import nal
from dvclib.coding import IndependentLoss, WindowCode
from dvclib.papers.wz_rate import SLEP, LateSLEP
from dvclib.papers.wz_rate.slep.budget import spend
from dvclib.papers.wz_rate.slep.damage import measure_damage
from dvclib.papers.wz_rate.slep.late import RepairHeader
from dvclib.papers.wz_rate.slep.late_planning import WindowModel
from dvclib.papers.wz_rate.slep.per_frame import (
    Choice,
    encode_frames,
    error_if_lost,
    plan_frames,
    restore_frames,
    shortened,
)
from dvclib.schemes import PacketFEC, Transmission, Unprotected
from dvclib.schemes.packet_fec import count_dependants, encode_repairs
from dvclib.video import mse, psnr

both = pytest.mark.parametrize("kind", [SLEP, LateSLEP])


@cache
def clip():
    return carphone(32)[::2]


@cache
def stream():
    return encode_h264(clip(), 128, gop=8)


def damages():
    return measure_damage(stream(), "boundary", coarsen=True)


def protect(scheme, share, loss, main=None):
    main = main or stream()
    return scheme.protect(main, None, int(share * main.frame_bytes.sum()), loss)  # no scheme here sees the original


def arrivals(sent, loss, count):
    return [sent.through(IndependentLoss(loss), np.random.default_rng(seed)) for seed in range(count)]


def quality(scheme, sent, loss, count=30):
    return np.mean([psnr(clip().luma, scheme.receive(arrived).luma) for arrived in arrivals(sent, loss, count)])


def watch(main):
    return np.array([picture.luma for picture in play(H264Decoder(main.header), main)])


@both
@pytest.mark.parametrize("budget", [0, 1, 30, 700, 5000])
@pytest.mark.parametrize("overhead", [0, 40])
def test_every_byte_is_within_the_budget(kind, budget, overhead):
    repairs = kind(overhead=overhead).protect(stream(), None, budget, 0.1).protection
    packets = [packet for frame in repairs.frames for packet in frame if packet]
    spent = len(repairs.header) + sum(len(packet) + overhead for packet in packets)
    assert spent <= budget
    assert not any(repairs.frames[0])
    if budget >= 700:
        assert spent > (0.85 if overhead else 0.97) * budget


@both
def test_the_sender_takes_fewer_packets_when_each_has_an_overhead(kind):
    sent = [protect(kind(overhead=overhead), 0.3, 0.1).protection for overhead in (0, 40)]
    free, charged = (sum(bool(packet) for frame in each.frames for packet in frame) for each in sent)
    assert 0 < charged < 0.9 * free


@pytest.mark.parametrize("loss", [0.03, 0.2])
def test_a_frame_comes_back_as_the_senders_copies_exactly_when_enough_packets_arrive(loss):
    choices = plan_frames(stream(), damages(), 4000, loss)
    sent = Transmission(stream(), encode_frames(stream(), choices))
    outcomes = set()
    for arrived in arrivals(sent, 0.25, 10):
        restored = restore_frames(arrived.source, arrived.protection)
        for number, (limit, _) in enumerate(choices):
            slices = arrived.source.frames[number]
            enough = slices.count(None) <= sum(map(bool, arrived.protection.frames[number]))
            for primary, own, found in zip(stream().frames[number], slices, restored.frames[number], strict=True):
                copy = shortened(stream().header, primary, limit) if enough else None
                assert found == (own or copy or None)
                if not own:
                    outcomes.add("lost" if not found else "exact" if found == primary else "coarse")
    assert outcomes == {"lost", "exact", "coarse"}


def test_with_the_longest_slice_as_the_limit_the_packets_are_reed_solomons():
    counts = np.arange(len(stream().frames)) % 3
    choices = [Choice(max(map(len, frame)), count) for frame, count in zip(stream().frames, counts, strict=True)]
    assert encode_frames(stream(), choices) == encode_repairs(stream(), counts)


def test_with_bytes_to_spare_nothing_is_coarsened():
    clean = watch(stream())
    sent = protect(SLEP(), 5, 0.03)
    assert all(np.array_equal(SLEP().receive(arrived).luma, clean) for arrived in arrivals(sent, 0.03, 5))


def test_the_expected_error_of_a_frame_is_what_the_receiver_shows():
    frame = 2
    loss = 0.15
    limit = int(damages()[frame].sizes[8].max())
    choices = [Choice(limit, 2 if number == frame else 0) for number in range(3)]
    start = replace(stream(), frames=stream().frames[:3])
    sent = Transmission(start, encode_frames(start, choices))
    clean = watch(start)[frame]
    rng = np.random.default_rng(0)
    errors = []
    for _ in range(600):
        lost = np.zeros(sent.shape, bool)
        lost[frame] = rng.random(sent.shape[1]) < loss
        errors.append(mse(clean, SLEP().receive(sent.without(lost)).luma[frame]) * clean.size)
    expected = loss * error_if_lost(damages()[frame], np.array([limit]), np.array([2]), loss).item()
    assert np.mean(errors) == pytest.approx(expected, rel=0.25)


def test_the_budget_is_spent_about_as_well_as_by_brute_force():
    def total(tables, options):
        return sum(table[option] for table, option in zip(tables, options, strict=True))

    rng = np.random.default_rng(0)
    ratios = []
    for _ in range(50):
        costs = [np.r_[0, np.sort(rng.integers(1, 30, rng.integers(1, 5)))] for _ in range(5)]
        distortions = [100 * rng.random() * np.exp(-cost / rng.uniform(5, 30)) for cost in costs]
        budget = rng.integers(80)
        affordable = [each for each in product(*(range(len(cost)) for cost in costs)) if total(costs, each) <= budget]
        chosen = spend(costs, distortions, budget)
        assert total(costs, chosen) <= budget
        ratios.append(total(distortions, chosen) / min(total(distortions, each) for each in affordable))
    assert np.median(ratios) == 1
    assert np.mean(ratios) < 1.02


def test_a_late_repair_leaves_the_pictures_of_the_coarse_copy():
    sent = protect(LateSLEP(), 0.3, 0.2)
    coarseness = RepairHeader.of(sent.protection.frames[2][0]).coarseness
    assert coarseness > 0
    lost = np.zeros(sent.shape, bool)
    lost[2, 4] = True
    lost[2, 9:] = True
    frames = [list(frame) for frame in stream().frames]
    frames[2][4] = coarsen_slice(stream().header, frames[2][4], coarseness)
    shown = LateSLEP().receive(sent.without(lost)).luma
    assert np.array_equal(shown[:3], watch(stream().without(lost))[:3])
    assert np.array_equal(shown[3:], watch(replace(stream(), frames=frames))[3:])


@both
def test_a_picture_does_not_wait_for_later_packets(kind):
    sent = protect(kind(), 0.3, 0.2)
    lost = np.random.default_rng(0).random(sent.shape) < 0.3
    lost[0] = False
    shown = kind().receive(sent.without(lost)).luma
    lost[5:] = True
    assert np.array_equal(kind().receive(sent.without(lost)).luma[:5], shown[:5])


def test_the_window_model_counts_like_the_real_code():
    """With errors of 1 for a concealed slice and 0 for a restored one, it predicts how many slices are missing."""
    frames = stream().frames[8:]
    ones = [each._replace(concealed=np.ones(9), coarse=0 * each.coarse) for each in damages()[8:]]
    code = WindowCode(packets=4, length_parity=True)
    model = WindowModel(ones, count_dependants(stream())[8:], np.ones(8, bool), code, loss=0.15)
    repair_bytes = stream().frame_bytes[8:] // 4 // 32 * 32 + 16  # whole symbols, and four headers of 4 bytes
    repairs = [code.encode(frames[: now + 1], repair_bytes[now] - 4) for now in range(8)]
    rng = np.random.default_rng(1)
    missing = []
    for _ in range(150):
        decoder = code.decoder()
        count = 0
        for packets in zip(frames, repairs, strict=True):
            known = decoder.add(*([None if rng.random() < 0.15 else each for each in part] for part in packets))
            count += sum(frame.count(None) for frame in known)
        missing.append(count)
    assert model.distortion(0, repair_bytes) == pytest.approx(np.mean(missing), rel=0.25)


@both
def test_it_beats_reed_solomon_at_high_loss_and_only_by_coarsening(kind):
    control = quality(PacketFEC(), protect(PacketFEC(foresight=1.5), 0.3, 0.2), 0.2)
    coarse = quality(kind(), protect(kind(), 0.3, 0.2), 0.2)
    exact = quality(kind(), protect(kind(coarsen=False), 0.3, 0.2), 0.2)
    assert coarse > max(control, exact) + 1


@both
@pytest.mark.parametrize(
    "options",
    [{"slice-max-mbs": 0}, {"slice-max-size": 150, "slice-max-mbs": 0}, {"keyint": 100}],
    ids=["whole frames", "slices by size", "a long GOP"],
)
def test_it_protects_a_file_that_was_encoded_in_another_way(kind, options, tmp_path):
    longer = carphone(20)
    made = encode_h264(longer, 250, options=options | {"constrained-intra": 0})
    path = tmp_path / "own.264"
    path.write_bytes(made.header + b"".join(map(nal.join, made.frames)))
    main = read_h264(path)
    sent = protect(kind(), 0.6, 0.1, main)
    shown = [[scheme.receive(each).luma for each in arrivals(sent, 0.1, 10)] for scheme in (kind(), Unprotected())]
    own, bare = (np.mean([psnr(longer.luma, luma) for luma in each]) for each in shown)
    assert own > bare + 1


@both
def test_a_stream_with_cabac_is_protected_as_it_is_with_a_warning(kind):
    main = encode_h264(clip(), 128, gop=8, options={"profile": "high"})
    with pytest.warns(UserWarning, match="cannot coarsen a stream with CABAC.*baseline profile"):
        sent = protect(kind(), 0.5, 0.1, main)
    assert sent == protect(kind(coarsen=False), 0.5, 0.1, main)
    lost = np.zeros(sent.shape, bool)
    lost[1, 4] = True
    assert np.array_equal(kind().receive(sent.without(lost)).luma, watch(main))


@both
def test_one_frame_and_a_clean_channel_are_served(kind):
    single = replace(stream(), frames=stream().frames[:1])
    assert protect(kind(), 0.5, 0.1, single).protection.frame_bytes.sum() == 0
    assert protect(kind(), 0.2, 0).protection.frame_bytes.sum() > 0


@both
def test_bad_input_is_named(kind):
    with pytest.raises(ValueError, match="budget is a number of bytes from 0 up, not -1"):
        kind().protect(stream(), None, -1, 0.1)
    with pytest.raises(ValueError, match="loss rate to plan for is at least 0 and below 1, not 10"):
        kind().protect(stream(), None, 100, 10)
    with pytest.raises(ValueError, match="overhead"):
        kind(overhead=-1)
    with pytest.raises(ValueError, match="must have all of its packets"):
        protect(kind(), 0.2, 0.1, stream().without(np.eye(*stream().shape, dtype=bool)))
    frames = list(stream().frames)
    frames[3] = (frames[3][0][:-3], *frames[3][1:])
    with pytest.raises(ValueError, match=r"frame 3: .*(cut|ends in the middle)"):
        protect(kind(), 0.2, 0.1, replace(stream(), frames=tuple(frames)))


def test_too_many_slices_a_bad_window_and_another_schemes_packets_are_named():
    small_slices = encode_h264(carphone(2, (272, 256)), qp=40, options={"slice-max-mbs": 1})
    with pytest.raises(ValueError, match="frame 0 has 272 slices, and Reed–Solomon covers at most 255"):
        protect(SLEP(coarsen=False), 0.2, 0.1, small_slices)
    for window in 0, 2.5, 16:
        with pytest.raises(ValueError, match=f"a window has 1 to 15 frames, not {window}"):
            LateSLEP(window=window)
    with pytest.raises(ValueError, match="another scheme must have sent them"):
        LateSLEP().receive(protect(SLEP(), 0.2, 0.1))
