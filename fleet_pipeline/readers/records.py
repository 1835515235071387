"""Reads the columns that a layout names into arrays, a block at a time."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pyarrow as pa

from fleet_pipeline.config.units import ENERGY, UNITS, Unit, find_unit
from fleet_pipeline.core.errors import UnreadableFile
from fleet_pipeline.core.words import quoted, squash
from fleet_pipeline.readers import limits
from fleet_pipeline.readers.cells.numbers import (
    decimal_votes,
    parse_numbers,
    plain_mark,
    without_codes,
)
from fleet_pipeline.readers.cells.stamps import DAY_S, STAMP, Form, add_clock, parse_stamps
from fleet_pipeline.readers.cells.text import as_text, distinct, fits, is_text
from fleet_pipeline.readers.formats.sheet import Block, Body, Sheet, place_of
from fleet_pipeline.readers.layout.columns import Column, Layout
from fleet_pipeline.readers.layout.headers import TIME_COLUMNS
from fleet_pipeline.readers.layout.turbines import declared_turbine
from fleet_pipeline.readers.log import Log
from fleet_pipeline.readers.request import Request

TOTALS = "totals row"
_TOTALS = re.compile(
    r"(?i)\W*((grand |sub)?totals?|sum|summe|gesamt|somme|average|mean|avg|min|max)(imum)?\b"
)
# Text in one of these spoils its row. In another signal it costs only that value.
_ESSENTIAL = ("power_kw", "wind_speed_ms", "energy_kwh", "u_ms", "v_ms")
# Above these a 9999 is a code for "no value", and a "1.234" cannot be over a thousand.
_HIGHEST = {
    **dict.fromkeys(("wind_speed_ms", "wind_speed_std_ms", "u_ms", "v_ms"), 90.0),
    **dict.fromkeys(("temperature_c", "rotor_speed_rpm"), 500.0),
    **dict.fromkeys(("wind_direction_deg", "nacelle_direction_deg"), 720.0),
    **dict.fromkeys(("vane_angle_deg", "pitch_deg", "latitude", "longitude"), 360.0),
    "generator_speed_rpm": 5000.0,
    "pressure_hpa": 1100.0,
}


@dataclass
class Records:
    """One sheet's rows. `time` and `end_time` hold stamps as written until a clock is applied."""

    names: tuple[str, ...]
    """Those of its sheet."""
    layout: Layout
    columns: dict[str, np.ndarray]
    labels: dict[str, list[str]]
    """For a column of text, what its numbers stand for."""
    log: Log

    def __len__(self) -> int:
        return len(self.columns["line"])

    @property
    def place(self) -> str:
        return place_of(self.names)

    def set_aside(self, bad: np.ndarray, cause: str, detail: Callable[[int], str]) -> None:
        self.log.reject(self.columns["line"], bad, cause, detail)
        self.keep(~bad)

    def keep(self, rows: np.ndarray) -> None:
        if not rows.all():
            for name in self.columns:
                self.columns[name] = self.columns[name][rows]

    def series(self) -> Iterator[np.ndarray]:
        """The rows of each turbine, in the file's order."""
        if len(self):
            turbines = self.columns.get("turbine", np.zeros(len(self), np.int8))
            order = np.argsort(turbines, kind="stable").astype(np.int32)
            counts = np.bincount(turbines)
            yield from np.split(order, np.cumsum(counts[counts > 0])[:-1])

    def conflicts(self, signal: str) -> Iterator[tuple[np.ndarray, int]]:
        """For each turbine, the rows that repeat a time with another value; and of how many."""
        seconds, values = self.columns["time"], self.columns[signal]
        for rows in self.series():
            rows = rows[np.isfinite(values[rows])]
            rows = rows[np.argsort(seconds[rows], kind="stable")]
            yield rows[1:][(np.diff(seconds[rows]) == 0) & (np.diff(values[rows]) != 0)], len(rows)

    def column(self, name: str) -> Column:
        return next(c for c in self.layout.used.values() if c.meaning.column == name)


def is_totals(cell: str) -> bool:
    return bool(_TOTALS.match(cell))


def unit_of(column: Column, request: Request) -> Unit:
    name, meaning = column.meaning.column, column.meaning
    chosen = find_unit(name, request.settings.units.get(name, ""))
    return chosen or meaning.unit or meaning.implied_unit or UNITS[name][0]


def load_records(sheet: Sheet, layout: Layout, request: Request, log: Log) -> Records:
    """Numbers come back in the table's units, but energy is not yet turned into power."""
    width = max(index for index, header in enumerate(layout.headers) if header) + 1
    body = Body(layout.first_row, list(layout.used), width, ragged=request.kind == "events")
    decimal, blocks = _decimal_mark(sheet, sheet.blocks(body), layout, request, log)

    # These grow in place, where joining arrays would need the memory twice.
    buffers: dict[str, bytearray] = defaultdict(bytearray)
    types: dict[str, np.dtype] = {}
    labels: dict[str, dict[str, int]] = defaultdict(dict)
    nothing = Block(np.zeros(0, np.int32), {i: pa.array([], pa.string()) for i in layout.used})
    for block in chain([nothing], blocks):
        for piece in _pieces(block, layout, decimal, labels, request, log):
            for name, values in piece.items():
                buffers[name] += np.ascontiguousarray(values).view(np.uint8).data
                types[name] = values.dtype
        limits.require_within(log.rows_read, limits.ROWS, "rows")
        if log.rows_read > 100_000:
            require_mostly_readable(log)
    require_mostly_readable(log)
    columns = {name: np.frombuffer(buffers[name], types[name]) for name in buffers}
    return Records(sheet.names, layout, columns, {k: list(v) for k, v in labels.items()}, log)


