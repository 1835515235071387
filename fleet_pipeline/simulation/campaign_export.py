"""Writes a made campaign as a project that `fleet run` takes."""

import json

import numpy as np
import pandas as pd

from fleet_pipeline.config.project import Project
from fleet_pipeline.simulation import campaign as made
from fleet_pipeline.simulation.export import FARM_KEY, TRUTH_FILE
from fleet_pipeline.simulation.farm import METRES_PER_DEGREE

_ORIGIN = 52.0, 5.0
_SETTINGS = """\
# A made campaign. T01 falls {shortfall_pct:g} % short of its warranted curve, and T02 does not.
[farms.{key}]
price_per_mwh = 70.0
currency = "EUR"
turbines = [
  {{ id = "T01", {T01}, {size} }},
  {{ id = "T02", {T02}, {size} }},
]

[[farms.{key}.power_tests]]
name = "warranty"
turbines = ["T01"]
start = {start}
mast = "reference"
lidar = "lidar"
position = {{ {mast} }}
calibration = {{ mast = "turbine_place" }}
envelope = {{ turbulence = [0.05, 0.16], shear = [0.0, 0.3] }}
site = {{ weibull_scale_ms = 9.0, weibull_shape = 2.1 }}
# Most contracts say "deduct", which gives the supplier the benefit of the doubt.
warranty = {{ level_pct = 100, uncertainty = "ignore", years = 5 }}
{curve}

[[farms.{key}.power_tests]]
name = "both_by_nacelle"
instrument = "nacelle"
site = {{ weibull_scale_ms = 9.0, weibull_shape = 2.1, turbulence = 0.105, shear = 0.17 }}
{curve}
"""


def write_campaign(project: Project, campaign: made.MadeCampaign) -> None:
    inbox = project.inbox(FARM_KEY)
    files = {
        inbox / "mast" / "reference" / "mast.csv": campaign.mast,
        inbox / "mast" / "turbine_place" / "mast.csv": campaign.turbine_place_mast,
        inbox / "lidar" / "lidar.csv": campaign.lidar,
        inbox / "scada" / "scada.csv": campaign.scada,
        project.notes(FARM_KEY) / "terrain.csv": _terrain(),
    }
    for path, table in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        digits = {
            name: 6 if name.endswith("itude") else 3 for name in table.select_dtypes("number")
        }
        table.round(digits).to_csv(path, index=False)
    project.settings_file.write_text(_settings(campaign), encoding="utf-8")
    truth = {"performance_pct": {"T01": 100 - campaign.shortfall_pct, "T02": 100.0}}
    (project.root / TRUTH_FILE).write_text(json.dumps(truth, indent=1) + "\n", encoding="utf-8")


def _settings(campaign: made.MadeCampaign) -> str:
    speeds_ms = np.arange(2.5, made.CUT_OUT_MS + 0.1, 0.5, dtype=np.float64)
    places = {
        name: "latitude = {:.6f}, longitude = {:.6f}".format(*_position(*np.array(place_m)))
        for name, place_m in made.PLACES_M.items()
    }
    return _SETTINGS.format(
        key=FARM_KEY,
        shortfall_pct=campaign.shortfall_pct,
        start=campaign.start.date(),
        size=f"rated_power_kw = {made.RATED_KW:g}, hub_height_m = {made.HUB_M:g}, "
        f"rotor_diameter_m = {made.ROTOR_M:g}",
        curve=f"curve.wind_speed_ms = {speeds_ms.tolist()}\n"
        f"curve.power_kw = {made.made_power_kw(speeds_ms).round().astype(int).tolist()}",
        **places,
    )


def _position(east_m: np.ndarray, north_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    latitude, longitude = _ORIGIN
    along = east_m / (METRES_PER_DEGREE * np.cos(np.radians(latitude)))
    return latitude + north_m / METRES_PER_DEGREE, longitude + along


def _terrain() -> pd.DataFrame:
    """A low hill under the turbines."""
    east_m, north_m = np.mgrid[-2200:2201:100, -2200:2201:100].reshape(2, -1)
    latitude, longitude = _position(east_m, north_m)
    elevation_m = 120 + 30 * np.exp(-((east_m - 150) ** 2 + north_m**2) / 600**2)
    return pd.DataFrame({"latitude": latitude, "longitude": longitude, "elevation_m": elevation_m})
