"""The resource through which Dagster has a farm's steps taken, under the farm's lock."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import dagster as dg

from fleet_pipeline.config.project import Project
from fleet_pipeline.core.errors import FleetError, UsageError
from fleet_pipeline.orchestration.aftermath import conclude, gather
from fleet_pipeline.orchestration.farm_run import FarmRun
from fleet_pipeline.orchestration.job import JOB
from fleet_pipeline.orchestration.lifetime import running
from fleet_pipeline.orchestration.outline import PARTITION_TAG
from fleet_pipeline.orchestration.steps import perform
from fleet_pipeline.warehouse.last_run import LastRun, save_last_run
from fleet_pipeline.warehouse.locks import farm_lock

_LARGE_FLEET_BYTES = 100 * 10**6


def farm_resource(
    project: Project,
    on_start: Callable[[FarmRun], None] = lambda run: None,
    *,
    one_of_many: bool | None = None,
) -> dg.ResourceDefinition:
    """The command says whether a run is `one_of_many`, since nothing may be working the queue."""

    @dg.resource(description="The farm of the run's partition: its settings and working database.")
    def farm_run(context: dg.InitResourceContext) -> Iterator[Callable[[str], object]]:
        assert context.run and context.log and context.instance
        tags = context.run.tags
        if PARTITION_TAG not in tags:
            raise UsageError("A run takes one farm. Choose a partition.")
        shares_copy = one_of_many is None and _is_slow_to_copy(project.fleet_file)
        leaves_it = one_of_many or (shares_copy and _others_wait(context.instance))
        with farm_lock(project, tags[PARTITION_TAG]):
            last_run = LastRun.starting(context.run.run_id)
            try:
                with running(project, last_run, tags, one_of_many=leaves_it) as run:
                    on_start(run)
                    yield partial(perform, run)
            except UsageError as error:
                raise dg.Failure(str(error)) from None
            finally:
                gathered = last_run.status == "published" and not leaves_it
                if shares_copy and not gathered and not _others_wait(context.instance):
                    _gather_for_all(project, tags[PARTITION_TAG], last_run)
        for warning in last_run.warnings:
            context.log.warning(warning)

    return farm_run


def _is_slow_to_copy(fleet_file: Path) -> bool:
    """Queued runs then leave it to the last of them, or a morning would cost the farms squared."""
    return fleet_file.exists() and fleet_file.stat().st_size > _LARGE_FLEET_BYTES


def _others_wait(instance: dg.DagsterInstance) -> bool:
    queued = dg.RunsFilter(statuses=[dg.DagsterRunStatus.QUEUED], job_name=JOB)
    return bool(instance.get_run_ids(queued, limit=1))


def _gather_for_all(project: Project, farm: str, last_run: LastRun) -> None:
    """The caller holds the farm's lock, and its run answers for a failure."""
    try:
        last_run.warnings += gather(project, project.settings().farms, (), full=False)
    except FleetError as error:
        last_run.warnings.append(str(error))
        last_run.fail(str(error))
        conclude(project, farm, last_run)
    else:
        save_last_run(project, farm, last_run)
