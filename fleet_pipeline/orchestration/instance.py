"""The project's own Dagster instance, which the command, the schedule and the UI record into."""

import shutil
from pathlib import Path

import dagster as dg
import yaml
from filelock import FileLock

from fleet_pipeline.config.project import Project
from fleet_pipeline.core.errors import UsageError
from fleet_pipeline.core.files import write_whole
from fleet_pipeline.orchestration.event_log import KeptOpenEventLog
from fleet_pipeline.orchestration.outline import LOCKED_TAG, PARTITION_TAG

UNDER_WAY = [dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]
_CONFIGURATION = f"""\
# Written once by fleet-pipeline; your changes are kept.
telemetry:
  enabled: false
nux:
  enabled: false
run_monitoring:
  enabled: true
concurrency:
  runs:
    max_concurrent_runs: 4
    tag_concurrency_limits:
      - key: {PARTITION_TAG}
        limit: 1
        value:
          applyLimitPerUniqueValue: true
"""
_DAMAGE_WORDS = ("database disk image is malformed", "file is not a database")


def open_instance(project: Project) -> dg.DagsterInstance:
    home: Path = project.dagster_home
    home.mkdir(exist_ok=True)
    # Two processes must not both create its databases.
    with FileLock(home / "lock"):
        if not (home / "dagster.yaml").exists():
            write_whole(home / "dagster.yaml", _CONFIGURATION, durable=True)
        try:
            return _from_configuration(home)
        except (dg.DagsterInvalidConfigError, yaml.YAMLError) as error:
            raise UsageError(f"{home / 'dagster.yaml'} cannot be used. {error}") from None


def _from_configuration(home: Path) -> dg.DagsterInstance:
    configuration = yaml.safe_load((home / "dagster.yaml").read_text(encoding="utf-8")) or {}
    overrides: dict[str, object] = {}
    if not {"storage", "event_log_storage"} & set(configuration):
        overrides["event_log_storage"] = {
            "module": KeptOpenEventLog.__module__,
            "class": KeptOpenEventLog.__name__,
            "config": {"base_dir": str(home / "history" / "runs")},
        }
    if "compute_logs" not in configuration:
        # Capturing a run's output takes more processes, which Ctrl+C would set talking.
        overrides["compute_logs"] = {
            "module": "dagster._core.storage.noop_compute_log_manager",
            "class": "NoOpComputeLogManager",
        }
    return dg.DagsterInstance.local_temp(str(home), overrides)


def held_the_lock(run: dg.DagsterRun, cut_off: str | None) -> bool:
    """Whether an unended run had its farm's lock, and so is dead if that has come free."""
    return run.run_id in (cut_off, run.tags.get(LOCKED_TAG))


def set_aside_if_damaged(project: Project, error: str) -> str | None:
    """If the error tells of a damaged SQLite file, start the history anew; no result rests on it.

    Returns what to tell the user, if so.
    """
    if not any(words in error for words in _DAMAGE_WORDS):
        return None
    home = project.dagster_home
    with FileLock(home / "lock"):
        shutil.rmtree(home / "damaged", ignore_errors=True)
        (home / "damaged").mkdir()
        for name in ("history", "schedules"):
            if (home / name).exists():
                (home / name).replace(home / "damaged" / name)
    return f"Dagster's run history was damaged, and has been moved to {home / 'damaged'}."
