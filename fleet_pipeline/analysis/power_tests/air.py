"""Humid air at hub height."""

import numpy as np
from numpy.typing import ArrayLike

from fleet_pipeline.core.air import DRY_AIR_J_KG_K, ZERO_CELSIUS_K, air_density
from fleet_pipeline.core.arrays import Floats

_LAPSE_K_M = 0.0065
_STANDARD_C = 15.0
_GRAVITY_M_S2 = 9.80665
_VAPOUR_J_KG_K = 461.5


def humid_air_density(
    temperature_c: ArrayLike, pressure_hpa: ArrayLike, humidity_pct: ArrayLike
) -> Floats:
    """Density in kg/m³ at a relative humidity (Marchena 2017, equations 2-7 and 2-8)."""
    kelvin = np.asarray(temperature_c, float) + ZERO_CELSIUS_K
    vapour_pa = np.asarray(humidity_pct, float) / 100 * 2.05e-5 * np.exp(0.0631846 * kelvin)
    lighter = vapour_pa * (1 / DRY_AIR_J_KG_K - 1 / _VAPOUR_J_KG_K) / kelvin
    return air_density(temperature_c, pressure_hpa) - lighter


def temperature_above(temperature_c: ArrayLike, rise_m: float) -> Floats:
    """The temperature in °C so many metres higher, in the standard atmosphere."""
    return np.asarray(temperature_c, float) - _LAPSE_K_M * rise_m


def pressure_above(pressure_hpa: ArrayLike, temperature_c: ArrayLike, rise_m: float) -> Floats:
    """The pressure in hPa so many metres above where both were measured."""
    kelvin = np.asarray(temperature_c, float) + ZERO_CELSIUS_K
    power = _GRAVITY_M_S2 / (DRY_AIR_J_KG_K * _LAPSE_K_M)
    return np.asarray(pressure_hpa, float) * (1 - _LAPSE_K_M * rise_m / kelvin) ** power


def density_ratio_above(rise_m: float) -> float:
    """The density so many metres higher over that below, in the standard atmosphere."""
    above = pressure_above(1.0, _STANDARD_C, rise_m), temperature_above(_STANDARD_C, rise_m)
    return float(air_density(above[1], above[0]) / air_density(_STANDARD_C, 1.0))
