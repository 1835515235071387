"""A farm's turbines as arrays, and how far apart places lie."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fleet_pipeline.core.arrays import Floats, Ints, Mask, row_median

_EARTH_RADIUS_M = 6_371_000.0


@dataclass(frozen=True)
class Layout:
    """One value per turbine in each field; NaN where it is not known."""

    ids: tuple[str, ...]
    rated_power_kw: Floats
    cut_in_ms: Floats
    cut_out_ms: Floats
    latitude: Floats
    longitude: Floats
    elevation_m: Floats
    hub_height_m: Floats
    rotor_diameter_m: Floats

    def __len__(self) -> int:
        return len(self.ids)

    def offsets_m(self) -> tuple[Floats, Floats]:
        """How far east and north turbine `j` stands of turbine `i`, at [i, j]."""
        latitude = np.radians(self.latitude)
        turn = np.radians((self.longitude[None, :] - self.longitude[:, None] + 180) % 360 - 180)
        east_m = _EARTH_RADIUS_M * turn * np.cos((latitude[None, :] + latitude[:, None]) / 2)
        return east_m, _EARTH_RADIUS_M * (latitude[None, :] - latitude[:, None])

    def nearest(self, count: int) -> Ints:
        """For each turbine, up to `count` others, nearest first.

        Turbines without a position come last, by their distance in the list.
        """
        order = np.arange(len(self))
        apart_in_list = np.abs(order[None, :] - order[:, None])
        distance_m = np.hypot(*self.offsets_m())
        distance_m = np.where(np.isnan(distance_m), 1e9 + apart_in_list, distance_m)
        np.fill_diagonal(distance_m, np.inf)
        return np.argsort(distance_m, axis=1, kind="stable")[:, : min(count, len(self) - 1)]


def layout_of(turbines: Mapping[str, Mapping[str, Any]]) -> Layout:
    """From each turbine's id and its values by name, in the sorted order of the ids."""
    ids = tuple(sorted(turbines))
    names = [field.name for field in fields(Layout) if field.name != "ids"]
    return Layout(ids, **{n: np.array([turbines[id_][n] for id_ in ids], float) for n in names})


def offset_m(
    latitude: ArrayLike, longitude: ArrayLike, origin: tuple[float, float]
) -> tuple[Floats, Floats]:
    """How far east and north of a nearby latitude and longitude."""
    turn_deg = (np.asarray(longitude, float) - origin[1] + 180) % 360 - 180
    north_m = _EARTH_RADIUS_M * np.radians(np.asarray(latitude, float) - origin[0])
    return _EARTH_RADIUS_M * np.radians(turn_deg) * np.cos(np.radians(origin[0])), north_m


def neighbours_median(values: Floats, neighbours: Ints, wanted: Mask | None = None) -> Floats:
    """Time × turbine: the median of the values of each turbine's `neighbours`.

    To save time, `wanted` may name the only places to fill; the rest are NaN.
    """
    medians = np.full(values.shape, np.nan, order="F")
    for turbine, others in enumerate(neighbours):
        if wanted is None:
            medians[:, turbine] = row_median(values[:, others])
        else:
            rows = np.flatnonzero(wanted[:, turbine])
            medians[rows, turbine] = row_median(values.T[np.ix_(others, rows)].T)
    return medians
