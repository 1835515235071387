"""The study repeated where nothing changed: on its references, and on made-up dates."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleet_pipeline.analysis.side_by_side.bootstrap import block_bootstrap
from fleet_pipeline.analysis.side_by_side.contrast import Contrast, contrast
from fleet_pipeline.analysis.side_by_side.drift import Evidence, time_exposure
from fleet_pipeline.analysis.side_by_side.plan import DAY
from fleet_pipeline.analysis.side_by_side.sample import Sample
from fleet_pipeline.analysis.side_by_side.trial import Bench, Trial
from fleet_pipeline.core.arrays import Floats

_MOST_TURBINES, _MOST_REFERENCES = 8, 6
_LEAST_DAYS = 21
_LEAST_COVERED = 0.5


@dataclass(frozen=True)
class Placebo:
    kind: str
    turbine: int
    start_time: pd.Timestamp
    change_time: pd.Timestamp | None
    end_time: pd.Timestamp
    evidence: Evidence


def run_placebos(bench: Bench, tests: Sequence[Trial], weights: Floats) -> list[Placebo]:
    """`weights` are the study's own, by side × day."""
    sample, plan = bench.sample, bench.sample.plan
    stand_ins = _stand_ins(bench, tests)
    # Results among n turbines that are each other's references hold n − 1 independent ones.
    share = 1 - 1 / max(len(stand_ins), 1)
    placebos = []
    for trial in stand_ins:
        found = contrast(trial.sums, weights)
        if evidence := _evidence(found, trial, share, plan.cycle_days):
            placebos.append(Placebo("turbine", trial.turbine, plan.start, None, plan.end, evidence))
    for trials, weight in ((tests[:_MOST_TURBINES], 1.0), (stand_ins, share)):
        for trial in trials:
            placebos += _made_up_dates(sample, trial, weight)
    return placebos


def _stand_ins(bench: Bench, tests: Sequence[Trial]) -> list[Trial]:
    """The weightiest references, each against its nearest fellows."""
    weights = pd.DataFrame([trial.prediction.weights for trial in tests]).sum()
    pool = weights.sort_values(ascending=False, kind="stable").index.tolist()
    if len(pool) < 2:
        return []
    nearest = bench.sample.layout.nearest(len(bench.sample.layout))
    return [
        bench.trial(turbine, [int(t) for t in nearest[turbine] if t in pool][:_MOST_REFERENCES])
        for turbine in pool[:_MOST_TURBINES]
    ]


def _made_up_dates(sample: Sample, trial: Trial, weight: float) -> Iterator[Placebo]:
    """Within each side: its halves against each other, then the halves of each half."""
    for side in (0, 1):
        days = np.flatnonzero(trial.sums.count[side].any(axis=(1, 2)))
        for stretch in (days, *np.array_split(days, 2)):
            if len(stretch) < 2 * _LEAST_DAYS:
                continue
            halves = np.array_split(stretch, 2)
            weights = np.array([np.isin(np.arange(sample.days), half) for half in halves], float)
            found = contrast(trial.sums, weights, (side, side))
            # The two sides of a toggled study lie in the same months, and drift as one.
            if evidence := _evidence(found, trial, weight / (2 if sample.plan.study.on else 1)):
                edges = (stretch[0], halves[1][0], stretch[-1] + 1)
                start, change, end = (sample.times[0] + int(day) * DAY for day in edges)
                yield Placebo("date", trial.turbine, start, change, end, evidence)


def _evidence(
    found: Contrast, trial: Trial, weight: float, cycle_days: float | None = None
) -> Evidence | None:
    if found.covered < _LEAST_COVERED:
        return None
    scatter = block_bootstrap(found.errors_pct, found.leverage, cycle_days)
    exposure = time_exposure(found.leverage) * turbine_exposure([trial], np.ones(1))
    return Evidence(found.change_pct, float(scatter.sigma), exposure, weight)


def turbine_exposure(trials: Sequence[Trial], shares: Floats) -> float:
    """The sum of the squared weights of all turbines in a result: more turbines drift less."""
    references: defaultdict[int, float] = defaultdict(float)
    for trial, share in zip(trials, shares, strict=True):
        for reference, weight in trial.prediction.weights.items():
            references[reference] += share * weight
    return float((shares**2).sum() + sum(weight**2 for weight in references.values()))
