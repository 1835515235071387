"""Gives every failure of reading the words of a refusal."""

from collections.abc import Iterator
from contextlib import contextmanager

from fleet_pipeline.core.errors import UnreadableFile


@contextmanager
def faults_at(place: str) -> Iterator[None]:
    """Turn whatever goes wrong into an `UnreadableFile` that names the sheet or member."""
    prefix = f"In {place}: " if place else ""
    try:
        yield
    except UnreadableFile as error:
        if not prefix or str(error).startswith(f"In {place}"):
            raise
        raise UnreadableFile(f"{prefix}{error}") from None
    except MemoryError:
        raise UnreadableFile(f"{prefix}It does not fit in memory. Split it.") from None
    except PermissionError:
        raise UnreadableFile(
            f"{prefix}It may not be opened. Close it in other programs, or allow reading it."
        ) from None
    except Exception as error:
        # The libraries behind the formats raise errors of every type on damaged bytes.
        reason = " ".join(str(error).split())[:120]
        raise UnreadableFile(
            f"{prefix}It is damaged, or only partly copied ({type(error).__name__}: "
            f"{ascii(reason)[1:-1]}). Copy or export it again."
        ) from error
