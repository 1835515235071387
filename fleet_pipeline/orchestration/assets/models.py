"""The models learned from time in full performance."""

from datetime import UTC, datetime

from fleet_pipeline.analysis.power_curves.historical import power_curves as fit_curves
from fleet_pipeline.analysis.power_ratios import power_ratios as fit_ratios
from fleet_pipeline.orchestration.farm_run import FarmRun
from fleet_pipeline.orchestration.outline import Headlines
from fleet_pipeline.orchestration.stage import RECOMPUTED, rounded, stage
from fleet_pipeline.reports import thumbnails
from fleet_pipeline.schema.measurements import REANALYSIS, SCADA
from fleet_pipeline.schema.models import FLAGS, POWER_CURVES, POWER_RATIOS
from fleet_pipeline.warehouse.page_data.series import ratios_by_direction_sql
from fleet_pipeline.warehouse.provenance import record_skipped

NO_REANALYSIS = "No reanalysis covers the SCADA."
ONE_TURBINE = "The farm has only one turbine."
_UNTAUGHT = "It has no time in full performance to learn from, after any start-up months."


@stage(makes=[POWER_CURVES], needs=[FLAGS, SCADA, REANALYSIS], group="models")
def power_curves(run: FarmRun) -> Headlines:
    """Fits each turbine's curves from nacelle and modelled wind, and the park's."""
    years = run.refresh(
        [POWER_CURVES],
        lambda year: {POWER_CURVES.name: fit_curves(run.records(*year.window), year)},
    )
    nacelle = run.store.read(POWER_CURVES, "kind = 'nacelle' AND origin = 'measured'")
    reasons = [(name, _UNTAUGHT) for name in sorted(set(run.layout.ids) - set(nacelle["turbine"]))]
    if not run.store.row("SELECT count(*) FROM power_curves WHERE kind = 'reanalysis'")[0]:
        reasons.append(("reanalysis", NO_REANALYSIS))
    record_skipped(run.store, POWER_CURVES, reasons)
    return {
        POWER_CURVES.name: {
            RECOMPUTED: years,
            "nacelle curves": nacelle.groupby(["turbine", "period_start"]).ngroups,
            "plot": thumbnails.power_curves(nacelle),
        }
    }


@stage(makes=[POWER_RATIOS], needs=[FLAGS, SCADA], group="models")
def power_ratios(run: FarmRun) -> Headlines:
    """Fits the side-by-side matrices between each turbine and its references."""
    years = run.refresh(
        [POWER_RATIOS],
        lambda year: {POWER_RATIOS.name: fit_ratios(run.records(*year.window), year)},
    )
    end = run.years[-1].end if run.years else datetime.now(UTC)
    by_sector = run.store.query(ratios_by_direction_sql(end))
    reason = ONE_TURBINE if len(run.layout) == 1 else _UNTAUGHT
    record_skipped(
        run.store, POWER_RATIOS, [] if run.store.count(POWER_RATIOS) else [(None, reason)]
    )
    return {
        POWER_RATIOS.name: {
            RECOMPUTED: years,
            "lowest sector ratio": rounded(by_sector["ratio"].min(), 2),
            "highest sector ratio": rounded(by_sector["ratio"].max(), 2),
            "plot": thumbnails.power_ratios(by_sector),
        }
    }
