"""Makes Dagster's assets, checks and job from the steps' outlines.

Their resource `farm_run` is a function that gives a step's result by its name.
"""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import dagster as dg

from fleet_pipeline.core.errors import FleetError
from fleet_pipeline.orchestration.outline import Outline
from fleet_pipeline.schema.model import Table

JOB = "update_farm"
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def job_definitions(
    outlines: Sequence[Outline], farms: Iterable[str], farm_run: dg.ResourceDefinition
) -> dg.Definitions:
    partitions = dg.StaticPartitionsDefinition(sorted(farms))
    assets, checks = [], []
    for place, outline in enumerate(outlines):
        # Dagster then takes the steps in our order.
        tags = {"dagster/priority": str(-place)}
        if outline.makes:
            assets.append(_assets(outline, partitions, tags))
        else:
            checks.append(_check(outline, partitions, tags))
    job = dg.define_asset_job(
        JOB,
        description="Brings every result of one farm up to date.",
        # A step that is up to date costs next to nothing, and new files may have come.
        run_tags={"dagster/retry_strategy": "ALL_STEPS"},
    )
    return dg.Definitions(
        assets=assets,
        asset_checks=checks,
        jobs=[job],
        resources={"farm_run": farm_run},
        # A step in a process of its own would spend seconds on imports.
        executor=dg.in_process_executor,
    )


def _assets(
    outline: Outline, farms: dg.PartitionsDefinition, tags: dict[str, str]
) -> dg.AssetsDefinition:
    specs = [
        dg.AssetSpec(
            name,
            deps=outline.needs,
            description=made.comment if isinstance(made, Table) else outline.description,
            group_name=outline.group,
            kinds={outline.kind},
            partitions_def=farms,
            metadata=_table_metadata(made) if isinstance(made, Table) else None,
        )
        for name, made in zip(outline.assets, outline.makes, strict=True)
    ]

    @dg.multi_asset(
        name=outline.name,
        description=outline.description,
        specs=specs,
        required_resource_keys={"farm_run"},
        can_subset=True,
        op_tags=tags,
    )
    def step(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult]:
        headlines = _result(context.resources, outline)
        for key in context.selected_asset_keys:
            shown = headlines[key.path[-1]].items()
            yield dg.MaterializeResult(asset_key=key, metadata={k: _value(v) for k, v in shown})

    return step


def _check(
    outline: Outline, farms: dg.PartitionsDefinition, tags: dict[str, str]
) -> dg.AssetChecksDefinition:
    def step(context: dg.AssetCheckExecutionContext) -> dg.AssetCheckResult:
        passed, found = _result(context.resources, outline)
        return dg.AssetCheckResult(
            passed=passed, description=found, severity=dg.AssetCheckSeverity.WARN
        )

    with warnings.catch_warnings():
        # Checks by partition are marked as a preview, which is nothing a user can act on.
        warnings.simplefilter("ignore", dg.PreviewWarning)
        return dg.asset_check(
            asset=outline.needs[0],
            name=outline.name,
            description=outline.description,
            additional_deps=list(outline.needs[1:]),
            partitions_def=farms,
            required_resource_keys={"farm_run"},
            op_tags=tags,
        )(step)


def _result(resources: Any, outline: Outline) -> Any:
    try:
        return resources.farm_run(outline.name)
    except FleetError as error:
        raise dg.Failure(str(error)) from None


def _table_metadata(table: Table) -> dict[str, object]:
    columns = [dg.TableColumn(each.name, each.type, each.comment) for each in table.columns]
    return {"dagster/column_schema": dg.TableSchema(columns), "dagster/table_name": table.name}


def _value(value: Any) -> Any:
    if isinstance(value, Path) and value.suffix == ".html":
        return dg.MetadataValue.url(value.as_uri())
    is_picture = isinstance(value, str) and value.startswith("![")
    return dg.MetadataValue.md(value) if is_picture else value
