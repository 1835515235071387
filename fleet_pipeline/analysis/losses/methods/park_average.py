"""PEP-PA: the mean production factor of the park (Lindvall et al. 2016, section 5.2.2)."""

import numpy as np

from fleet_pipeline.analysis.losses.models import Models
from fleet_pipeline.analysis.peers import Rows
from fleet_pipeline.analysis.records import Records
from fleet_pipeline.core.arrays import Floats, divide


def park_average(records: Records, models: Models, rows: Rows) -> Floats:
    """Over all other turbines in full performance."""
    total, count = (each[rows] for each in records.park_share)
    own = records.healthy_share[rows, models.turbine]
    healthy = np.isfinite(own)
    share = divide(total - np.where(healthy, own, 0.0), count - healthy)
    return share * records.layout.rated_power_kw[models.turbine]
