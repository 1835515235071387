"""The command takes the steps itself, and Dagster's books must not tell the difference."""

import os
import signal
import sys
from contextlib import closing
from pathlib import Path

import dagster as dg
import psutil
import pytest

from fleet_pipeline.config.project import Project
from fleet_pipeline.orchestration.ahead.recorder import Recorder
from fleet_pipeline.orchestration.dead_runs import clear_dead_runs
from fleet_pipeline.orchestration.instance import open_instance
from fleet_pipeline.orchestration.job import JOB
from fleet_pipeline.orchestration.outline import LOCKED_TAG
from fleet_pipeline.orchestration.tuning import usable_cores
from fleet_pipeline_tests.faults.processes import (
    Command,
    fail_in_the_flags,
    is_alive,
    stall_in_the_flags,
)
from fleet_pipeline_tests.faults.story import run
from fleet_pipeline_tests.projects import value
from fleet_pipeline_tests.servers import wait_for

pytestmark = pytest.mark.skipif(usable_cores() < 2, reason="a recorder needs a core of its own")
EVENTS = dg.DagsterEventType


def runs(root):
    """The newest first."""
    with open_instance(Project(root)) as instance:
        return instance.get_runs()


def events(root, *kinds):
    with open_instance(Project(root)) as instance:
        logs = instance.all_logs(runs(root)[0].run_id, of_type=set(kinds))
    return [entry.dagster_event for entry in logs]


def books(root):
    made = {
        event.asset_key: (event.partition, sorted(event.materialization.metadata))
        for event in events(root, EVENTS.ASSET_MATERIALIZATION)
    }
    checks = [event.event_specific_data for event in events(root, EVENTS.ASSET_CHECK_EVALUATION)]
    steps = [event.step_key for event in events(root, EVENTS.STEP_SUCCESS)]
    return made, [(check.check_name, check.passed, check.description) for check in checks], steps


def test_tables_and_books_equal_those_of_dagsters_own_run(story, root, tmp_path):
    run(own := story.copy_to(tmp_path / "own"))
    (root / ".dagster/history/runs.db").write_text("scratched" * 1000)
    with Command(root, "run") as command:
        assert command.wait() == 0, command.output
        assert "run history was damaged" in command.output
    (recorded,) = runs(root)
    assert recorded.is_success and LOCKED_TAG in recorded.tags.keys() - runs(own)[0].tags.keys()
    assert recorded.run_id == value(root, "SELECT arg_max(run_id, run) FROM runs")
    assert books(root) == books(own)
    assert len(books(root)[0]) > 30
    assert story.published(root) == ("new", "new")


def test_a_failed_step_is_recorded_and_holds_back_what_rests_on_it(story, root):
    with Command(root, "run", prepare=fail_in_the_flags) as command:
        assert command.wait() == 1
        assert "ZeroDivisionError" in command.output and "Traceback" not in command.output
    (failure,) = events(root, EVENTS.STEP_FAILURE)
    assert failure.step_key == "flags"
    assert "Traceback" in failure.step_failure_data.error.message
    steps = books(root)[2]
    assert "masts_and_lidars" in steps and "power_curves" not in steps
    assert story.published(root) == ("old", "old")

    # Executed again from the UI, it has the same tags, and starts before it takes the lock.
    with open_instance(Project(root)) as instance:
        again = instance.add_run(dg.DagsterRun(JOB, tags=runs(root)[0].tags))
        instance.report_dagster_event(dg.DagsterEvent("PIPELINE_START", JOB), again.run_id)
        clear_dead_runs(instance, Project(root), "lhb")
    assert runs(root)[0].status.value == "STARTED"


@pytest.mark.parametrize(
    ("sent", "status"), [(signal.SIGINT, "FAILURE"), (signal.SIGKILL, "STARTED")]
)
def test_a_stopped_command_takes_its_recorder_along_and_ends_as_failed(story, root, sent, status):
    with Command(root, "run", prepare=stall_in_the_flags) as command:
        wait_for(lambda: len(runs(root)) == 2 and "sensors" in books(root)[2], "the sensors")
        (recorder,) = psutil.Process(command.process.pid).children()
        os.killpg(command.process.pid, sent)
        assert command.wait() in (130, -signal.SIGKILL)
        wait_for(lambda: not is_alive(recorder), "the recorder to end", 30)
    assert runs(root)[0].status.value == status
    if status == "STARTED":
        with Command(root, "run") as command:
            assert command.wait() == 0, command.output
        assert [each.status.value for each in runs(root)] == ["SUCCESS", "FAILURE", "SUCCESS"]
        assert story.published(root) == ("new", "new")


def test_results_are_published_though_dagster_cannot_record(story, root):
    (root / ".dagster/dagster.yaml").write_text("no_such_setting: [")
    with Command(root, "run") as command:
        assert command.wait() == 0, command.output
        assert "history lacks this run" in command.output and "dagster.yaml" in command.output
    assert story.published(root) == ("new", "new")


@pytest.mark.skipif(sys.platform != "linux", reason="looks into /proc")
def test_the_recorder_does_not_wait_on_its_standard_input():
    """On Windows that would keep it from loading Dagster's libraries."""
    with closing(Recorder()) as recorder:
        standard_input = Path(f"/proc/{recorder._process.pid}/fd/0")
        wait_for(lambda: standard_input.readlink() == Path(os.devnull), "it to let go", 30)
        assert recorder._process.poll() is None
