"""Kept copies of a farm's files, and the rows read from each.

Users tidy inboxes and overwrite exports. With the bytes kept here, a changed setting can still be
applied to all of history.
"""

import filecmp
import hashlib
import json
import os
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

_BLOCK_BYTES = 1 << 20
_GROUP_ROWS = 32_768


class LostCopy(Exception):
    """A kept copy is missing or damaged."""


class Kept(NamedTuple):
    """Which file a copy is of."""

    path: str
    version: int
    sha256: str
    size_bytes: int


class Vault:
    def __init__(self, work: Path) -> None:
        self._copies, self._rows, self._scratch = work / "files", work / "rows", work / "scratch"
        self._index = self._copies / "index.json"
        for folder in (self._copies, self._rows, self._scratch):
            folder.mkdir(parents=True, exist_ok=True)

    def copy_of(self, sha256: str) -> Path:
        return self._copies / f"{sha256}.zst"

    def rows_of(self, key: str) -> Path:
        return self._rows / f"{key}.parquet"

    def keep(self, file: Path) -> str:
        """Store a compressed copy, and return the SHA-256 of the very bytes stored."""
        sha256, draft = hashlib.sha256(), self._scratch / "copy"
        with file.open("rb") as source, pa.output_stream(draft, compression="zstd") as target:
            while block := source.read(_BLOCK_BYTES):
                sha256.update(block)
                target.write(block)
        move_into_place(draft, self.copy_of(sha256.hexdigest()))
        return sha256.hexdigest()

    @contextmanager
    def unpacked(self, sha256: str, suffix: str) -> Iterator[Path]:
        """The kept bytes as a plain file, which nobody else can change while it is read."""
        with tempfile.TemporaryDirectory(dir=self._scratch) as folder:
            file = Path(folder) / f"file{suffix}"
            found = hashlib.sha256()
            with file.open("wb") as target:
                for block in self._blocks_of(sha256):
                    found.update(block)
                    target.write(block)
            if found.hexdigest() != sha256:
                raise LostCopy
            yield file

    def _blocks_of(self, sha256: str) -> Iterator[bytes]:
        try:
            with pa.input_stream(self.copy_of(sha256), "zstd") as source:
                while block := source.read(_BLOCK_BYTES):
                    yield block
        except OSError as error:
            raise LostCopy from error

    def write_rows(self, key: str, rows: pa.Table) -> None:
        """Does not wait for the disk: rows are checked before use, and can be read again."""
        draft = self._scratch / "rows"
        words = [field.name for field in rows.schema if not pa.types.is_primitive(field.type)]
        # In small groups, so that one year of an export sorted by turbine can be read alone.
        pq.write_table(
            rows, draft, compression="zstd", row_group_size=_GROUP_ROWS, use_dictionary=words
        )
        draft.replace(self.rows_of(key))

    def same_rows(self, key: str, other: str) -> bool:
        """Not by their bytes alone, which another release may write in another way."""
        files = self.rows_of(key), self.rows_of(other)
        with suppress(pa.ArrowInvalid, OSError):
            if filecmp.cmp(*files, shallow=False):
                return True
            one, two = (pq.ParquetFile(file).read().to_pandas() for file in files)
            return one.equals(two)
        return False

    def checksum_of_rows(self, key: str) -> str:
        checksum = 0
        with self.rows_of(key).open("rb") as file:
            while block := file.read(_BLOCK_BYTES):
                checksum = zlib.crc32(block, checksum)
        return f"{checksum:08x}"

    def index(self) -> list[Kept]:
        """What the copies are, so that they are of use without any database."""
        try:
            return [Kept(**each) for each in json.loads(self._index.read_bytes())]
        except (FileNotFoundError, ValueError, TypeError):
            return []

    def write_index(self, kept: list[Kept]) -> None:
        draft = self._scratch / "index"
        draft.write_text(json.dumps([each._asdict() for each in kept]), encoding="utf-8")
        move_into_place(draft, self._index)

    def sweep(self, sha256s: set[str], keys: set[str]) -> None:
        """Delete all but the named copies and rows, and whatever a killed run left."""
        for folder, wanted in ((self._copies, sha256s), (self._rows, keys), (self._scratch, set())):
            for entry in folder.iterdir():
                if entry.is_dir():
                    shutil.rmtree(entry)
                elif entry.stem not in wanted and entry != self._index:
                    entry.unlink()


def move_into_place(draft: Path, target: Path) -> None:
    """Rename a finished file, once it is on the disk: a power cut must not leave half of it."""
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    draft.replace(target)
