"""Air density, and wind speed normalized to a reference density."""

import numpy as np
from numpy.typing import ArrayLike

from fleet_pipeline.core.arrays import Floats

REFERENCE_DENSITY_KG_M3 = 1.225
ZERO_CELSIUS_K = 273.15
DRY_AIR_J_KG_K = 287.05


def air_density(temperature_c: ArrayLike, pressure_hpa: ArrayLike) -> Floats:
    """Density of dry air in kg/m³, by the ideal gas law."""
    kelvin = np.asarray(temperature_c, float) + ZERO_CELSIUS_K
    return 100.0 * np.asarray(pressure_hpa, float) / (DRY_AIR_J_KG_K * kelvin)


def standard_pressure_hpa(altitude_m: ArrayLike) -> Floats:
    """Pressure of the standard atmosphere at a height above sea level."""
    return 1013.25 * (1.0 - 2.25577e-5 * np.asarray(altitude_m, float)) ** 5.25588


def normalized_wind_speed(
    wind_speed_ms: ArrayLike,
    density_kg_m3: ArrayLike,
    reference_kg_m3: float = REFERENCE_DENSITY_KG_M3,
) -> Floats:
    """The speed in m/s that carries the same power at the reference density: v·(ρ/ρ₀)^⅓.

    This is the normalization of IEC 61400-12-1 for pitch-controlled turbines.
    """
    ratio = np.asarray(density_kg_m3, float) / reference_kg_m3
    return np.asarray(wind_speed_ms, float) * np.cbrt(ratio)
