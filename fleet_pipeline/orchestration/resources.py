"""The resource through which Dagster has a farm's steps taken, under the farm's lock."""

from collections.abc import Callable, Iterator
from functools import partial

import dagster as dg

from fleet_pipeline.config.project import Project
from fleet_pipeline.core.errors import UsageError
from fleet_pipeline.orchestration.farm_run import FarmRun
from fleet_pipeline.orchestration.outline import PARTITION_TAG
from fleet_pipeline.orchestration.running import running
from fleet_pipeline.orchestration.steps import perform
from fleet_pipeline.warehouse.last_run import LastRun
from fleet_pipeline.warehouse.locks import farm_lock


def farm_resource(
    project: Project, on_start: Callable[[FarmRun], None] = lambda run: None
) -> dg.ResourceDefinition:
    @dg.resource(description="The farm of the run's partition: its settings and working database.")
    def farm_run(context: dg.InitResourceContext) -> Iterator[Callable[[str], object]]:
        assert context.run and context.log
        tags = context.run.tags
        if PARTITION_TAG not in tags:
            raise UsageError("A run takes one farm. Choose a partition.")
        with farm_lock(project, tags[PARTITION_TAG]):
            last_run = LastRun.starting(context.run.run_id)
            try:
                with running(project, last_run, tags) as run:
                    on_start(run)
                    yield partial(perform, run)
            except UsageError as error:
                raise dg.Failure(str(error)) from None
        for warning in last_run.warnings:
            context.log.warning(warning)

    return farm_run
