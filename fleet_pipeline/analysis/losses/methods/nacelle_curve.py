"""PEP-PC1: the historical curve at the nacelle wind (Lindvall et al. 2016, section 5.1.1)."""

from fleet_pipeline.analysis.losses.models import Models
from fleet_pipeline.analysis.peers import Rows
from fleet_pipeline.analysis.records import Records
from fleet_pipeline.core.arrays import Floats


def nacelle_curve(records: Records, models: Models, rows: Rows) -> Floats:
    return models.nacelle_curve(records.conditions.normalized_wind_ms[rows, models.turbine])
