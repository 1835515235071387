"""The ledger of files: sees what is new, changed or gone, and marks the time that this touches."""

import json
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import timedelta

import pandas as pd

from fleet_pipeline.config.farm import Farm
from fleet_pipeline.core.digest import digest
from fleet_pipeline.core.errors import FleetError, UsageError
from fleet_pipeline.core.files import signature_of
from fleet_pipeline.readers import reading_key
from fleet_pipeline.schema.ledger import DELIVERIES, STALE
from fleet_pipeline.schema.measurements import KINDS
from fleet_pipeline.schema.provenance import REJECTED_ROWS, SOURCE_FILES
from fleet_pipeline.warehouse.deliveries import Delivery, as_table, load_deliveries, read_delivery
from fleet_pipeline.warehouse.inbox import Arrival, arrivals, place_of
from fleet_pipeline.warehouse.store import Store
from fleet_pipeline.warehouse.vault import Kept, LostCopy, Vault

LARGEST_FILE_BYTES = 20 * 10**9
_ELSEWHERE = f"Only files in these folders are read: {', '.join(KINDS)}."


@dataclass
class Intake:
    """What one look at the inbox found, by path."""

    read: list[str] = field(default_factory=list)
    rejected: dict[str, str] = field(default_factory=dict)
    rows_set_aside: int = 0
    read_from_copies: list[str] = field(default_factory=list)
    """Files that had to be read again, though they have left the inbox or been overwritten."""
    still_arriving: list[str] = field(default_factory=list)


def take_in(store: Store, farm: Farm, *, everything: bool = False) -> Intake:
    """Read what is new or changed, or what changed settings bear on; or else `everything`."""
    vault, intake = Vault(store.project.work(store.farm)), Intake()
    before = load_deliveries(store)
    histories: dict[str, list[Delivery]] = defaultdict(list)
    indexed = vault.index()
    for delivery in _with_indexed(before, indexed):
        histories[delivery.path].append(delivery)
    present = arrivals(store.project, store.farm)
    for path, arrival in present.items():
        histories[path] = _with_arrival(histories[path], arrival, vault, intake, everything)
    for path in histories.keys() - present.keys():
        histories[path] = _after_leaving(histories[path])

    keys = {kind: digest(reading_key(kind, farm)) for kind in KINDS}
    originals = {histories[p][-1].sha256: a for p, a in present.items() if histories[p]}

    def read(delivery: Delivery) -> Delivery:
        return _read(delivery, keys[delivery.kind or ""], farm, vault, originals)

    after = []
    for _, history in sorted(histories.items()):
        for place, delivery in reversed(list(enumerate(history))):
            if not (delivery.kind and delivery.sha256):
                continue
            if delivery.reading_key == keys[delivery.kind] and _is_covered(history, place):
                continue
            lost_rows = delivery.span and not vault.rows_of(delivery.rows_key).exists()
            if everything or lost_rows or delivery.reading_key != keys[delivery.kind]:
                history[place] = read(delivery)
                _note(intake, history[place], is_latest=place == len(history) - 1)
        after += _without_replaced(history)
    after = _without_moved(after, vault)
    _index(vault, indexed, after)
    _record(store, before, after, everything)
    if damaged := _with_damaged_rows(store, after, vault):
        _record(store, after, [read(each) if each in damaged else each for each in after], False)
        store.repairs += [f"The rows of {d.path} were damaged, and read again." for d in damaged]
    return intake


def forget(store: Store, paths: list[str]) -> None:
    """Drop every version of these files; the next run takes their rows out."""
    vault, present = Vault(store.project.work(store.farm)), arrivals(store.project, store.farm)
    before, indexed = load_deliveries(store), vault.index()
    known = _with_indexed(before, indexed)
    for path in paths:
        if path in present:
            raise UsageError(f"{present[path].file} would be read again. Remove it first.")
        if all(delivery.path != path for delivery in known):
            raise UsageError(f'{store.farm} has no file "{path}". `source_files` lists the paths.')
    after = [delivery for delivery in known if delivery.path not in paths]
    _index(vault, indexed, after)
    _record(store, before, after, False)


