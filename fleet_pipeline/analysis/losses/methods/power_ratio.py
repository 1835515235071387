"""PEP-PRM: each healthy reference's power times its ratio (Lindvall et al. 2016, section 5.2.1)."""

from fleet_pipeline.analysis.losses.models import Models
from fleet_pipeline.analysis.peers import Rows, mean_of
from fleet_pipeline.analysis.power_ratios import cell_of
from fleet_pipeline.analysis.records import Records
from fleet_pipeline.core.arrays import Floats


def power_ratio(records: Records, models: Models, rows: Rows) -> Floats:
    references = records.conditions.references[models.turbine]
    cell = cell_of(records, models.turbine, rows)
    each_kw = (
        ratio.ravel()[cell] * records.healthy_kw[rows, reference].clip(0)
        for reference, ratio in zip(references, models.power_ratios.filled(), strict=True)
    )
    return mean_of(each_kw, len(cell))
