import numpy as np
import pandas as pd
import pytest

from dvclib import lab

RATES = [100, 200, 400, 800]


def line(scheme, offset=0.0, slope=3.0, rates=RATES):
    """A curve that has 30 + `offset` dB at 100 kb/s, and gains `slope` dB each time that the rate doubles."""
    psnr = 30 + offset + slope * np.log2(np.divide(rates, 100))
    return pd.DataFrame({"scheme": scheme, "kbps": rates, "psnr": psnr})


def framed(scheme, offsets):
    """Such a line for each frame, with that frame's offset."""
    lines = [line(scheme, offset).assign(frame=frame, point=RATES) for frame, offset in enumerate(offsets)]
    return pd.concat(lines)


def pair(gains, base=0):
    base = base + np.zeros(len(gains))
    return pd.concat([framed("old", base), framed("new", base + gains)])


def width(estimate):
    return estimate.high - estimate.low


def test_a_constant_offset_is_the_gain_whatever_the_shape_and_order():
    old = pd.DataFrame({"scheme": "old", "kbps": [400, 100, 900, 150], "psnr": [36, 28, 37, 33]})
    table = pd.concat([old, old.assign(scheme="new", psnr=old.psnr + 1.25)])
    gain = lab.bd_psnr(table, "new", "old")
    assert gain.mean == pytest.approx(1.25)
    assert np.isnan([gain.low, gain.high]).all()
    assert lab.bd_psnr(table, "old", "new").mean == pytest.approx(-1.25)


def test_two_lines_differ_by_their_gap_in_the_middle_of_the_shared_rates():
    table = pd.concat([line("old"), line("new", slope=4, rates=[200, 500, 3200])])
    # They share 200 to 800 kb/s. The middle is 400, two doublings from where they cross.
    assert lab.bd_psnr(table, "new", "old").mean == pytest.approx(2)


def test_a_line_that_is_higher_by_its_gain_for_a_doubling_needs_half_the_rate():
    table = pd.concat([line("old"), line("new", offset=3, rates=[70, 150, 600])])
    assert lab.bd_rate(table, "new", "old").mean == pytest.approx(-50)
    assert lab.bd_rate(table, "old", "new").mean == pytest.approx(100)


def test_the_rate_saved_is_the_mean_of_the_clips_percentages():
    halved = pd.concat([line("old"), line("new", 3)]).assign(clip="halved")
    same = pd.concat([line("old"), line("new")]).assign(clip="same")
    assert lab.bd_rate(pd.concat([halved, same]), "new", "old").mean == pytest.approx(-25)


def test_clips_are_compared_apart_and_then_averaged():
    easy = pd.concat([line("old", 10), line("new", 11)]).assign(clip="easy")
    hard = pd.concat([line("old", rates=[1000, 3000]), line("new", 3, rates=[1000, 3000])]).assign(clip="hard")
    assert lab.bd_psnr(pd.concat([easy, hard]), "new", "old").mean == pytest.approx(2)


def test_with_an_anchor_each_scheme_is_measured_over_its_own_shared_rates():
    table = pd.concat([line("anchor"), line("a", slope=4, rates=[100, 400]), line("b", slope=4, rates=[200, 800])])
    assert lab.bd_psnr(table, "b", "a").mean == pytest.approx(0)
    assert lab.bd_psnr(table, "b", "a", anchor="anchor").mean == pytest.approx(2 - 1)
    assert lab.bd_psnr(table, "b", "anchor", anchor="anchor").mean == pytest.approx(2)


def test_what_both_schemes_share_does_not_widen_the_interval():
    table = pair(np.full(40, 0.5), base=np.random.default_rng(0).normal(0, 5, 40))
    assert lab.bd_psnr(table, "new", "old", resamples=20) == pytest.approx((0.5, 0.5, 0.5))


def test_independent_frames_give_the_normal_interval_of_their_mean():
    gains = np.random.default_rng(0).normal(1, 2, 100)
    gain = lab.bd_psnr(pair(gains), "new", "old", block=1, resamples=600)
    half = 1.96 * gains.std() / np.sqrt(len(gains))
    assert gain.mean == pytest.approx(gains.mean())
    assert (gain.low, gain.high) == pytest.approx((gains.mean() - half, gains.mean() + half), abs=0.2 * half)