def sweep(store: Store, deliveries: list[Delivery] | None = None) -> None:
    """Delete the kept copies that no delivery needs. Safe only just after publishing.

    Given the `deliveries`, it need not open the store.
    """
    deliveries = load_deliveries(store) if deliveries is None else deliveries
    Vault(store.project.work(store.farm)).sweep(
        {each.sha256 for each in deliveries if each.sha256}, {each.rows_key for each in deliveries}
    )


def _with_indexed(deliveries: list[Delivery], indexed: list[Kept]) -> list[Delivery]:
    """Adds the kept copies that the database does not know, since it was lost or restored."""
    known = {(each.path, each.version): each for each in deliveries}
    for path, version, sha256, size_bytes in indexed:
        if (path, version) not in known or known[path, version].sha256 != sha256:
            known[path, version] = Delivery(
                path, version, *place_of(path), sha256, size_bytes, "", ever_read=True
            )
    return [known[key] for key in sorted(known)]


def _index(vault: Vault, indexed: list[Kept], deliveries: list[Delivery]) -> None:
    """Comes before the database is told, so that the index is never the one that is behind."""
    kept = [
        Kept(each.path, each.version, each.sha256, each.size_bytes or 0)
        for each in deliveries
        if each.sha256 and each.outlasts_its_file
    ]
    if kept != indexed:
        vault.write_index(kept)


def _with_arrival(
    history: list[Delivery], arrival: Arrival, vault: Vault, intake: Intake, everything: bool
) -> list[Delivery]:
    """A path's versions, with a new one if the file's bytes have changed."""
    history = [each if each.in_inbox else replace(each, in_inbox=True) for each in history]
    kind, source = place_of(arrival.path)
    if history and history[-1].signature == arrival.signature and not everything:
        latest = history[-1]
        if not kind or (latest.sha256 and vault.copy_of(latest.sha256).exists()):
            return history
    version = history[-1].version + 1 if history else 1
    new = Delivery(arrival.path, version, kind, source, None, None, arrival.signature)
    if not kind:
        return [replace(new, reason=_ELSEWHERE)]
    kept = [each for each in history if each.sha256]
    problem, size_bytes = _openable(arrival)
    sha256 = None
    with suppress(FileNotFoundError):
        sha256 = None if problem else vault.keep(arrival.file)
    if signature_of(arrival.file) != arrival.signature or not (problem or sha256):
        intake.still_arriving.append(arrival.path)
        return history
    if problem:
        if not history or history[-1].reason != problem:
            intake.rejected[arrival.path] = problem
        return [*kept, replace(new, status="rejected", reason=problem)]
    if kept and kept[-1].sha256 == sha256:
        return [*kept[:-1], replace(kept[-1], signature=arrival.signature)]
    return [*kept, replace(new, sha256=sha256, size_bytes=size_bytes)]


def _openable(arrival: Arrival) -> tuple[str | None, int]:
    """What stands in the way of reading a file, if anything, and its size."""
    try:
        with arrival.file.open("rb") as file:
            size_bytes = file.seek(0, 2)
    except OSError as error:
        return f"It cannot be opened: {error.strerror}. Close it, or allow it to be read.", 0
    if size_bytes > LARGEST_FILE_BYTES:
        return f"It is larger than the limit of {LARGEST_FILE_BYTES // 10**9} GB. Split it.", 0
    return None, size_bytes


def _after_leaving(history: list[Delivery]) -> list[Delivery]:
    """A file that has left keeps its rows."""
    return [replace(each, in_inbox=False) for each in history if each.outlasts_its_file]


def _without_replaced(history: list[Delivery]) -> list[Delivery]:
    """Drops the earlier versions that gave no rows or that a later one covers."""
    return [
        each
        for place, each in enumerate(history)
        if place == len(history) - 1
        or (
            (each.span or each.status == "rejected" or each.rows_set_aside)
            and not _is_covered(history, place)
        )
    ]


