"""Rate–distortion curves, compared at equal rate."""

from collections.abc import Callable, Sequence
from numbers import Integral
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from dvclib._types import Array
from dvclib.lab.report.estimates import Estimate


class _Curve(NamedTuple):
    kbps: Array  # rising
    psnr: Array


class _Resampling(NamedTuple):
    block: int
    resamples: int
    seed: int


class _NoOverlapError(Exception):
    """Two curves share no range of the quantity that it names."""


_Measure = Callable[[_Curve, _Curve], float]  # of a test curve against a reference


def bd_psnr(
    table: pd.DataFrame,
    scheme: str,
    over: str,
    *,
    anchor: str | None = None,
    block: int = 10,
    resamples: int = 200,
    seed: int = 0,
) -> Estimate:
    """The Bjøntegaard difference in dB of one scheme over another, with a 95 % bootstrap interval.

    It is the mean gap between their curves, over the logarithm of the rates that both reach. The curves are piecewise
    cubic (PCHIP). For the interval, blocks of consecutive frames are drawn with replacement, the same for each scheme.

    Args:
        table: Has the columns `scheme`, `kbps` and `psnr`. Each row is a point of a curve, and the interval's ends are
            NaN. With the columns `frame` and `point`, each row is instead one numbered frame at one setting, such as a
            QP, and a point of a curve is the mean of its frames. With a column `clip`, the result is the clips' mean.
        scheme: The scheme whose gain is wanted.
        over: Its rival.
        anchor: A third scheme. Both are then measured against it, and the result is the difference of their gains. So
            the gains of a chain of improvements add up, even where their curves span different rates.
        block: How many consecutive frames are drawn together, since neighbours are alike. A clip that fits into one
            block gives an interval of no width.
        resamples: How often to draw.
        seed: Seeds the draws.

    Examples:
        >>> old = pd.DataFrame({"scheme": "old", "kbps": [100, 200, 400], "psnr": [30, 33, 36]})
        >>> new = old.assign(scheme="new", kbps=old.kbps / 2)  # the same quality from half the rate
        >>> f"{bd_psnr(pd.concat([old, new]), 'new', over='old'):.2f}"
        '3.00'
    """
    return _compare(table, scheme, over, anchor, _Resampling(block, resamples, seed), _psnr_gain)


def bd_rate(
    table: pd.DataFrame, scheme: str, over: str, *, block: int = 10, resamples: int = 200, seed: int = 0
) -> Estimate:
    """The Bjøntegaard difference in rate at equal PSNR, in per cent, with the arguments and the interval of `bd_psnr`.

    It is taken over the PSNRs that both curves reach, and is negative if `scheme` needs less rate.

    Examples:
        >>> old = pd.DataFrame({"scheme": "old", "kbps": [100, 200, 400], "psnr": [30, 33, 36]})
        >>> new = old.assign(scheme="new", kbps=0.75 * old.kbps)
        >>> f"{bd_rate(pd.concat([old, new]), 'new', over='old'):.1f}"
        '-25.0'
    """
    return _compare(table, scheme, over, None, _Resampling(block, resamples, seed), _rate_change)


def _compare(
    table: pd.DataFrame, scheme: str, over: str, anchor: str | None, resampling: _Resampling, measure: _Measure
) -> Estimate:
    for name, count in {"block": resampling.block, "resamples": resampling.resamples}.items():
        if not isinstance(count, Integral) or count < 1:
            raise ValueError(f"{name} is a whole number of at least 1, not {count!r}")
    by_frame = "frame" in table
    _check_columns(table, ["scheme", "kbps", "psnr", "point"] if by_frame else ["scheme", "kbps", "psnr"])

    def mean_gains(test: str, reference: str) -> Array:
        clips = table.groupby("clip", sort=False, dropna=False, observed=True) if "clip" in table else [(None, table)]
        gains = [_gains(rows, clip, test, reference, resampling, measure) for clip, rows in clips]
        return np.mean(gains, axis=0)

    gains = mean_gains(scheme, over) if anchor is None else mean_gains(scheme, anchor) - mean_gains(over, anchor)
    measured = float(gains[0])
    if not by_frame:
        return Estimate(measured, np.nan, np.nan)
    low, high = np.percentile(gains[1:], [2.5, 97.5])
    return Estimate(measured, float(low), float(high))


def psnr_at(curve: pd.DataFrame, kbps: ArrayLike, *, log_rate: bool = True, extrapolate: bool = True) -> Array:
    """The PSNR of one curve at other rates, by straight lines between its points.

    Args:
        curve: A row for each point, with the columns `kbps` and `psnr`. Points of equal rate are averaged.
        kbps: The rates.
        log_rate: Whether the lines are straight over the logarithm of the rate, as a source codec's curve nearly is.
            Otherwise they are straight over the rate itself, which may then be 0.
        extrapolate: Whether the end segments go on beyond the curve's ends. Otherwise the curve stays level there.

    Examples:
        >>> curve = pd.DataFrame({"kbps": [100, 400], "psnr": [30, 36]})
        >>> psnr_at(curve, [200, 800]).round(2).tolist()
        [33.0, 39.0]
        >>> psnr_at(curve, [200, 800], log_rate=False, extrapolate=False).tolist()
        [32.0, 36.0]
    """
    _check_columns(curve, ["kbps", "psnr"])
    _check_numbers(curve, ["kbps", "psnr"])
    points = curve.groupby("kbps").psnr.mean()
    measured = np.asarray(points.index, float)
    wanted = np.asarray(kbps, float)
    if log_rate:
        measured = np.log(_positive_rates(measured))
        wanted = np.log(_positive_rates(wanted))
    if not extrapolate:
        return np.interp(wanted, measured, points)
    if len(points) < 2:
        raise ValueError(f"a curve needs at least two different rates, not {len(points)}")
    return make_interp_spline(measured, points, k=1)(wanted)


