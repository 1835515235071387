"""The full-performance flags."""

import pandas as pd

from fleet_pipeline.analysis.flags.logs import exclusions
from fleet_pipeline.analysis.flags.states import flag_records
from fleet_pipeline.analysis.periods import Year
from fleet_pipeline.orchestration.farm_run import FarmRun
from fleet_pipeline.orchestration.outline import Headlines
from fleet_pipeline.orchestration.stage import RECOMPUTED, rounded, stage
from fleet_pipeline.schema.measurements import EVENTS, REANALYSIS, SCADA
from fleet_pipeline.schema.models import FLAGS
from fleet_pipeline.schema.provenance import TURBINES
from fleet_pipeline.schema.sensors import SENSOR_CORRECTIONS
from fleet_pipeline.warehouse.panels import flags_table


@stage(
    makes=[FLAGS], needs=[SCADA, SENSOR_CORRECTIONS, REANALYSIS, EVENTS, TURBINES], group="quality"
)
def flags(run: FarmRun) -> Headlines:
    """Gives every record its state."""

    def compute(year: Year) -> dict[str, pd.DataFrame]:
        conditions = run.conditions(*year.window)
        panel, stops = conditions.panel, run.stops(conditions.panel)
        found = flag_records(conditions, year.periods, stops, exclusions(panel, run.farm))
        return {FLAGS.name: flags_table(found, panel, panel.rows(year.start, year.end))}

    years = run.refresh([FLAGS], compute, uses_flags=False)
    shares = run.store.execute(
        "SELECT state, 100 * count(*) / sum(count(*)) OVER () FROM flags GROUP BY 1 ORDER BY 2 DESC"
    ).fetchall()
    return {FLAGS.name: {RECOMPUTED: years, **{f"{s}, %": rounded(pct, 2) for s, pct in shares}}}
