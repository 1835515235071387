"""The six published ways to potential power. A new one is a file and a line in `METHODS`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fleet_pipeline.analysis.losses.methods.nacelle_curve import nacelle_curve
from fleet_pipeline.analysis.losses.methods.neighbours import neighbours
from fleet_pipeline.analysis.losses.methods.park_average import park_average
from fleet_pipeline.analysis.losses.methods.power_ratio import power_ratio
from fleet_pipeline.analysis.losses.methods.reanalysis_curve import reanalysis_curve
from fleet_pipeline.analysis.losses.methods.representative_average import representative_average
from fleet_pipeline.analysis.losses.models import Models
from fleet_pipeline.analysis.peers import Rows
from fleet_pipeline.analysis.records import Records
from fleet_pipeline.core.arrays import Floats


@dataclass(frozen=True)
class Need:
    met: Callable[[Records], bool]
    otherwise: str


REANALYSIS = Need(lambda r: bool(r.conditions.weather), "No reanalysis covers this time.")
OTHER_TURBINES = Need(lambda r: len(r.layout) > 1, "The farm has only one turbine.")


@dataclass(frozen=True)
class Method:
    estimate: Callable[[Records, Models, Rows], Floats]
    needs: tuple[Need, ...] = ()

    def lacking(self, records: Records) -> str | None:
        """Why the method cannot be used, if it cannot."""
        return next((need.otherwise for need in self.needs if not need.met(records)), None)


METHODS = {
    "nacelle_curve": Method(nacelle_curve),
    "reanalysis_curve": Method(reanalysis_curve, (REANALYSIS,)),
    "power_ratio": Method(power_ratio, (OTHER_TURBINES,)),
    "park_average": Method(park_average, (OTHER_TURBINES,)),
    "representative_average": Method(representative_average, (OTHER_TURBINES,)),
    "neighbours": Method(neighbours, (OTHER_TURBINES,)),
}


def within_limits(power_kw: Floats, records: Records, turbine: int, rows: Rows) -> Floats:
    """At most rated power, and nothing while a storm holds the turbine."""
    layout, conditions = records.layout, records.conditions
    rated_kw = layout.rated_power_kw[turbine]
    still = ~(conditions.power_kw[:, turbine] > 0.1 * rated_kw)
    too_windy = conditions.wind_ms[:, turbine] > layout.cut_out_ms[turbine]
    held = too_windy | records.flags.storm[:, turbine] & still
    power_kw = power_kw.clip(max=rated_kw)
    power_kw[held[rows] & np.isfinite(power_kw)] = 0.0
    return power_kw


def published_estimates(records: Records, models: Models, rows: Rows) -> dict[str, Floats]:
    """One turbine's potential power in kW at these rows, by every method that has its inputs."""
    return {
        name: within_limits(method.estimate(records, models, rows), records, models.turbine, rows)
        for name, method in METHODS.items()
        if not method.lacking(records)
    }
