"""The beginning and the end of a farm's run, whoever takes its steps."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager

from fleet_pipeline.config.project import Project
from fleet_pipeline.core.errors import described
from fleet_pipeline.orchestration.aftermath import conclude
from fleet_pipeline.orchestration.farm_run import FarmRun
from fleet_pipeline.orchestration.outline import FULL_TAG, PARTITION_TAG
from fleet_pipeline.warehouse.last_run import LastRun, save_last_run


@contextmanager
def running(
    project: Project, last_run: LastRun, tags: Mapping[str, str], *, one_of_many: bool = False
) -> Iterator[FarmRun]:
    """The caller holds the farm's lock. However the run ends, it leaves word and alerts follow."""
    key, settings = tags[PARTITION_TAG], None
    save_last_run(project, key, last_run)
    try:
        full = tags.get(FULL_TAG) == "true"
        run = FarmRun(project, key, last_run, full=full, one_of_many=one_of_many)
        settings = run.settings
        with closing(run.store):
            yield run
    except Exception as error:
        last_run.fail(described(error))
        raise
    finally:
        if last_run.status == "running":
            last_run.status = "partial"
        conclude(project, key, last_run, settings)
