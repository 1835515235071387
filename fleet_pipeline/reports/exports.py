"""A query's result as text, CSV, Parquet or a workbook."""

import csv
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fleet_pipeline.core.files import drafting
from fleet_pipeline.reports.sheets import workbook

if TYPE_CHECKING:
    import pyarrow as pa

# A spreadsheet would run a text that starts with one of these.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text(columns: Sequence[str], rows: Sequence[Sequence[Any]], limit: int) -> str:
    """A table with numbers to the right; `rows` may hold one more than the limit."""
    cells = [list(columns), *([_shown(value) for value in row] for row in rows[:limit])]
    widths = [max(len(row[place]) for row in cells) for place in range(len(columns))]
    numeric = [
        any(isinstance(row[place], int | float | Decimal) for row in rows)
        for place in range(len(columns))
    ]
    cells.insert(1, ["-" * width for width in widths])
    lines = [
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(row, widths, numeric, strict=True)
        ).rstrip()
        for row in cells
    ]
    if len(rows) > limit:
        lines.append(f"Only the first {limit:,} rows are shown. Use --limit or --output for more.")
    return "\n".join(lines)


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.3f}".rstrip("0").rstrip(".") if abs(value) >= 100 else f"{value:.6g}"
    return "NULL" if value is None else str(value).replace("\n", " ")


def write_file(batches: "pa.RecordBatchReader", path: Path) -> int:
    """Write in the format that the name ends in, whole or not at all; return the number of rows."""
    with drafting(path) as draft:
        return WRITERS[path.suffix.lower()](batches, draft)


def _rows(batches: "pa.RecordBatchReader") -> Iterator[tuple[Any, ...]]:
    for batch in batches:
        yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)


def _write_csv(batches: "pa.RecordBatchReader", path: Path) -> int:
    def inert(row: Sequence[Any]) -> list[Any]:
        return [f"'{v}" if isinstance(v, str) and v.startswith(_FORMULA_STARTS) else v for v in row]

    count = 0
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(inert(batches.schema.names))
        for row in _rows(batches):
            writer.writerow(inert(row))
            count += 1
    return count


def _write_parquet(batches: "pa.RecordBatchReader", path: Path) -> int:
    import pyarrow.parquet as pq

    with pq.ParquetWriter(path, batches.schema, compression="zstd") as writer:
        for batch in batches:
            writer.write_batch(batch)
    return int(pq.read_metadata(path).num_rows)


def _write_xlsx(batches: "pa.RecordBatchReader", path: Path) -> int:
    with workbook(path) as book:
        return book.add_sheet("result", batches.schema.names, _rows(batches))


WRITERS: dict[str, Callable[["pa.RecordBatchReader", Path], int]] = {
    ".csv": _write_csv,
    ".parquet": _write_parquet,
    ".xlsx": _write_xlsx,
}