def test_frames_that_are_alike_count_as_one_when_drawn_in_blocks():
    gains = np.random.default_rng(0).normal(1, 2, 8)
    repeated = pair(gains.repeat(10))
    in_blocks = lab.bd_psnr(repeated, "new", "old", resamples=50)
    assert in_blocks == pytest.approx(lab.bd_psnr(pair(gains), "new", "old", block=1, resamples=50))
    assert width(in_blocks) > 2 * width(lab.bd_psnr(repeated, "new", "old", block=1, resamples=50))


def test_a_single_block_gives_an_interval_of_no_width():
    assert lab.bd_psnr(pair([1, 2, 6]), "new", "old", resamples=5) == pytest.approx((3, 3, 3))


def test_the_seed_moves_only_the_interval():
    table = pair(np.random.default_rng(0).normal(size=12))
    first, again, other = (lab.bd_psnr(table, "new", "old", block=1, resamples=10, seed=seed) for seed in (0, 0, 1))
    assert first == again
    assert first.mean == other.mean
    assert first.low != other.low


POINTS = pd.concat([line("old"), line("new", 1)], ignore_index=True)
FRAMES = pair([1, 2]).reset_index(drop=True)
APART = pd.concat([line("old"), line("new", rates=[800, 1600])])


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (POINTS.drop(columns="kbps"), {}, r"lacks \['kbps'\]"),
        (FRAMES.drop(columns="point"), {}, r"lacks \['point'\]"),
        (POINTS[:0].assign(clip="a"), {}, "no rows"),
        (line("old"), {}, r"the table has no scheme 'new', only \['old'\]"),
        (POINTS.assign(clip=POINTS.scheme), {}, "the clip old has no scheme 'new'"),
        (POINTS, {"anchor": "other"}, "no scheme 'other'"),
        (POINTS.replace(30.0, np.nan), {}, "psnr must hold finite numbers"),
        (FRAMES.replace(30.0, np.inf), {}, "psnr must hold finite numbers"),
        (POINTS.astype({"kbps": str}), {}, "kbps must hold finite numbers"),
        (POINTS.assign(kbps=POINTS.kbps - 100), {}, "above 0"),
        (FRAMES.assign(kbps=FRAMES.kbps - 100), {}, "above 0"),
        (FRAMES[:-1], {}, "new lacks frame 1 at the point 800"),
        (FRAMES.assign(point=np.nan), {}, "has no point"),
        (POINTS[:5], {}, "share no range of rates"),
        (APART, {}, "^new and old share no range of rates"),
        (APART.assign(clip="grey"), {}, "^grey is too plain or too short: new and old share no range"),
        (FRAMES, {"block": 0}, "block is a whole number"),
        (FRAMES, {"resamples": 2.5}, "resamples is a whole number"),
    ],
)
def test_a_bad_table_is_refused(table, options, message):
    with pytest.raises(ValueError, match=message):
        lab.bd_psnr(table, "new", "old", **options)


def test_a_line_is_read_exactly_between_and_beyond_its_points():
    rates = [25, 130, 400, 5000]
    assert lab.psnr_at(line("old")[::-1], rates) == pytest.approx(line("old", rates=rates).psnr.to_numpy())


def test_a_curve_can_be_straight_over_the_rate_itself_and_level_beyond_its_end():
    curve = pd.DataFrame({"kbps": [300, 0, 200], "psnr": [36, 30, 34]})
    rates = [0, 125, 275, 400]
    assert lab.psnr_at(curve, rates, log_rate=False) == pytest.approx([30, 32.5, 35.5, 38])
    assert lab.psnr_at(curve, rates, log_rate=False, extrapolate=False) == pytest.approx([30, 32.5, 35.5, 36])


def test_points_of_equal_rate_are_averaged():
    assert lab.psnr_at(POINTS, 200) == pytest.approx(33.5)


@pytest.mark.parametrize(
    ("curve", "kbps", "message"),
    [
        (POINTS.drop(columns="psnr"), 100, r"lacks \['psnr'\]"),
        (POINTS.assign(psnr=np.nan), 100, "finite numbers"),
        (POINTS.assign(kbps=100), 100, "two different rates"),
        (POINTS, [100, 0], "above 0"),
    ],
)
def test_a_bad_curve_or_rate_is_refused(curve, kbps, message):
    with pytest.raises(ValueError, match=message):
        lab.psnr_at(curve, kbps)
