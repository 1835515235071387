"""The files that users open."""

from fleet_pipeline.orchestration.assets import STAGES
from fleet_pipeline.orchestration.farm_run import FarmRun
from fleet_pipeline.orchestration.outline import Headlines, Outline
from fleet_pipeline.orchestration.stage import require_current
from fleet_pipeline.warehouse.deliveries import load_deliveries
from fleet_pipeline.warehouse.ledger import sweep
from fleet_pipeline.warehouse.provenance import record_run
from fleet_pipeline.warehouse.publish import publish_farm, publish_fleet

_NEEDED = {table.name for stage in STAGES for table in stage.needs}

OUTLINE = Outline(
    "warehouse",
    "The farm's file and fleet.duckdb, each replaced whole by an atomic rename.",
    needs=tuple(name for stage in STAGES for name in stage.outline.assets if name not in _NEEDED),
    makes=("warehouse",),
    group="publish",
)


def warehouse(run: FarmRun) -> Headlines:
    current = require_current(run, [table for stage in STAGES for table in stage.makes])
    number = record_run(run.store, run.farm, run.last_run, run.notes_digest)
    deliveries = load_deliveries(run.store)
    farm_file = publish_farm(run.store)
    if not run.one_of_many:
        run.last_run.warnings += publish_fleet(run.project, run.settings.farms, anew=run.full)
    sweep(run.store, deliveries)
    run.last_run.status = "published"
    shown = {
        "farm's file": farm_file,
        "fleet's file": run.project.fleet_file,
        "dagster/row_count": sum(shown["dagster/row_count"] for shown in current.values()),
        "size, MB": round(farm_file.stat().st_size / 1e6, 1),
        "run": number,
    }
    return {OUTLINE.name: shown}
