"""Wind distributions, and a curve's annual energy in them."""

from dataclasses import dataclass
from math import gamma
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fleet_pipeline.analysis.power_tests.curves import (
    WIDTH_MS,
    checked_curve,
    running_curve,
    without_gaps,
)
from fleet_pipeline.core.arrays import Floats

# The standard's year, and the contracts'. The long-term estimates count 8,766 hours.
TEST_YEAR_HOURS = 8760
# The mean speeds of the Rayleigh winds for which the standard states the annual energy.
RAYLEIGH_MEANS_MS = range(4, 12)


@dataclass(frozen=True)
class Weibull:
    """The distribution of a site's wind speeds."""

    scale_ms: float
    shape: float

    @classmethod
    def rayleigh(cls, mean_ms: float) -> Self:
        return cls(mean_ms / gamma(1.5), 2.0)

    @property
    def mean_ms(self) -> float:
        return self.scale_ms * gamma(1 + 1 / self.shape)

    def below(self, speed_ms: ArrayLike) -> Floats:
        """The share of the time with less wind."""
        return 1 - np.exp(-((np.maximum(speed_ms, 0.0) / self.scale_ms) ** self.shape))

    def density(self, speed_ms: ArrayLike) -> Floats:
        """The share of the time for each m/s."""
        relative = np.maximum(speed_ms, 1e-9) / self.scale_ms
        rate = self.shape / self.scale_ms * relative ** (self.shape - 1)
        return rate * (1 - self.below(speed_ms))


def weibull_fit(wind_speed_ms: ArrayLike) -> Weibull:
    """By Justus's method, from the mean and spread (van der Velde 2016, equations 3.1 and 3.2)."""
    speed = np.asarray(wind_speed_ms, float)
    speed = speed[speed >= 0]
    if len(speed) < 2 or np.ptp(speed) == 0:
        raise ValueError("a Weibull fit needs speeds that differ")
    shape = float((speed.std(ddof=1) / speed.mean()) ** -1.086)
    return Weibull(float(speed.mean()) / gamma(1 + 1 / shape), shape)


def bin_hours(speed_ms: Floats, wind: Weibull) -> Floats:
    """The hours a year between each of a curve's speeds and the one before, or a bin below."""
    return TEST_YEAR_HOURS * np.diff(wind.below(np.append(speed_ms[0] - WIDTH_MS, speed_ms)))


def point_hours(speed_ms: Floats, wind: Weibull, cut_out_ms: float | None = None) -> Floats:
    """The hours for which each point of a curve counts in the standard's sum of trapezoids."""
    between = bin_hours(speed_ms, wind)
    hours = (between + np.append(between[1:], 0.0)) / 2
    if cut_out_ms is not None:
        beyond = float(wind.below(cut_out_ms) - wind.below(speed_ms[-1]))
        hours[-1] += TEST_YEAR_HOURS * max(beyond, 0.0)
    return hours


def annual_energy_mwh(
    curve_speed_ms: ArrayLike,
    curve_power_kw: ArrayLike,
    wind: Weibull,
    *,
    cut_out_ms: float | None = None,
) -> float:
    """AEP in 8,760 hours, with no power outside the curve (Marchena 2017, equation 3-6).

    With `cut_out_ms` it is the extrapolated AEP: the last power holds up to that speed.
    """
    speed, power = checked_curve(curve_speed_ms, curve_power_kw)
    return float(point_hours(speed, wind, cut_out_ms) @ power) / 1000


def table_hours(speed_ms: Floats, wind: Weibull) -> Floats:
    """The hours that a contract's table gives each of its speeds, which must have no gaps."""
    return TEST_YEAR_HOURS * wind.density(speed_ms) * np.gradient(speed_ms)


def contract_energy_mwh(
    curve_speed_ms: ArrayLike, curve_power_kw: ArrayLike, wind: Weibull
) -> float:
    """AEP as contracts tabulate it: each power times its hours (Marchena 2017, equation 2-18)."""
    speed, power = without_gaps(*running_curve(curve_speed_ms, curve_power_kw))
    return float(table_hours(speed, wind) @ power) / 1000
