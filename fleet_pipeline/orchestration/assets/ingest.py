"""From files to the measurement tables."""

from fleet_pipeline.orchestration.assets.download import top_up_reanalysis
from fleet_pipeline.orchestration.farm_run import FarmRun
from fleet_pipeline.orchestration.outline import Headlines
from fleet_pipeline.orchestration.stage import INGEST, Stage, stage
from fleet_pipeline.schema.ledger import STAGES, YEARS
from fleet_pipeline.schema.measurements import MEASUREMENTS, time_column
from fleet_pipeline.schema.model import Table
from fleet_pipeline.schema.provenance import SOURCE_FILES, TURBINES
from fleet_pipeline.warehouse.ledger import take_in
from fleet_pipeline.warehouse.provenance import record_turbines
from fleet_pipeline.warehouse.resolve import resolve


@stage(makes=[SOURCE_FILES, TURBINES], needs=[], group=INGEST, always=True)
def inbox(run: FarmRun) -> Headlines:
    """Reads the files that are new or changed, and the turbines from the settings."""
    store, last_run = run.store, run.last_run
    if run.full:
        store.execute(f"DELETE FROM {STAGES.sql_name}; UPDATE {YEARS.sql_name} SET key = ''")
    record_turbines(store, run.farm)
    downloads = top_up_reanalysis(run)
    intake = take_in(store, run.farm, everything=run.full)
    last_run.files_read, last_run.rejected = len(intake.read), intake.rejected
    last_run.rows_set_aside = intake.rows_set_aside
    last_run.warnings += [
        f"{path} changed while it was read, so it waits for the next run."
        for path in intake.still_arriving
    ] + [
        f"{path} is gone or overwritten, so its kept copy was read again."
        for path in intake.read_from_copies
    ]
    last_run.warnings += store.repairs
    return {
        SOURCE_FILES.name: {
            "files read": len(intake.read),
            "files rejected": len(intake.rejected),
            "rows set aside": intake.rows_set_aside,
            **downloads,
        },
        TURBINES.name: {"rated power, MW": float(run.layout.rated_power_kw.sum() / 1000)},
    }


def _measurement_stage(table: Table) -> Stage:
    def update(run: FarmRun) -> Headlines:
        """Rebuilds the days that new, changed or forgotten files touch."""
        resolve(run.store, table)
        time = time_column(table)
        first, last = run.store.row(f"SELECT min({time}), max({time}) FROM {table.sql_name}")
        (conflicts,) = run.store.row("SELECT count(*) FROM conflicts WHERE kind = ?", table.name)
        span = f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC" if first else "no data"
        return {table.name: {"span": span, "conflicting records": conflicts}}

    update.__name__ = table.name
    return stage(makes=[table], needs=[SOURCE_FILES], group=INGEST, always=False)(update)


measurements = [_measurement_stage(table) for table in MEASUREMENTS.values()]
