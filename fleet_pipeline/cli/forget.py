"""`fleet forget`."""

from typing import Annotated

import typer

from fleet_pipeline.cli.options import OneFarmOption, ProjectOption, one_farm, project_of
from fleet_pipeline.cli.run import run_project


def forget(
    context: typer.Context,
    paths: Annotated[
        list[str],
        typer.Argument(metavar="PATH...", help="As in `source_files`, such as scada/march.csv."),
    ],
    farm: OneFarmOption = None,
    project: ProjectOption = None,
) -> None:
    """Take out the rows of files that have left the inbox. Their farm is then run."""
    place = project_of(context, project)
    key = one_farm(place.settings(), farm)

    from contextlib import closing

    from fleet_pipeline.warehouse import ledger
    from fleet_pipeline.warehouse.locks import farm_lock
    from fleet_pipeline.warehouse.store import Store

    with farm_lock(place, key), closing(Store(place, key)) as store:
        ledger.forget(store, [path.removeprefix(f"inbox/{key}/") for path in paths])
    raise typer.Exit(run_project(place, [key]))
