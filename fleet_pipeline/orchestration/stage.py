"""A stage is a function that brings some tables up to date."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from fleet_pipeline.core.errors import FleetError
from fleet_pipeline.orchestration.farm_run import FarmRun
from fleet_pipeline.orchestration.outline import Headlines, Outline
from fleet_pipeline.schema.ledger import STAGES
from fleet_pipeline.schema.model import Table
from fleet_pipeline.warehouse.provenance import record_skipped

RECOMPUTED = "years recomputed"
INGEST = "ingest"
NO_SCADA = "No SCADA has been read."


@dataclass(frozen=True)
class Stage:
    update: Callable[[FarmRun], Headlines]
    makes: Sequence[Table]
    needs: Sequence[Table]
    group: str
    always: bool
    """Run even if no file, setting or code has changed, since it looks outside the warehouse."""
    needs_scada: bool
    """Whether its tables are absent for want of SCADA in a farm that has none."""
    shown: Sequence[str] = ()
    """The tables that are assets, if not all are. The first also speaks for the others."""

    @property
    def outline(self) -> Outline:
        by_name = {table.name: table for table in self.makes}
        return Outline(
            self.update.__name__,
            self.update.__doc__,
            needs=tuple(table.name for table in self.needs),
            makes=tuple(by_name[name] for name in self.shown or by_name),
            group=self.group,
        )

    def showing(self, *names: str) -> "Stage":
        """Each asset costs every run some bookkeeping, and the graph some room."""
        return replace(self, shown=names)


def stage(
    *,
    makes: Sequence[Table],
    needs: Sequence[Table],
    group: str,
    always: bool = False,
    needs_scada: bool = True,
) -> Callable[[Callable[[FarmRun], Headlines]], Stage]:
    return lambda update: Stage(
        update, makes, needs, group, always, needs_scada and group != INGEST
    )


def bring_up_to_date(stage: Stage, run: FarmRun) -> Headlines:
    """Returns the headlines of the tables that are assets."""
    headlines = _headlines_of_tables(stage, run)
    assets = stage.outline.assets
    for name in sorted(headlines.keys() - assets):
        headlines[assets[0]] |= {
            f"{name}: {label.replace('dagster/row_count', 'rows')}": value
            for label, value in headlines.pop(name).items()
        }
    return headlines


def require_current(run: FarmRun, tables: Sequence[Table]) -> dict[str, dict[str, Any]]:
    """Refuse to build on stale tables, as materializing only some assets in the UI could.

    Returns the headlines of all tables that are current.
    """
    rows = run.store.execute(
        f"SELECT table_name, metadata FROM {STAGES.sql_name} WHERE generation = ?", run.generation
    )
    current = {name: json.loads(metadata) for name, metadata in rows.fetchall()}
    if behind := [table.name for table in tables if table.name not in current]:
        raise FleetError(
            f"{', '.join(behind)} must first catch up with the files and settings. "
            "Materialize the upstream assets too."
        )
    return current


def _headlines_of_tables(stage: Stage, run: FarmRun) -> dict[str, dict[str, Any]]:
    names = [table.name for table in stage.makes]
    if stage.needs:
        current = require_current(run, stage.needs)
        if not stage.always and all(name in current for name in names):
            return {name: current[name] for name in names}
    run.store.execute(f"DELETE FROM {STAGES.sql_name} WHERE table_name IN ?", names)
    found = stage.update(run)
    headlines = {
        table.name: {"dagster/row_count": run.store.count(table), **found.get(table.name, {})}
        for table in stage.makes
    }
    run.store.execute("DELETE FROM skipped WHERE reason = ? AND table_name IN ?", NO_SCADA, names)
    if stage.needs_scada and not run.calendar_years:
        for table in stage.makes:
            record_skipped(run.store, table, [(None, NO_SCADA)])
    lasting = [{k: v for k, v in shown.items() if k != RECOMPUTED} for shown in headlines.values()]
    stamps = {
        "table_name": names,
        "generation": run.generation,
        "metadata": list(map(json.dumps, lasting)),
    }
    run.store.append(STAGES, pd.DataFrame(stamps))
    # As plain numbers, which Dagster's process can take without NumPy.
    return json.loads(json.dumps(headlines))


def rounded(value: float | None, digits: int = 1) -> float | None:
    """A figure for a headline; None if it is unknown."""
    return None if value is None or pd.isna(value) else round(float(value), digits)