def require_mostly_readable(log: Log) -> None:
    """So many bad rows are a fault of the file, and the rest cannot be trusted."""
    faults = log.set_aside - Counter({TOTALS: log.set_aside[TOTALS]})
    bad = faults.total()
    if bad and (bad == log.rows_read - log.set_aside[TOTALS] or bad > max(log.rows_read / 2, 10)):
        cause = faults.most_common(1)[0][0]
        first = next(row for row in log.bad_rows if row.cause == cause)
        raise UnreadableFile(
            f"{bad:,} of {log.rows_read:,} rows cannot be read. "
            f"Line {first.line}, {cause}: {first.detail}"
        )


def _decimal_mark(
    sheet: Sheet, blocks: Iterator[Block], layout: Layout, request: Request, log: Log
) -> tuple[str, Iterator[Block]]:
    """The mark, from as many blocks as it takes to prove it; and all the blocks."""
    if request.settings.decimal:
        return request.settings.decimal, blocks
    votes: Counter[str] = Counter()
    seen, doubt = [], None
    numeric = {i: column for i, column in layout.used.items() if column.meaning.column in UNITS}
    for block in blocks:
        seen.append(block)
        if plain := plain_mark([block.cells[index] for index in numeric]):
            votes[plain] += 1
            break
        for index, column in numeric.items():
            below_1000 = _HIGHEST.get(column.meaning.column, np.inf) < 1000
            more, open_cell = decimal_votes(
                block.cells[index], unit_of(column, request), below_1000=below_1000
            )
            votes, doubt = votes + more, doubt or (open_cell and (open_cell, column.header))
        if votes or not any(is_text(block.cells[index]) for index in numeric):
            break
    mark = max(".,", key=lambda mark: votes[mark])
    proven = votes[mark] > 0.9 * votes.total()
    if doubt and not proven and not (sheet.delimiter == "," and "." in doubt[0] and not votes):
        raise UnreadableFile(
            f"{quoted(doubt[0])} under {quoted(doubt[1])} may have decimals or thousands, and the "
            "file does not tell. To name the decimal mark, "
            + request.setting('decimal = "."', 'decimal = ","')
            + "."
        )
    if votes:
        log.facts["decimal mark"] = "point" if mark == "." else "comma"
    return mark, chain(seen, blocks)


def _pieces(
    block: Block,
    layout: Layout,
    decimal: str,
    labels: dict[str, dict[str, int]],
    request: Request,
    log: Log,
) -> Iterator[dict[str, np.ndarray]]:
    """The good rows of a block, once for each turbine that has columns of its own."""
    for row in block.broken:
        log.add(row)
    for line, cells in block.remarks if request.kind in ("scada", "events") else ():
        _require_same_turbine(line, cells, layout)
    shared = {"line": block.lines.astype(np.int32), **_stamps(block, layout, request)}
    timed, untimed = _sort_out_untimed(block, shared["time"], layout, request, log)
    log.rows_read += len(block.broken) + untimed

    for turbine, group in layout.groups.items():
        piece, keep = dict(shared), timed.copy()
        log.rows_read += int(keep.sum())
        if turbine is not None:
            code = labels["turbine"].setdefault(turbine, len(labels["turbine"]))
            piece["turbine"] = np.full(len(keep), code, np.int32)
        for name in sorted(layout.names - set(TIME_COLUMNS)):
            if name not in group:
                piece[name] = np.full(len(keep), np.nan)
            elif name in UNITS:
                piece[name] = _numbers(block, group[name], decimal, keep, request, log)
            else:
                text, index = distinct(block.cells[group[name].index])
                known = labels[name]
                codes = [known.setdefault(cell, len(known)) for cell in text.to_pylist()]
                piece[name] = np.array(codes, np.int32)[index]
        yield piece if keep.all() else {name: values[keep] for name, values in piece.items()}


def _stamps(block: Block, layout: Layout, request: Request) -> dict[str, np.ndarray]:
    cells = {name: block.cells[column.index] for name, column in layout.columns.items()}
    pairs = {
        "time": (cells.get("date"), cells.get("time", cells.get("start_time"))),
        "end_time": (cells.get("end_date"), cells.get("end_time")),
    }
    stamps = {}
    for name, pair in pairs.items():
        present = [column for column in pair if column is not None]
        if present and not len(block.lines):
            stamps[name] = np.zeros(0, STAMP)
        elif present:
            stamps[name] = parse_stamps(present[0], request.settings.time_format)
            if len(present) == 2:
                stamps[name] = add_clock(stamps[name], present[1])
    if len(block.lines) and all(c is not None for c in (*pairs["time"], pairs["end_time"][1])):
        _date_the_ends(stamps["time"], stamps["end_time"], cells["end_time"])
    return stamps if "time" in stamps else {"time": stamps["end_time"]}


