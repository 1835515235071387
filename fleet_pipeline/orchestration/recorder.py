"""A process in which Dagster loads and keeps its books, while the command takes the steps.

Each of the two takes seconds, and neither needs the other's imports. Dagster executes the same job
as ever, but is handed each step's result. This is the command's end; `recording.py` is the other.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path

from fleet_pipeline.orchestration.outline import Outline
from fleet_pipeline.orchestration.processes import SPAWNED, leaving_interrupts_to_us, serve_command


@dataclass(frozen=True)
class Begun:
    """The first message. Pairs of a step's name and its result follow, and then `Ended`."""

    root: Path
    farms: Sequence[str]
    outlines: Sequence[Outline]
    run_id: str
    tags: Mapping[str, str]
    cut_off: str | None
    """The run before this one, if its process died."""


@dataclass(frozen=True)
class Ended:
    warnings: Sequence[str]
    error: str | None


class Recorder:
    def __init__(self, line: Connection, sender: ThreadPoolExecutor) -> None:
        self._line, self._sender = line, sender

    def tell(self, message: object) -> None:
        """Does not wait, though the other end may still be loading."""
        self._sender.submit(self._line.send, message)

    def finish(self, end: Ended) -> list[str]:
        """Wait until the run is in the books, and return what the user should know of that."""
        self.tell(end)
        try:
            return self._line.recv()
        except (EOFError, OSError):
            return ["Dagster's history lacks this run, since its process died."]


@contextmanager
def started_recorder() -> Iterator[Recorder]:
    (ours, theirs), (lifeline, held) = SPAWNED.Pipe(), SPAWNED.Pipe(duplex=False)
    with ours, ThreadPoolExecutor(1) as sender, held:
        with theirs, lifeline, leaving_interrupts_to_us():
            SPAWNED.Process(target=_record, args=(theirs, lifeline)).start()
        yield Recorder(ours, sender)


def _record(line: Connection, lifeline: Connection) -> None:
    serve_command(lifeline)
    from fleet_pipeline.orchestration.recording import record

    try:
        line.send(record(line))
    except (EOFError, OSError):
        os._exit(1)
    # The books are closed, and unloading Dagster would take a while.
    os._exit(0)
