"""Dagster's end of the line to a command that takes the steps itself; see `recorder.py`."""

from collections.abc import Callable, Iterator
from typing import Any

import dagster as dg

from fleet_pipeline.config.project import Project
from fleet_pipeline.core.errors import FleetError, described
from fleet_pipeline.orchestration.ahead.recorder import Begun, Ended
from fleet_pipeline.orchestration.instance import (
    UNDER_WAY,
    held_the_lock,
    open_instance,
    set_aside_if_damaged,
)
from fleet_pipeline.orchestration.job import JOB, QUIET, job_definitions
from fleet_pipeline.orchestration.outline import LOCKED_TAG, PARTITION_TAG
from fleet_pipeline.warehouse.last_run import DIED


class _Heard:
    """All that the command has told, and waiting for more."""

    def __init__(self, receive: Callable[[], Any]) -> None:
        self._receive = receive
        self.begun: Begun = receive()
        self._results: dict[str, object] = {}
        self._ended: Ended | None = None

    def result(self, step: str) -> object:
        while step not in self._results and not self._ended:
            self._listen()
        if step not in self._results:
            raise FleetError(self.ended().error or "The command was stopped.")
        if isinstance(result := self._results[step], FleetError):
            raise result
        return result

    def ended(self) -> Ended:
        while not self._ended:
            self._listen()
        return self._ended

    def _listen(self) -> None:
        if isinstance(message := self._receive(), Ended):
            self._ended = message
        else:
            self._results.update([message])


def record(receive: Callable[[], Any]) -> list[str]:
    """Returns what the user should know. No result rests on the history, so nothing is raised."""
    heard, notes = _Heard(receive), []
    project = Project(heard.begun.root)
    error = _error_in_recording(project, heard)
    if error and (note := set_aside_if_damaged(project, error)):
        notes, error = [note], _error_in_recording(project, heard)
    heard.ended()
    return [*notes, f"Dagster's history lacks this run. {error}"] if error else notes


def _error_in_recording(project: Project, heard: _Heard) -> str | None:
    begun = heard.begun

    @dg.resource(description="The command that takes the steps.")
    def farm_run(context: dg.InitResourceContext) -> Iterator[Callable[[str], object]]:
        assert context.log
        yield heard.result
        for warning in heard.ended().warnings:
            context.log.warning(warning)

    try:
        job = job_definitions(begun.outlines, begun.farms, farm_run).resolve_job_def(JOB)
        with open_instance(project) as instance:
            _fail_dead_runs(instance, begun)
            job.execute_in_process(
                QUIET,
                instance,
                partition_key=begun.tags[PARTITION_TAG],
                tags={**begun.tags, LOCKED_TAG: begun.run_id},
                run_id=begun.run_id,
                raise_on_error=False,
            )
    except Exception as error:
        return described(error)
    return None


def _fail_dead_runs(instance: dg.DagsterInstance, begun: Begun) -> None:
    """Our command holds the farm's lock, so no run that held it is alive. Others may be waiting."""
    unended = [dg.DagsterRunStatus.NOT_STARTED, *UNDER_WAY]
    of_farm = dg.RunsFilter(statuses=unended, tags={PARTITION_TAG: begun.tags[PARTITION_TAG]})
    for run in instance.get_runs(of_farm):
        if held_the_lock(run, begun.cut_off):
            instance.report_run_failed(run, DIED)