def _gains(
    table: pd.DataFrame, clip: object, scheme: str, over: str, resampling: _Resampling, measure: _Measure
) -> Array:
    """The difference on one clip: first as measured, and then from each resample, if there are frames to draw."""
    test_rows = _rows_of(table, clip, scheme)
    reference_rows = _rows_of(table, clip, over)
    if "frame" in table:
        _check_same_frames(test_rows, reference_rows)
        tests = _resampled_curves(test_rows, *resampling)
        references = _resampled_curves(reference_rows, *resampling)
    else:
        tests = [_averaged_curve(test_rows)]
        references = [_averaged_curve(reference_rows)]

    try:
        return np.array(list(map(measure, tests, references)))
    except _NoOverlapError as quantity:
        cause = "" if clip is None else f"{clip} is too plain or too short: "
        raise ValueError(f"{cause}{scheme} and {over} share no range of {quantity}") from None


def _psnr_gain(test: _Curve, reference: _Curve) -> float:
    import bjontegaard  # It loads pyplot, which is slow.

    _check_overlap(test.kbps, reference.kbps, "rates")
    return bjontegaard.bd_psnr(*reference, *test, "pchip", require_matching_points=False, min_overlap=0)


def _rate_change(test: _Curve, reference: _Curve) -> float:
    import bjontegaard

    test = _worthwhile(test)
    reference = _worthwhile(reference)
    _check_overlap(test.psnr, reference.psnr, "PSNRs")
    return bjontegaard.bd_rate(*reference, *test, "pchip", require_matching_points=False, min_overlap=0)


def _worthwhile(curve: _Curve) -> _Curve:
    """Without the points that are no better than a cheaper one, so that each PSNR has one rate."""
    best_so_far = np.maximum.accumulate(curve.psnr)
    rises = np.diff(best_so_far, prepend=-np.inf) > 0
    return _Curve(curve.kbps[rises], curve.psnr[rises])


def _check_overlap(test: Array, reference: Array, quantity: str) -> None:
    if max(test[0], reference[0]) >= min(test[-1], reference[-1]):
        raise _NoOverlapError(quantity)


def _averaged_curve(rows: pd.DataFrame) -> _Curve:
    points = rows.groupby("kbps").psnr.mean()
    return _Curve(_positive_rates(points.index), points.to_numpy(float))


def _resampled_curves(rows: pd.DataFrame, block: int, resamples: int, seed: int) -> list[_Curve]:
    """One scheme's curve as measured, and then from each resample."""
    groups = rows.assign(count=1).groupby([rows.frame // block, "point"], observed=True)
    sums = groups[["kbps", "psnr", "count"]].sum().unstack()  # a row for each block, and a column for each point
    blocks = len(sums)

    # How often each block counts. Every scheme starts from the same seed, which pairs their resamples.
    draws = np.random.default_rng(seed).multinomial(blocks, [1 / blocks] * blocks, resamples)
    weights = np.vstack([np.ones(blocks), draws])
    frames = weights @ sums["count"].to_numpy()
    mean_kbps = weights @ sums["kbps"].to_numpy() / frames
    mean_psnr = weights @ sums["psnr"].to_numpy() / frames

    curves = []
    for kbps, psnr in zip(_positive_rates(mean_kbps), mean_psnr, strict=True):
        rising, order = np.unique(kbps, return_index=True)  # Of points with equal rates, the first stays.
        curves.append(_Curve(rising, psnr[order]))
    return curves


def _rows_of(table: pd.DataFrame, clip: object, scheme: str) -> pd.DataFrame:
    rows = table[table.scheme == scheme]
    if rows.empty:
        where = "the table" if clip is None else f"the clip {clip}"
        raise ValueError(f"{where} has no scheme {scheme!r}, only {table.scheme.unique().tolist()}")
    _check_numbers(rows, ["kbps", "psnr", "frame"] if "frame" in rows else ["kbps", "psnr"])
    return rows


def _check_same_frames(*schemes: pd.DataFrame) -> None:
    frames = set().union(*(rows.frame for rows in schemes))
    for rows in schemes:
        if rows.point.isna().any():
            raise ValueError(f"a row of {rows.scheme.iloc[0]} has no point")
        for point, own in rows.groupby("point", observed=True).frame:
            missing = frames - set(own)
            if missing:
                raise ValueError(
                    f"every point needs the same frames, but {rows.scheme.iloc[0]} lacks frame {min(missing)} "
                    f"at the point {point}"
                )


def _check_columns(table: pd.DataFrame, names: Sequence[str]) -> None:
    missing = [name for name in names if name not in table]
    if missing:
        raise ValueError(f"the table needs the columns {list(names)}, and lacks {missing}")
    if table.empty:
        raise ValueError("the table has no rows")


def _check_numbers(table: pd.DataFrame, names: Sequence[str]) -> None:
    for name in names:
        column = table[name]
        if not pd.api.types.is_numeric_dtype(column) or column.isna().any() or np.isinf(column).any():
            raise ValueError(f"the column {name} must hold finite numbers")


def _positive_rates(kbps: ArrayLike) -> Array:
    rates = np.asarray(kbps, float)
    if not (np.isfinite(rates) & (rates > 0)).all():
        raise ValueError("rates must be finite and above 0, since curves are compared over their logarithm")
    return rates
