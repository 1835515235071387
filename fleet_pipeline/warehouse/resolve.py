"""Builds a measurement table from the delivered rows, for the time that has gone stale.

A file's later version replaces its earlier ones within the time that it covers. Where rows from
different files, or from one, give the same record, each value comes from the first row that has
it, in this order:

1. the row from the file whose data reaches latest, as the newer export;
2. the row from the file whose data begins earliest, as the fuller one;
3. the row with more values;
4. the row with the lower values, column by column, power first.

Nothing there depends on a file's name or on when it came.
"""

import glob
from collections.abc import Iterator
from datetime import datetime, timedelta

import pandas as pd

from fleet_pipeline.schema.ledger import DAYS, STALE
from fleet_pipeline.schema.measurements import time_column
from fleet_pipeline.schema.model import Table
from fleet_pipeline.schema.provenance import CONFLICTS
from fleet_pipeline.warehouse.deliveries import Delivery, load_deliveries
from fleet_pipeline.warehouse.store import Store
from fleet_pipeline.warehouse.vault import Vault

# Bounds the memory that a long delivery takes. Reanalysis has few rows for its length.
_LONGEST_PIECE = dict.fromkeys(("scada", "mast", "lidar"), timedelta(days=366))
_DAY = timedelta(days=1)


def resolve(store: Store, table: Table) -> int:
    """Bring the table up to date, and return how many days that took in."""
    stale = store.read(STALE, "kind = ?", table.name)
    if stale.empty:
        return 0
    deliveries = [d for d in load_deliveries(store) if d.kind == table.name and d.span]
    days = 0
    for start, end in _pieces(stale, _LONGEST_PIECE.get(table.name, timedelta(days=36_600))):
        with store.transaction():
            _rebuild(store, table, deliveries, start, end)
        store.free_memory()
        days += (end - start).days
    store.execute(f"DELETE FROM {STALE.sql_name} WHERE kind = ?", table.name)
    return days


def _pieces(stale: pd.DataFrame, longest: timedelta) -> Iterator[tuple[datetime, datetime]]:
    """Spans [start, end) of whole UTC days that cover the stale time."""
    starts, ends = stale["first_time"].dt.floor("D"), stale["last_time"].dt.floor("D") + _DAY
    apart = (starts > ends.cummax().shift()).cumsum()
    for start, end in zip(starts.groupby(apart).min(), ends.groupby(apart).max(), strict=True):
        while start < end:
            yield start, (start := min(start + longest, end))


def _rebuild(
    store: Store, table: Table, deliveries: list[Delivery], start: datetime, end: datetime
) -> None:
    time = time_column(table)
    within = f'"{time}" >= $1 AND "{time}" < $2'
    of_kind = f"kind = '{table.name}'"
    store.execute(f"DELETE FROM {table.sql_name} WHERE {within}", start, end)
    store.execute(f"DELETE FROM conflicts WHERE {of_kind} AND time >= $1 AND time < $2", start, end)
    days = "day >= $1::DATE AND day < $2::DATE"
    store.execute(f"DELETE FROM {DAYS.sql_name} WHERE {of_kind} AND {days}", start, end)
    bearing = [d for d in deliveries if d.span and d.span[0] < end and d.span[1] >= start]
    if not bearing:
        return
    _gather(store, table, bearing, start, end)
    _insert(store, table)
    values = ", ".join(f'"{name}"' for name in table.names)
    store.execute(
        f"""INSERT INTO {DAYS.sql_name}
        SELECT $3, '{table.name}', "{time}"::DATE, bit_xor(hash({values})),
            min("{time}"), max("{time}")
        FROM {table.sql_name} WHERE {within} GROUP BY "{time}"::DATE""",
        start,
        end,
        store.farm,
    )


def _gather(
    store: Store, table: Table, deliveries: list[Delivery], start: datetime, end: datetime
) -> None:
    """Into the temporary table `delivered`: the rows that no later version of their file covers."""
    vault, time = Vault(store.project.work(store.farm)), time_column(table)
    files = pd.DataFrame(
        [(d.rows_key, d.path, d.version, d.source, d.first_time, d.last_time) for d in deliveries],
        columns=["rows_key", "path", "version", "file_source", "file_first", "file_last"],
    )
    store.connection.register("files", files)
    store.execute(
        f"""CREATE OR REPLACE TEMP TABLE delivered AS
        SELECT * EXCLUDE farm, NULL::TIMESTAMPTZ AS file_first, NULL::TIMESTAMPTZ AS file_last
        FROM {table.sql_name} LIMIT 0"""
    )
    source = ", file.file_source AS source" if "source" in table.names else ""
    rewritten = files["path"].duplicated().any()
    not_replaced = f"""AND NOT EXISTS (
        SELECT 1 FROM files later WHERE later.path = file.path AND later.version > file.version
        AND given."{time}" BETWEEN later.file_first AND later.file_last)"""
    store.execute(
        f"""INSERT INTO delivered BY NAME
        SELECT given.* EXCLUDE filename, file.file_first, file.file_last {source}
        FROM read_parquet($3, union_by_name = true, filename = true, hive_partitioning = false)
            AS given
        JOIN files file ON file.rows_key = parse_filename(given.filename, true)
        WHERE given."{time}" >= $1 AND given."{time}" < $2 {not_replaced if rewritten else ""}""",
        start,
        end,
        [glob.escape(str(vault.rows_of(key))) for key in files["rows_key"].unique()],
    )
    store.connection.unregister("files")


def _insert(store: Store, table: Table) -> None:
    """From `delivered` into the table, a row per record, and disagreements into `conflicts`."""
    time = time_column(table)
    key = ", ".join(f'"{name}"' for name in table.key)
    values = [f'"{name}"' for name in table.names if name not in table.key]
    same = " AND ".join(f'd."{name}" IS NOT DISTINCT FROM r."{name}"' for name in table.key)
    filled = " + ".join(f"({name} IS NOT NULL)::INT" for name in values)
    store.execute(
        f"""CREATE OR REPLACE TEMP TABLE repeated AS
        SELECT *, row_number() OVER (
            PARTITION BY {key}
            ORDER BY file_last DESC, file_first, {filled} DESC, {", ".join(values)}
        ) AS place
        FROM delivered d
        SEMI JOIN (SELECT {key} FROM delivered GROUP BY ALL HAVING count(*) > 1) r ON {same}"""
    )
    firsts = ", ".join(f"arg_min({name}, place) AS {name}" for name in values)
    store.execute(
        f"""INSERT INTO {table.sql_name} BY NAME SELECT $1 AS farm, * FROM (
            SELECT {key}, {", ".join(values)} FROM delivered d ANTI JOIN repeated r ON {same}
            UNION ALL SELECT {key}, {firsts} FROM repeated GROUP BY {key}
        ) ORDER BY "{time}", {key}""",
        store.farm,
    )
    subject = next((f'"{name}"' for name in ("turbine", "source") if name in table.key), "NULL")
    store.execute(
        f"""INSERT INTO {CONFLICTS.sql_name}
        SELECT $1, '{table.name}', {subject}, "{time}", count(DISTINCT row({", ".join(values)}))
        FROM repeated GROUP BY {key}
        HAVING {" OR ".join(f"min({name}) < max({name})" for name in values)}""",
        store.farm,
    )
    store.execute("DROP TABLE delivered; DROP TABLE repeated")
