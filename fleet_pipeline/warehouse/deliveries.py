"""One version of one file, and how it is read."""

import json
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from pathlib import PurePosixPath
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fleet_pipeline.config.farm import Farm
from fleet_pipeline.core.digest import digest
from fleet_pipeline.core.errors import UnreadableFile
from fleet_pipeline.readers import read_file
from fleet_pipeline.readers.faults import faults_at
from fleet_pipeline.schema.ledger import DELIVERIES
from fleet_pipeline.schema.measurements import KINDS, time_column
from fleet_pipeline.warehouse.damage import causes, is_shortage
from fleet_pipeline.warehouse.store import Store
from fleet_pipeline.warehouse.vault import Vault

_UNREAD: dict[str, Any] = dict.fromkeys(
    (
        "reason",
        "rows_read",
        "rows_set_aside",
        "set_aside_because",
        "notes",
        "first_time",
        "last_time",
        "bad_rows",
        "rows_checksum",
    )
)


@dataclass(frozen=True)
class Delivery:
    """A row of `ledger.deliveries`."""

    path: str
    version: int
    kind: str | None
    source: str | None
    sha256: str | None
    size_bytes: int | None
    signature: str
    reading_key: str | None = None
    status: str = "ignored"
    reason: str | None = None
    rows_read: int | None = None
    rows_set_aside: int | None = None
    set_aside_because: str | None = None
    notes: str | None = None
    first_time: datetime | None = None
    last_time: datetime | None = None
    in_inbox: bool = True
    bad_rows: str | None = None
    rows_checksum: str | None = None
    ever_read: bool | None = None

    @property
    def rows_key(self) -> str:
        """Names the rows in the vault. The path counts, since it may name the turbine."""
        return digest(self.path, self.sha256, self.reading_key)

    @property
    def span(self) -> tuple[datetime, datetime] | None:
        return (self.first_time, self.last_time) if self.first_time and self.last_time else None

    @property
    def outlasts_its_file(self) -> bool:
        """A rejected file that is taken away has been dealt with.

        One that was read before a change of settings rejected it stays, to be read again once
        they are mended.
        """
        return bool(self.ever_read) or self.status == "read" or not self.in_inbox

    def covers(self, other: "Delivery") -> bool:
        ours, theirs = self.span, other.span
        return bool(ours and theirs and ours[0] <= theirs[0] and theirs[1] <= ours[1])


def load_deliveries(store: Store) -> list[Delivery]:
    """By path, and for each path the oldest version first."""
    rows = store.execute(f"SELECT * EXCLUDE farm FROM {DELIVERIES.sql_name} ORDER BY path, version")
    names = [column[0] for column in rows.description]
    return [Delivery(**dict(zip(names, row, strict=True))) for row in rows.fetchall()]


def as_table(deliveries: list[Delivery]) -> pd.DataFrame:
    return pd.DataFrame([vars(each) for each in deliveries], columns=list(DELIVERIES.names))


def read_delivery(delivery: Delivery, reading_key: str, farm: Farm, vault: Vault) -> Delivery:
    """Read the kept copy, put its rows in the vault, and say how that went."""
    kind, sha256 = delivery.kind, delivery.sha256
    assert kind and sha256
    fresh = replace(delivery, reading_key=reading_key, **_UNREAD)
    try:
        if kind == "reanalysis" and not delivery.source:
            raise UnreadableFile(
                "Put it in a folder named after its source, such as reanalysis/era5/."
            )
        with (
            vault.unpacked(sha256, PurePosixPath(delivery.path).suffix[:16]) as file,
            faults_at(""),
        ):
            reading = read_file(file, name=delivery.path, kind=kind, farm=farm)
    except UnreadableFile as error:
        return _rejected(fresh, error)
    span = {"min": None, "max": None}
    if reading.rows.num_rows:
        vault.write_rows(fresh.rows_key, reading.rows)
        fresh = replace(fresh, rows_checksum=vault.checksum_of_rows(fresh.rows_key))
        span = pc.min_max(reading.rows[time_column(KINDS[kind])]).as_py()
    counts = "; ".join(f"{cause}: {rows}" for cause, rows in sorted(reading.set_aside.items()))
    return replace(
        fresh,
        status="read",
        ever_read=True,
        rows_read=reading.rows_read,
        rows_set_aside=sum(reading.set_aside.values()),
        set_aside_because=counts or None,
        notes=" ".join(reading.notes) or None,
        first_time=span["min"],
        last_time=span["max"],
        bad_rows=json.dumps([asdict(row) for row in reading.bad_rows])
        if reading.bad_rows
        else None,
    )


def _rejected(delivery: Delivery, error: UnreadableFile) -> Delivery:
    """Readers blame the file for every fault. Those of the moment must not stick to it."""
    for cause in causes(error):
        if is_shortage(cause):
            raise cause from None
        if isinstance(cause, pa.ArrowCancelled) or not isinstance(cause, Exception):
            raise KeyboardInterrupt
        if isinstance(cause, MemoryError):
            # With no key it is tried again by the next run.
            delivery = replace(delivery, reading_key=None)
    return replace(delivery, status="rejected", reason=str(error))
