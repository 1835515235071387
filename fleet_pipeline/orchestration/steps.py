"""All steps of a farm's run in their order: each stage with its checks, then the publishing."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from fleet_pipeline.core.errors import described
from fleet_pipeline.orchestration.assets import STAGES, publish, reports
from fleet_pipeline.orchestration.checks import CHECKS
from fleet_pipeline.orchestration.farm_run import FarmRun
from fleet_pipeline.orchestration.outline import Headlines, Outline, Verdict
from fleet_pipeline.orchestration.stage import bring_up_to_date


class Step(NamedTuple):
    outline: Outline
    work: Callable[[FarmRun], Headlines | Verdict]


def _steps() -> Iterator[Step]:
    made: set[str] = set()
    waiting = dict(CHECKS)
    for stage in STAGES:
        yield Step(stage.outline, partial(bring_up_to_date, stage))
        made.update(stage.outline.assets)
        for check in [check for check, needs in waiting.items() if made.issuperset(needs)]:
            yield Step(Outline(check.__name__, check.__doc__, waiting.pop(check)), check)
    assert not waiting
    yield Step(publish.OUTLINE, publish.warehouse)
    yield Step(reports.OUTLINE, reports.reports)


STEPS = {step.outline.name: step for step in _steps()}
OUTLINES = [step.outline for step in STEPS.values()]


def perform(run: FarmRun, name: str) -> Headlines | Verdict:
    """The first failure is left where `fleet run` and `fleet status` find it."""
    run.on_step(name)
    try:
        return STEPS[name].work(run)
    except Exception as error:
        # Ctrl+C, as DuckDB tells of it. That is no failure to send an alert for.
        if "Query interrupted" in str(error):
            raise KeyboardInterrupt from None
        run.last_run.fail(described(error))
        raise