def _is_covered(history: list[Delivery], place: int) -> bool:
    return any(later.covers(history[place]) for later in history[place + 1 :])


def _without_moved(deliveries: list[Delivery], vault: Vault) -> list[Delivery]:
    """Drops a file that lives on under another name, so that corrections there take effect.

    Equal bytes do not prove that, since a name may name the turbine: the rows must be equal too.
    """
    versions = Counter(each.path for each in deliveries)
    here = {(d.kind, d.source, d.sha256): d for d in deliveries if d.in_inbox and d.span}

    def moved(gone: Delivery) -> bool:
        twin = here.get((gone.kind, gone.source, gone.sha256))
        if twin is None or gone.in_inbox or not gone.span or versions[gone.path] > 1:
            return False
        return vault.same_rows(gone.rows_key, twin.rows_key)

    return [each for each in deliveries if not moved(each)]


def _read(
    delivery: Delivery, key: str, farm: Farm, vault: Vault, originals: dict[str | None, Arrival]
) -> Delivery:
    """A kept copy that is lost is made again, if the inbox still has those bytes."""
    with suppress(LostCopy):
        return read_delivery(delivery, key, farm, vault)
    original = originals.get(delivery.sha256)
    if original and vault.keep(original.file) == delivery.sha256:
        return read_delivery(delivery, key, farm, vault)
    raise FleetError(
        f"{delivery.path} has to be read again, but it has left the inbox or been overwritten, "
        f"and its kept copy, {vault.copy_of(delivery.sha256 or '')}, is gone or damaged. Restore "
        "that from a backup, put the file back, or give up its rows with `fleet forget`."
    )


def _with_damaged_rows(store: Store, deliveries: list[Delivery], vault: Vault) -> list[Delivery]:
    """Of the rows about to be used. Damaged Parquet can give wrong values and no error."""
    stale = store.execute(
        f"SELECT kind, min(first_time), max(last_time) FROM {STALE.sql_name} GROUP BY kind"
    )
    # Whole days are rebuilt.
    day = timedelta(days=1)
    spans = {kind: (first - day, last + day) for kind, first, last in stale.fetchall()}
    return [
        each
        for each in deliveries
        if each.span and each.rows_checksum and each.kind in spans
        if each.span[0] <= spans[each.kind][1] and each.span[1] >= spans[each.kind][0]
        if vault.checksum_of_rows(each.rows_key) != each.rows_checksum
    ]


def _note(intake: Intake, delivery: Delivery, *, is_latest: bool) -> None:
    if not (is_latest and delivery.in_inbox) and delivery.path not in intake.read_from_copies:
        intake.read_from_copies.append(delivery.path)
    if is_latest:
        intake.read.append(delivery.path)
        intake.rows_set_aside += delivery.rows_set_aside or 0
        if delivery.status == "rejected":
            intake.rejected[delivery.path] = delivery.reason or ""


def _record(store: Store, before: list[Delivery], after: list[Delivery], everything: bool) -> None:
    """Store the ledger together with the time that its changes touch, so a crash loses neither."""
    if before == after and not everything:
        return
    old, new = ({(d.kind, d.span, d.rows_key, d.version) for d in each} for each in (before, after))
    touched = old | new if everything else old ^ new
    stale = {(kind, *span) for kind, span, _, _ in touched if span}
    latest = {delivery.path: delivery for delivery in after}
    files = as_table(list(latest.values()))
    first_path = files.groupby("sha256")["path"].transform("first")
    files["copy_of"] = first_path.where(first_path != files["path"])
    bad_rows = [
        {"path": path, **row}
        for path, each in latest.items()
        for row in json.loads(each.bad_rows or "[]")
    ]
    with store.transaction():
        store.replace(DELIVERIES, as_table(after))
        store.append(STALE, pd.DataFrame(list(stale), columns=list(STALE.names)))
        store.replace(SOURCE_FILES, files[list(SOURCE_FILES.names)])
        store.replace(REJECTED_ROWS, pd.DataFrame(bad_rows))
