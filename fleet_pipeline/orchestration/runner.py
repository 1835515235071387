"""Runs a farm in this process, through the same job and instance as the schedule."""

from collections.abc import Callable
from typing import Any

import dagster as dg

from fleet_pipeline.config.project import Project
from fleet_pipeline.core.errors import described
from fleet_pipeline.orchestration.aftermath import concluded, explain_full_disk, failed_run
from fleet_pipeline.orchestration.dead_runs import clear_dead_runs
from fleet_pipeline.orchestration.farm_run import FarmRun
from fleet_pipeline.orchestration.instance import open_instance, set_aside_if_damaged
from fleet_pipeline.orchestration.job import JOB, QUIET, job_definitions
from fleet_pipeline.orchestration.outline import FULL_TAG
from fleet_pipeline.orchestration.resources import farm_resource
from fleet_pipeline.orchestration.steps import OUTLINES
from fleet_pipeline.warehouse.last_run import LastRun

# Ctrl+C, as Python and Dagster tell of it.
_INTERRUPTS = ("KeyboardInterrupt", "DagsterExecutionInterruptedError")


def run_farm(
    project: Project,
    farm: str,
    full: bool = False,
    on_step: Callable[[str], None] | None = None,
    *,
    one_of_many: bool = False,
) -> LastRun:
    """Bring one farm up to date. A failure is returned, not raised.

    If it is `one_of_many`, fleet.duckdb is left to the caller.
    """
    tags = {FULL_TAG: "true"} if full else {}
    outcome = _execute(project, farm, tags, on_step, one_of_many)
    if outcome.error and (note := set_aside_if_damaged(project, outcome.error)):
        outcome = _execute(project, farm, tags, on_step, one_of_many)
        outcome.warnings.append(note)
    return explain_full_disk(project, outcome)


def _execute(
    project: Project,
    farm: str,
    tags: dict[str, str],
    on_step: Callable[[str], None] | None,
    one_of_many: bool,
) -> LastRun:
    started: list[LastRun] = []

    def watch(run: FarmRun) -> None:
        started.append(run.last_run)
        run.on_step = on_step or run.on_step

    try:
        resource = farm_resource(project, watch, one_of_many=one_of_many)
        job = job_definitions(OUTLINES, project.settings().farms, resource).resolve_job_def(JOB)
        with open_instance(project) as instance:
            clear_dead_runs(instance, project, farm)
            result = job.execute_in_process(
                QUIET, instance, partition_key=farm, tags=tags, raise_on_error=False
            )
    except Exception as error:
        return concluded(project, farm, failed_run(described(error)))
    outcome = started[0] if started else failed_run(None)
    if not result.success:
        errors = _errors(result)
        if any(words in error.to_string() for error in errors for words in _INTERRUPTS):
            raise KeyboardInterrupt
        unnoticed = outcome.status == "partial"
        outcome.fail(_first_message(errors))
        if unnoticed:
            concluded(project, farm, outcome)
    return outcome


def _errors(result: dg.ExecuteInProcessResult) -> list[Any]:
    found = (getattr(event.event_specific_data, "error", None) for event in result.all_events)
    return [error for error in found if error]


def _first_message(errors: list[Any]) -> str:
    if not errors:
        return "The Dagster UI has the run's log."
    return str((errors[0].cause or errors[0]).message).strip()
