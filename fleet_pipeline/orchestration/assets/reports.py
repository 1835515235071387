"""The pages, drawn from what was published."""

import dagster as dg

from fleet_pipeline.orchestration.farm_run import FarmRun
from fleet_pipeline.reports.site import HOME, LONG_TERM, SOURCES
from fleet_pipeline.reports.writing import write_farm_pages


def reports_asset(farms: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    @dg.asset(
        deps=["warehouse"],
        group_name="publish",
        kinds={"python"},
        partitions_def=farms,
        required_resource_keys={"farm_run"},
    )
    def reports(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """The farm's HTML pages and monthly workbooks. A page that fails does not fail the run."""
        run: FarmRun = context.resources.farm_run
        run.on_step("reports")
        written = write_farm_pages(run.project, run.key, everything=run.full)
        run.last_run.warnings += written.problems
        for problem in written.problems:
            context.log.warning(problem)
        folder = run.project.reports / run.key
        pages = {
            "fleet's page": run.project.reports / HOME,
            "farm's page": folder / HOME,
            "long-term yield": folder / LONG_TERM,
            "sources": folder / SOURCES,
        }
        return dg.MaterializeResult(
            metadata={
                **{name: dg.MetadataValue.url(file.as_uri()) for name, file in pages.items()},
                "files written": len(written.files),
                "problems": len(written.problems),
            }
        )

    return reports
