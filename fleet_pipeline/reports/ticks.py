"""Round places along an axis, with their labels."""

import math
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from fleet_pipeline.reports import wording

Ticks = Sequence[tuple[float, str]]
COMPASS = ((0, "N 0"), (90, "E 90"), (180, "S 180"), (270, "W 270"), (360, "N 360"))
_MOST_NUMBER_STEPS = 6
_MOST_TIME_STEPS = 5.5
# By NumPy's unit of time: its length in days, and how many of it make a round step.
_TIME_STEPS = {
    "m": (1 / 1440, (10, 30)),
    "h": (1 / 24, (1, 2, 3, 6, 12)),
    "D": (1, (1, 2, 4, 7, 14)),
    "M": (30.4, (1, 2, 3, 6)),
    "Y": (365.25, (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000)),
}


def number_ticks(low: float, high: float) -> Ticks:
    """At multiples of 1, 2 or 5 times a power of ten."""
    least = (high - low) / _MOST_NUMBER_STEPS
    power = 10.0 ** math.floor(math.log10(least))
    step = next((n * power for n in (1, 2, 5) if n * power >= least), 10 * power)
    digits = max(0, -math.floor(math.log10(step) + 1e-6))
    places = (n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1))
    return [(at, wording.number(round(at, digits), digits)) for at in places]


def time_ticks(low: float, high: float) -> Ticks:
    """For an axis in days since 1970."""
    unit, count = next(
        (unit, count)
        for unit, (days, counts) in _TIME_STEPS.items()
        for count in counts
        if count * days * _MOST_TIME_STEPS >= high - low
    )
    ends = (86_400 * np.array([low, high])).astype("datetime64[s]")
    first, last = ends.astype(f"datetime64[{unit}]").astype(int)
    times = np.arange(first // count * count, last + 1, count).astype(f"datetime64[{unit}]")
    seconds = times.astype("datetime64[s]")
    return [(at.astype(float) / 86_400, _time_label(at.item(), unit)) for at in seconds]


def _time_label(at: datetime, unit: str) -> str:
    if unit in ("M", "Y"):
        return f"{at:%b %Y}"
    return f"{at:%H:%M}" if at.hour or at.minute else f"{at.day} {at:%b}"