def _date_the_ends(starts: np.ndarray, ends: np.ndarray, cells: pa.Array) -> None:
    """Under "date, from, to", an end is on the start's day, or past midnight on the next."""
    dated = add_clock(starts, cells)
    dated["second"] += DAY_S * (dated["second"] < starts["second"])
    bare = (ends["form"] == Form.UNREADABLE) & fits(as_text(cells), r"^\d\d?:\d\d")
    ends[bare] = dated[bare]


def _require_same_turbine(line: int, cells: Sequence[str], layout: Layout) -> None:
    """Exports joined end to end would all be taken for the first one's turbine."""
    name = "turbine" not in layout.names and declared_turbine([list(cells)])
    if name and name != declared_turbine(layout.preamble):
        raise UnreadableFile(
            f"Line {line} starts the records of turbine {quoted(name)}. "
            "Deliver each turbine's table as a file of its own."
        )


def _sort_out_untimed(
    block: Block, stamps: np.ndarray, layout: Layout, request: Request, log: Log
) -> tuple[np.ndarray, int]:
    """Which rows have a time, and how many of the others are more than blank or a header."""
    timed = stamps["form"] >= 0
    rows = np.flatnonzero(~timed)
    if not len(rows):
        return timed, 0
    columns = [as_text(block.cells[index].take(rows)).to_pylist() for index in layout.used]
    headers = [
        [squash(row[index]) if index < len(row) else "" for index in layout.used]
        for row in layout.header_rows
    ]
    header_words = set(headers[0]) - {""}
    times = [i for i, c in enumerate(layout.used.values()) if c.meaning.column in TIME_COLUMNS]

    causes, texts = np.full(len(rows), "", object), []
    for position, cells in enumerate(zip(*columns, strict=True)):
        texts.append(" ".join(cells[i] for i in times[:2]).strip())
        if position < 5000 and list(map(squash, cells)) not in headers:
            _require_same_turbine(block.lines[rows[position]], cells, layout)
        if not any(cells) or (cells[0].startswith("#") and not any(cells[1:])):
            continue
        # Only the first are looked at closely: a file with more is refused anyway.
        plain = [squash(cell) for cell in cells] if position < 5000 else []
        if plain in headers:
            continue
        if len(header_words.intersection(plain)) > 1:
            raise UnreadableFile(
                f"Line {block.lines[rows[position]]} starts a table with other columns. "
                "Deliver each table as a file of its own."
            )
        causes[position] = TOTALS if any(map(is_totals, cells)) else "unreadable time"

    remedy = request.setting('time_format = "%d/%m/%Y %H:%M"')
    details = {
        TOTALS: lambda _: "It sums up other rows.",
        "unreadable time": lambda i: (
            f"{quoted(texts[i])} is no date and time. Mend it, or for a format of its own {remedy}."
        ),
    }
    for cause, detail in details.items():
        log.reject(block.lines[rows], causes == cause, cause, detail)
    return timed, int((causes != "").sum())


def _numbers(
    block: Block, column: Column, decimal: str, keep: np.ndarray, request: Request, log: Log
) -> np.ndarray:
    """One column's values. Rows that it spoils are cleared in `keep`."""
    name, cells = column.meaning.column, block.cells[column.index]
    unit = unit_of(column, request)
    if column.meaning.unit not in (None, unit):
        log.note(f"{quoted(column.header)} is read as {unit.name}, by the setting.")
    values, unreadable = parse_numbers(cells, decimal, unit)
    unreadable &= keep
    if unreadable.any():
        if name in _ESSENTIAL:
            where = f"under {quoted(column.header)} is no number. Mend it, or leave it empty."
            log.reject(
                block.lines, unreadable, "not a number", lambda i: f"{quoted(cells[i])} {where}"
            )
            keep &= ~unreadable
        elif not any(note.startswith(f"Text under {quoted(column.header)}") for note in log.notes):
            first = int(unreadable.argmax())
            log.note(
                f"Text under {quoted(column.header)} is taken as no value, such as "
                f"{quoted(cells[first])} on line {block.lines[first]}."
            )
    values = without_codes(values, _highest(name, unit, request))
    return values if (unit.scale, unit.shift) == (1, 0) else values * unit.scale + unit.shift


def _highest(name: str, unit: Unit, request: Request) -> float:
    if name in ("power_kw", "power_setpoint_kw") and request.rated_power_kw:
        highest_kw = 1.5 * max(request.rated_power_kw.values())
        return (highest_kw / 6 if unit in ENERGY else highest_kw) / unit.scale
    return _HIGHEST.get(name, np.inf)
