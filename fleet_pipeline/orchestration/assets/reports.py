"""The pages, drawn from what was published."""

from fleet_pipeline.orchestration.farm_run import FarmRun
from fleet_pipeline.orchestration.outline import Headlines, Outline
from fleet_pipeline.reports.site import HOME, LONG_TERM, SOURCES
from fleet_pipeline.reports.writing import write_farm_pages

OUTLINE = Outline(
    "reports",
    "The farm's HTML pages and monthly workbooks. A page that fails does not fail the run.",
    needs=("warehouse",),
    makes=("reports",),
    group="publish",
    kind="python",
)


def reports(run: FarmRun) -> Headlines:
    written = write_farm_pages(run.project, run.key, everything=run.full)
    run.last_run.warnings += written.problems
    folder = run.project.reports / run.key
    shown = {
        "fleet's page": run.project.reports / HOME,
        "farm's page": folder / HOME,
        "long-term yield": folder / LONG_TERM,
        "sources": folder / SOURCES,
        "files written": len(written.files),
        "problems": len(written.problems),
    }
    return {OUTLINE.name: shown}
