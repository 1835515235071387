"""Days and months on a farm's own clock."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleet_pipeline.core.arrays import Floats, Ints
from fleet_pipeline.core.panel import grid


@dataclass(frozen=True)
class Calendar:
    """The days, or the months, that a series of records falls in."""

    dates: pd.DatetimeIndex
    index: Ints
    """For each record, the place of its date."""
    records: Ints
    """How many records each whole day or month has: 138 or 150 when the clock changes."""

    def __len__(self) -> int:
        return len(self.dates)

    def sums(self, values: np.ndarray) -> Floats:
        """The sum of a series' known values on each date; NaN if it has none there."""
        known = np.isfinite(values)
        total = np.bincount(self.index[known], values[known], len(self))
        return np.where(self.counts(known) > 0, total, np.nan)

    def counts(self, mask: np.ndarray) -> Ints:
        return np.bincount(self.index[mask], minlength=len(self))


def calendar_of(times: pd.DatetimeIndex, timezone: str, unit: str) -> Calendar:
    """The days (`unit` "D") or months ("M") of 10-minute records."""
    dates, index = numbered_dates(times, timezone, unit)
    margin = pd.Timedelta(days=32)
    around, place = numbered_dates(grid(times[0] - margin, times[-1] + margin), timezone, unit)
    return Calendar(pd.DatetimeIndex(dates), index, np.bincount(place)[around.searchsorted(dates)])


def numbered_dates(times: pd.DatetimeIndex, timezone: str, unit: str) -> tuple[np.ndarray, Ints]:
    """The days or months that the times fall in, in order, and each time's place among them."""
    day = local_dates(times, timezone, "D")
    # Far fewer to convert and to sort: only the first of each run of one day.
    first = np.flatnonzero(np.append(True, day[1:] != day[:-1])[: len(day)])
    dates, place = np.unique(day[first].astype(f"datetime64[{unit}]"), return_inverse=True)
    return dates.astype("datetime64[s]"), place.repeat(np.diff(first, append=len(day)))


def local_dates(times: pd.DatetimeIndex, timezone: str, unit: str) -> np.ndarray:
    return times.tz_convert(timezone).tz_localize(None).to_numpy().astype(f"datetime64[{unit}]")
