"""Curtailment: power held at a level below what the wind would give."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from fleet_pipeline.analysis.flags.series import NEGLIGIBLE, Series
from fleet_pipeline.core import spells
from fleet_pipeline.core.arrays import Floats, Mask, divide, shifted
from fleet_pipeline.core.panel import RECORDS_PER_HOUR

_HIGHEST_CAP = 0.97
_LOWEST_CAP = 0.02
# A cap outlives a lull of this length, if the power never passes it meanwhile.
_LONGEST_LULL = 12 * RECORDS_PER_HOUR


def level_records(power_kw: Floats, rated_kw: float) -> Mask:
    """Three or more records in a row at nearly one power, short of rated."""
    before, own, after = power_kw[:-2], power_kw[1:-1], power_kw[2:]
    range_kw = np.maximum(np.maximum(before, own), after)
    range_kw -= np.minimum(np.minimum(before, own), after)
    middle = np.zeros(len(power_kw), bool)
    middle[1:-1] = range_kw <= _tolerance_kw(own, rated_kw)
    middle &= (power_kw > _LOWEST_CAP * rated_kw) & (power_kw < _HIGHEST_CAP * rated_kw)
    return spells.widened(middle, 1, 1)


def limits_kw(setpoint_kw: Floats, power_kw: Floats, rated_kw: float) -> Floats:
    """The setpoint where it is a limit below rated power; NaN elsewhere.

    Some controllers log the power they aim for, which follows the wind and falls to zero at any
    stop. Such a signal is a limit only where it stays put, above zero.
    """
    lowered = (setpoint_kw >= 0) & (setpoint_kw < _HIGHEST_CAP * rated_kw)
    if not lowered.any():
        return np.full(len(lowered), np.nan)
    steady = (setpoint_kw == shifted(setpoint_kw, 1)) | (setpoint_kw == shifted(setpoint_kw, -1))
    part_load = (power_kw > 0.1 * rated_kw) & (power_kw < 0.8 * rated_kw) & (setpoint_kw >= 0)
    if (lowered & ~steady)[part_load].sum() > part_load.sum() / 2:
        lowered &= steady & (setpoint_kw > 0.1 * rated_kw)
    return np.where(lowered, setpoint_kw, np.nan)


def held_by_setpoint(series: Series, limit_kw: Floats) -> Mask:
    """Power at a lowered setpoint that the wind would pass."""
    if np.isnan(limit_kw).all():
        return np.zeros(len(limit_kw), bool)
    reach_kw = _tolerance_kw(limit_kw, series.rated_kw)
    at_limit = np.abs(series.power_kw - limit_kw) <= reach_kw
    # A limit set or lifted within the interval leaves the power above its last value.
    near_limit = series.power_kw >= 0.85 * limit_kw - reach_kw
    obeyed = series.power_kw <= limit_kw + 2 * reach_kw
    pressing = series.expected_kw > limit_kw + NEGLIGIBLE * series.rated_kw
    ordered_off = limit_kw <= NEGLIGIBLE * series.rated_kw
    running = series.producing | ordered_off
    held = pressing & near_limit & (obeyed | (series.deviation < -3))
    return running & (held | at_limit & ~ordered_off)


def plateaus(series: Series) -> Mask:
    """Power that stays level while the curve says more, and the nearby records at that level."""
    sure = _sure_plateaus(series, level_records(series.power_kw, series.rated_kw))
    if sure.any():
        sure &= ~_scaled_down(series, sure)
    if not sure.any():
        return sure
    forward = _held_since(series, sure, slice(None))
    backward = _held_since(series, sure, slice(None, None, -1))[::-1]
    held = sure | forward | backward
    # The records in which the cap comes and goes are only partly held.
    return held | spells.widened(held, 1, 1) & series.producing & (series.deviation < -2)


def export_limit(farm: Sequence[Series], running: Mask) -> Mask:
    """Time × turbine: below its curve while the farm's total is level, as a grid limit holds it."""
    total = replace(
        farm[0],
        power_kw=_total(series.power_kw for series in farm),
        expected_kw=_total(
            np.where(runs, series.expected_kw, series.power_kw)
            for series, runs in zip(farm, running.T, strict=True)
        ),
        scatter_kw=_total(series.scatter_kw for series in farm) + 1e-9,
        rated_kw=sum(series.rated_kw for series in farm),
    )
    below = np.stack([each.power_kw < each.expected_kw - each.scatter_kw for each in farm]).T
    return plateaus(total)[:, None] & running & below


