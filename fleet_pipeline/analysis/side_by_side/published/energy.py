"""Annual energy and its uncertainty for Rayleigh winds (IEC 61400-12-1, with annex E)."""

import numpy as np
import pandas as pd

from fleet_pipeline.analysis.power_tests.energy import (
    RAYLEIGH_MEANS_MS,
    Weibull,
    bin_hours,
    point_hours,
)
from fleet_pipeline.analysis.power_tests.uncertainty import energy_uncertainty_mwh
from fleet_pipeline.core.arrays import Floats, divide

_WINDS = tuple(Weibull.rayleigh(mean_ms) for mean_ms in RAYLEIGH_MEANS_MS)


def annual_mwh(wind_ms: Floats, power_kw: Floats) -> Floats:
    """For each mean wind."""
    return np.array([point_hours(wind_ms, wind) @ power_kw / 1000 for wind in _WINDS])


def uncertainty_mwh(wind_ms: Floats, a_kw: Floats, b_kw: Floats) -> Floats:
    """For each mean wind, from the bins' uncertainties of categories A and B."""
    parts_mwh = [energy_uncertainty_mwh(bin_hours(wind_ms, wind), a_kw, b_kw) for wind in _WINDS]
    return np.linalg.norm(parts_mwh, axis=1)


def energy_table(bins: pd.DataFrame) -> pd.DataFrame:
    """From bins that run to cut-out. Those not `valid` take the assumed curve's power."""
    valid = bins["valid"].to_numpy(bool)
    wind_ms, assumed_kw = bins["wind_speed_ms"].to_numpy(), bins["assumed_kw"].to_numpy()
    power_kw = np.where(valid, bins["power_kw"], assumed_kw)
    measured = slice(valid.argmax(), len(valid) - valid[::-1].argmax())
    a_kw, b_kw = (
        np.where(valid, np.hypot(bins[f"{kind}1_kw"], bins[f"{kind}2_kw"]), 0) for kind in "ab"
    )
    measured_mwh = annual_mwh(wind_ms[measured], power_kw[measured])
    extrapolated_mwh, assumed_mwh = annual_mwh(wind_ms, power_kw), annual_mwh(wind_ms, assumed_kw)
    sigma_mwh = uncertainty_mwh(wind_ms[measured], a_kw[measured], b_kw[measured])
    return pd.DataFrame(
        {
            "mean_wind_speed_ms": np.array(RAYLEIGH_MEANS_MS, float),
            "measured_mwh": measured_mwh,
            "extrapolated_mwh": extrapolated_mwh,
            "assumed_mwh": assumed_mwh,
            "aep_change_pct": 100 * (divide(extrapolated_mwh, assumed_mwh) - 1),
            "uncertainty_mwh": sigma_mwh,
            "uncertainty_pct": 100 * divide(sigma_mwh, measured_mwh),
        }
    )
