"""Takes a farm's steps without waiting for Dagster, which a recorder keeps informed."""

import traceback
from collections.abc import Callable
from uuid import uuid4

from fleet_pipeline.config.project import Project
from fleet_pipeline.core.errors import FleetError, described
from fleet_pipeline.orchestration.aftermath import conclude_if_cut_off, explain_full_disk
from fleet_pipeline.orchestration.ahead.recorder import Begun, Ended, Recorder
from fleet_pipeline.orchestration.farm_run import FarmRun
from fleet_pipeline.orchestration.lifetime import running
from fleet_pipeline.orchestration.outline import FULL_TAG, PARTITION_TAG
from fleet_pipeline.orchestration.steps import OUTLINES, perform
from fleet_pipeline.warehouse.last_run import LastRun
from fleet_pipeline.warehouse.locks import farm_lock


def run_ahead(
    project: Project, farm: str, full: bool, on_step: Callable[[str], None], recorder: Recorder
) -> LastRun:
    """Bring one farm up to date. A failure is returned, not raised."""
    farms = list(project.settings().farms)
    tags = {PARTITION_TAG: farm} | ({FULL_TAG: "true"} if full else {})
    with farm_lock(project, farm):
        outcome = LastRun.starting(str(uuid4()))
        cut_off = conclude_if_cut_off(project, farm)
        recorder.tell(Begun(project.root, farms, OUTLINES, outcome.run_id, tags, cut_off))
        try:
            with running(project, outcome, tags) as run:
                run.on_step = on_step
                _take_steps(run, recorder)
        except Exception as error:
            outcome.fail(described(error))
        finally:
            outcome.warnings += recorder.finish(Ended(list(outcome.warnings), outcome.error))
    return explain_full_disk(project, outcome)


def _take_steps(run: FarmRun, recorder: Recorder) -> None:
    """Like Dagster, go on after a failure with all that does not rest on it."""
    missing: set[str] = set()
    for outline in OUTLINES:
        if missing.intersection(outline.needs):
            missing.update(outline.assets)
            continue
        try:
            recorder.tell((outline.name, perform(run, outline.name)))
        except Exception as error:
            missing.update(outline.assets)
            told = str(error) if isinstance(error, FleetError) else traceback.format_exc()
            recorder.tell((outline.name, FleetError(told)))
