"""A process in which Dagster loads and keeps its books, while the command takes the steps.

Each of the two takes seconds, and neither needs the other's imports. Dagster executes the same job
as ever, but is handed each step's result. This is the line between them; `recording.py` does
the rest.
"""

import json
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from queue import SimpleQueue

from fleet_pipeline.orchestration.outline import Outline
from fleet_pipeline.orchestration.tuning import tune_process

# It must find the very code that the command runs.
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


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
    """The command's end of the line. The process ends when this is closed, or the command dies."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # Ctrl+C is for the command, which then has the run marked as failed.
            start_new_session=True,
        )

    def tell(self, message: object) -> None:
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.write(pickle.dumps(message))
            self._process.stdin.flush()

    def finish(self, end: Ended) -> list[str]:
        """Wait until the run is in the books, and return what the user should know of that."""
        assert self._process.stdout
        self.tell(end)
        if answer := self._process.stdout.readline():
            return json.loads(answer)
        return ["Dagster's history lacks this run, since its process died."]

    def close(self) -> None:
        self._process.communicate()


def serve() -> None:
    """The recorder's end. It listens from the start, so that the command never waits to tell."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    told, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w")
    # On Windows, loading a library can hang for as long as a thread waits on the standard input.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    messages: SimpleQueue[object] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                messages.put(pickle.load(told))
        finally:
            os._exit(0)

    tune_process()
    threading.Thread(target=listen).start()
    try:
        from fleet_pipeline.orchestration.ahead.recording import record

        print(json.dumps(record(messages.get)), file=answers, flush=True)
    finally:
        # Unloading Dagster would take a while.
        os._exit(0)
