"""A small CSV file that a person wrote. A mistake is named by its line."""

import csv
import io
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from fleet_pipeline.core.errors import UsageError
from fleet_pipeline.schema.vocabulary import as_word

_LARGEST_BYTES = 50_000_000

Row = dict[str, str]
T = TypeVar("T")


def read_rows(path: Path, required: list[str], parse: Callable[[Row], T]) -> list[T]:
    parsed = []
    for line, row in _rows(path, required):
        try:
            if empty := [name for name in required if not row.get(name)]:
                raise ValueError(f"{empty[0]} is empty; fill it in")
            parsed.append(parse(row))
        except ValueError as error:
            raise UsageError(f"{path}, line {line}: {error}") from None
    return parsed


def _rows(path: Path, required: list[str]) -> Iterator[tuple[int, Row]]:
    """The rows under the first line that names the required columns, with their line numbers."""
    text = _text(file_bytes(path))
    if not text.strip():
        return
    for delimiter in ",;\t":
        reader = csv.reader(
            io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True
        )
        header: list[str] = []
        try:
            for cells in reader:
                cells = [cell.strip() for cell in cells]
                if not header:
                    names = [as_word(cell) for cell in cells]
                    header = names if set(required) <= set(names) else []
                elif any(cells[len(header) :]):
                    raise UsageError(
                        f"{path}, line {reader.line_num}: more cells than columns. "
                        f'Put a cell that holds "{delimiter}" in double quotes.'
                    )
                elif any(cells) and not cells[0].startswith("#"):
                    yield reader.line_num, dict(zip(header, cells, strict=False))
        except csv.Error as error:
            raise UsageError(f"{path}, line {reader.line_num}: {error}. Save it as CSV.") from None
        if header:
            return
    raise UsageError(f"{path} needs a header line with the columns {', '.join(required)}.")


def file_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > _LARGEST_BYTES:
            raise UsageError(f"{path} is larger than the limit of {_LARGEST_BYTES // 10**6} MB.")
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return b""
    except OSError as error:
        raise UsageError(f"{path} cannot be read: {error.strerror}.") from None


def _text(data: bytes) -> str:
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
