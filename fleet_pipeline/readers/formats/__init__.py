"""Bytes to sheets of cells. A format is told by its first bytes, whatever the file is called."""

import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

from fleet_pipeline.core.errors import UnreadableFile
from fleet_pipeline.readers import limits
from fleet_pipeline.readers.faults import faults_at
from fleet_pipeline.readers.formats import (
    archives,
    delimited,
    netcdf,
    parquet,
    time_parts,
    workbook,
)
from fleet_pipeline.readers.formats.sheet import Sheet, place_of

_NOT_READ = {
    b"GRIB": "GRIB. Download it as NetCDF or CSV",
    b"7z\xbc\xaf": "a 7z archive. Unpack it, or pack it as zip",
    b"Rar!": "a RAR archive. Unpack it, or pack it as zip",
    b"\xfd7zXZ": "an xz archive. Unpack it, or pack it as zip",
    b"%PDF": "a PDF. Export the data as CSV or xlsx",
}


def open_sheets(
    path: Path,
    name: str,
    skip: Callable[[str], bool],
    position: tuple[float, float] | None = None,
) -> Iterator[Sheet]:
    """Every table in a file, but for the members and sheets whose name `skip` turns down.

    Of gridded data, the point nearest to `position` is taken.
    """
    limits.require_within(path.stat().st_size, limits.FILE_BYTES, "bytes")
    allowance = archives.Allowance(path.stat().st_size)
    return (time_parts.joined(s) for s in _sheets(path, (name,), skip, position, allowance, 0))


def _sheets(
    path: Path,
    names: tuple[str, ...],
    skip: Callable[[str], bool],
    position: tuple[float, float] | None,
    allowance: archives.Allowance,
    depth: int,
) -> Iterator[Sheet]:
    with faults_at(place_of(names)):
        with path.open("rb") as file:
            start = file.read(8)
        is_zip = start.startswith((b"PK\x03\x04", b"PK\x05\x06"))
        if start.startswith(b"\xd0\xcf\x11\xe0") or (is_zip and _is_workbook(path)):
            yield from workbook.sheets(path, names, skip)
        elif is_zip or start.startswith(b"\x1f\x8b"):
            limits.require_within(depth + 1, limits.NESTING, "archives inside one another")
            unpack = archives.zip_members if is_zip else archives.gzip_member
            for member, member_names in unpack(path, names, skip, allowance):
                yield from _sheets(member, member_names, skip, position, allowance, depth + 1)
        elif start.startswith(b"PAR1"):
            yield parquet.sheet(path, names)
        elif start.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02")):
            yield netcdf.sheet(path, names, position)
        else:
            for magic, remedy in _NOT_READ.items():
                if start.startswith(magic):
                    raise UnreadableFile(f"It is {remedy}.")
            yield delimited.sheet(path, names)


def _is_workbook(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        return not {"[Content_Types].xml", "content.xml"}.isdisjoint(archive.namelist())
