"""Each day's wind direction by each sensor."""

import numpy as np

from fleet_pipeline.analysis.sensors import operation
from fleet_pipeline.analysis.sensors.days import FEWEST_RECORDS, by_day
from fleet_pipeline.analysis.sensors.finding import DIRECTIONS
from fleet_pipeline.core.angles import wrap_deg
from fleet_pipeline.core.arrays import Floats, Ints, count
from fleet_pipeline.core.panel import Panel
from fleet_pipeline.core.weather import Weather


def summarize_directions(panel: Panel, weather: Weather, rows: Ints) -> dict[str, Floats]:
    """Each day's mean direction by each sensor, and by the reanalysis.

    Turbines run at different hours, so each direction is the farm's mean for the day plus the
    sensor's lead over the farm. They can then be compared as if taken from the same records.
    """
    # An idle nacelle need not face the wind, and the reanalysis is lost in a calm.
    running = operation.running(panel)
    sensors = [np.where(running, panel[signal], np.nan) for signal in DIRECTIONS]
    outside = np.where(weather.wind_speed_ms > 4, weather.wind_direction_deg, np.nan)
    radians = np.vstack([*(each.T for each in sensors), outside]).T * (np.pi / 180)
    angles = by_day(radians.astype(np.float32), rows)
    known = np.isfinite(angles)
    arrows = np.zeros_like(angles, np.complex64)
    np.copyto(arrows.real, np.cos(angles), where=known)
    np.copyto(arrows.imag, np.sin(angles), where=known)

    fullest = count(known[:, :, :-1], axis=1).argmax(axis=1)
    farm = arrows[np.arange(len(arrows)), :, fullest]
    for _ in range(2):
        leads = _unit(_leads(arrows, farm))
        farm = _unit((arrows[:, :, :-1] @ leads[:, :-1, None].conj())[:, :, 0])
    leads = _leads(arrows, farm)
    direction_deg = wrap_deg(np.angle(leads * farm.sum(axis=1, keepdims=True), deg=True))
    shared = count(known & (farm != 0)[:, :, None], axis=1)
    direction_deg[shared < FEWEST_RECORDS] = np.nan
    wind, nacelle = np.split(direction_deg[:, :-1], 2, axis=1)
    return {
        "wind_direction_deg": wind,
        "nacelle_direction_deg": nacelle,
        "reanalysis_direction_deg": np.broadcast_to(direction_deg[:, -1:], wind.shape),
    }


def _leads(arrows: np.ndarray, farm: np.ndarray) -> np.ndarray:
    """Day × sensor: the sum of its arrows, each turned back by the farm's of the same record."""
    return (farm.conj()[:, None, :] @ arrows)[:, 0]


def _unit(arrows: np.ndarray) -> np.ndarray:
    return arrows * (1 / np.maximum(np.abs(arrows), 1e-9))
