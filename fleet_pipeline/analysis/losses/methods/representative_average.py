"""PEP-RA: the mean production factor of similar turbines (Lindvall et al. 2016, section 5.2.3)."""

from fleet_pipeline.analysis.losses.models import Models
from fleet_pipeline.analysis.peers import Rows
from fleet_pipeline.analysis.power_ratios import mean_share
from fleet_pipeline.analysis.records import Records
from fleet_pipeline.core.arrays import Floats

_MOST = 4


def representative_average(records: Records, models: Models, rows: Rows) -> Floats:
    """Over the user's choice, or else the nearer half of the references, four at most."""
    references = list(records.conditions.references[models.turbine])
    chosen = [records.layout.ids.index(name) for name in models.representatives]
    chosen = chosen or references[: min(_MOST, (len(references) + 1) // 2)]
    return mean_share(records, chosen, rows) * records.layout.rated_power_kw[models.turbine]
