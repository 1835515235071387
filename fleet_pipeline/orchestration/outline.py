"""What Dagster is told of a step, and of its result. Plain data, which any process can load."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fleet_pipeline.schema.model import Table

# Figures for the UI, by asset. Text that starts with "![" is shown as a picture, and a Path as a
# link to its file.
Headlines = Mapping[str, Mapping[str, Any]]
# Whether a check passed, and a sentence that says what was found.
Verdict = tuple[bool, str]

PARTITION_TAG = "dagster/partition"
FULL_TAG = "fleet/full"
# On a run whose farm is locked from before its start until after its end. It holds the run's id,
# since a run that is executed again from the UI hands its tags on.
LOCKED_TAG = "fleet/locked"


@dataclass(frozen=True)
class Outline:
    """A step that makes assets, or else checks the first one that it needs."""

    name: str
    description: str | None
    needs: tuple[str, ...]
    makes: tuple[Table | str, ...] = ()
    group: str | None = None
    kind: str = "duckdb"

    @property
    def assets(self) -> list[str]:
        return [made.name if isinstance(made, Table) else made for made in self.makes]