def _total(series: Iterable[Floats]) -> Floats:
    """The sum of the known values at each record."""
    return reduce(np.add, (np.where(np.isnan(values), 0.0, values) for values in series))


def _sure_plateaus(series: Series, level: Mask) -> Mask:
    """The level spells in which the curve moves far more than the power does.

    In a steady wind any turbine is level. The deeper and longer a spell, the less proof it needs.
    """
    starts, ends = spells.bounds(level)
    records = ends - starts
    wanted_kw, seen_kw = (
        spells.sums(np.fmax(np.abs(np.diff(kw)), 0), starts, ends - 1)
        for kw in (series.expected_kw, series.power_kw)
    )
    deep = spells.sums(series.deviation < -3, starts, ends) >= 2
    below = spells.sums(np.nan_to_num(series.deviation), starts, ends) < -0.5 * records
    at_rated = spells.sums(series.expected_kw > 0.95 * series.rated_kw, starts, ends)
    keep = deep & (wanted_kw > np.where(records >= 6, 4, 10) * seen_kw)
    keep |= deep & (at_rated >= np.maximum(records / 2, 4))
    keep |= below & (records >= 6) & (wanted_kw > 12 * seen_kw)
    return spells.from_bounds(starts[keep], ends[keep], len(level))


def _scaled_down(series: Series, level: Mask) -> Mask:
    """Spells in which the whole curve is lowered by one factor, as by ice.

    Its top is then level too. Under a cap, the curve below the cap stays as it was.
    """
    share = divide(series.power_kw, series.expected_kw)
    short = series.producing & (series.deviation < -2)
    starts, ends = spells.bounds(spells.containing(spells.bridged(short, 2), level))
    scaled = np.zeros(len(level), bool)
    for start, end in zip(starts, ends, strict=True):
        rows = slice(start, end)
        if not level[rows].any():
            continue
        top_kw = np.median(series.power_kw[rows][level[rows]])
        lower = short[rows] & ~level[rows] & (series.power_kw[rows] < 0.92 * top_kw)
        alike = np.abs(share[rows][lower] * series.rated_kw / top_kw - 1) < 0.2
        scaled[rows] = alike.sum() >= max(3, lower.sum() / 2)
    return scaled


def _held_since(series: Series, sure: Mask, order: slice) -> Mask:
    """Going one way in time from each sure plateau, the records that its cap still holds."""
    power_kw, expected_kw = series.power_kw[order], series.expected_kw[order]
    last_sure = spells.latest(sure[order])
    cap_kw = np.where(last_sure >= 0, power_kw[last_sure], np.nan)
    reach_kw = 2 * _tolerance_kw(cap_kw, series.rated_kw)
    lifted = power_kw > cap_kw + reach_kw
    in_force = spells.since(sure[order], lifted)
    in_force &= np.arange(len(sure)) - last_sure <= _LONGEST_LULL
    # Gusts are clipped before the mean reaches the cap.
    clipped = (power_kw >= 0.85 * cap_kw) & (expected_kw > power_kw + reach_kw / 2)
    # Taking only those that the curve passes would count its scatter as a loss.
    at_cap = np.abs(power_kw - cap_kw) <= reach_kw / 2
    return in_force & (clipped | at_cap)


def _tolerance_kw(level_kw: Floats, rated_kw: float) -> Floats:
    return 0.004 * rated_kw + 0.012 * level_kw
