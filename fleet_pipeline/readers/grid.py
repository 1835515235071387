"""Picks a farm's point from a reanalysis grid."""

import numpy as np

from fleet_pipeline.core.errors import UnreadableFile
from fleet_pipeline.core.layout import offset_m

# The coarsest grids in use have a point within this distance of any place.
_FARTHEST_KM = 200.0


def nearest_point(
    latitude: np.ndarray, longitude: np.ndarray, position: tuple[float, float] | None
) -> int:
    """The index of the point nearest to `position`. Longitudes may run from 0 to 360."""
    if position is None:
        if len(np.unique(latitude)) > 1 or len(np.unique(longitude)) > 1:
            raise UnreadableFile(
                "It holds several grid points. Give the turbines a `latitude` and `longitude` "
                "in fleet.toml, so that the nearest can be taken."
            )
        return 0
    distance_km = np.hypot(*offset_m(latitude, longitude, position)) / 1000
    nearest = int(np.nanargmin(distance_km))
    if distance_km[nearest] > _FARTHEST_KM:
        raise UnreadableFile(
            f"Its nearest grid point, {latitude[nearest]:g}° N, {longitude[nearest]:g}° E, is "
            f"{distance_km[nearest]:,.0f} km from the farm. Download it for the farm's position, "
            "or mend the turbines' `latitude` and `longitude` in fleet.toml."
        )
    return nearest
