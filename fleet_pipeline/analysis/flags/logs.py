"""Time that the event log or the user marks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fleet_pipeline.analysis.conditions import Conditions
from fleet_pipeline.analysis.flags.series import NEGLIGIBLE
from fleet_pipeline.config.farm import Farm
from fleet_pipeline.core import spells
from fleet_pipeline.core.arrays import Ints, Mask
from fleet_pipeline.core.panel import STEP, Panel


def stop_spans(conditions: Conditions, events: pd.DataFrame, turbine: int) -> pd.DataFrame:
    """The log's stops of one turbine, with the records `first` to `last` (exclusive) they touch.

    A stop with no end lasts until the turbine next makes power.
    """
    panel, layout = conditions.panel, conditions.layout
    ours = events["turbine"].isna() | (events["turbine"] == layout.ids[turbine])
    stops = events[ours & (events["status"] == "stop")]
    start = _steps(stops["start_time"], panel)
    first = np.floor(start).astype(np.intp)
    producing = conditions.power_kw[:, turbine] > NEGLIGIBLE * layout.rated_power_kw[turbine]
    running = np.append(np.flatnonzero(producing), len(producing))
    next_power = running[np.searchsorted(running, first + 1).clip(max=len(running) - 1)]
    end = _steps(stops["end_time"], panel)
    last = np.maximum(np.where(np.isnan(end), next_power, np.ceil(end)), first + 1)
    return stops.assign(first=first, last=last.astype(np.intp))


def alarms(conditions: Conditions, events: pd.DataFrame | None) -> tuple[Mask, Mask, Mask]:
    """The records that logged stops touch, those of stops with an end, and the one after each."""
    during, ended, after = (np.zeros(conditions.panel.shape, bool, order="F") for _ in range(3))
    if events is not None and len(events):
        for turbine in range(len(conditions.layout)):
            spans = stop_spans(conditions, events, turbine)
            first: Ints = spans["first"].to_numpy()
            last: Ints = spans["last"].to_numpy()
            has_end = spans["end_time"].notna().to_numpy()
            during[:, turbine] = spells.from_bounds(first, last, len(during))
            ended[:, turbine] = spells.from_bounds(first[has_end], last[has_end], len(during))
            after[:, turbine] = spells.from_bounds(last, last + 1, len(during))
    return during, ended, after & ~during


def exclusions(panel: Panel, farm: Farm) -> Mask:
    return excluded_records(panel.times, panel.layout.ids, farm)


def excluded_records(times: pd.DatetimeIndex, ids: Sequence[str], farm: Farm) -> Mask:
    """Time × turbine: the records that the user's `exclude` spans touch, if only in part."""
    excluded = np.zeros((len(times), len(ids)), bool, order="F")
    for span in farm.exclude:
        start, end = (pd.Timestamp(farm.instant(moment)) for moment in (span.start, span.end))
        rows = slice(times.searchsorted(start.floor(STEP)), times.searchsorted(end))
        excluded[rows, np.isin(ids, span.turbines or ids)] = True
    return excluded


def _steps(times: pd.Series, panel: Panel) -> np.ndarray:
    return ((pd.to_datetime(times, utc=True) - panel.times[0]) / STEP).to_numpy(float)
