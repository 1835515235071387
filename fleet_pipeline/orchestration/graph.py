"""One graph for all farms, with a partition and a daily schedule for each."""

import re

import dagster as dg

from fleet_pipeline.config.farm import Farm
from fleet_pipeline.config.project import Project
from fleet_pipeline.core.digest import digest
from fleet_pipeline.orchestration.dead_runs import clear_dead_runs, dead_runs_sensor
from fleet_pipeline.orchestration.job import JOB, job_definitions
from fleet_pipeline.orchestration.resources import farm_resource
from fleet_pipeline.orchestration.steps import OUTLINES


def build_definitions(project: Project) -> dg.Definitions:
    farms = project.settings().farms
    return dg.Definitions.merge(
        job_definitions(OUTLINES, farms, farm_resource(project)),
        dg.Definitions(
            sensors=[dead_runs_sensor(project)],
            schedules=[_schedule(project, key, farm) for key, farm in farms.items()],
        ),
    )


def _schedule(project: Project, key: str, farm: Farm) -> dg.ScheduleDefinition:
    plain = re.sub(r"[^A-Za-z0-9_]", "_", key)

    def request(context: dg.ScheduleEvaluationContext) -> dg.RunRequest:
        clear_dead_runs(context.instance, project, key)
        return dg.RunRequest(partition_key=key)

    return dg.ScheduleDefinition(
        name=f"daily_{plain}" if plain == key else f"daily_{plain}_{digest(key)[:6]}",
        description=f"Runs {key} every day at {farm.run_at:%H:%M}, {farm.timezone}.",
        job_name=JOB,
        cron_schedule=f"{farm.run_at.minute} {farm.run_at.hour} * * *",
        execution_timezone=farm.timezone,
        execution_fn=request,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
