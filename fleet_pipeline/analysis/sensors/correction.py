"""Applies corrections to a panel."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fleet_pipeline.analysis.sensors import operation
from fleet_pipeline.analysis.sensors.finding import Correction
from fleet_pipeline.analysis.sensors.validity import without_impossible
from fleet_pipeline.core.angles import wrap_deg
from fleet_pipeline.core.arrays import Floats, first_known
from fleet_pipeline.core.layout import neighbours_median
from fleet_pipeline.core.panel import STEP, Panel


def corrected(panel: Panel, corrections: Sequence[Correction]) -> Panel:
    """The panel as sound sensors would have logged it, with NaN where that is not known.

    Impossible values are masked, and a turbine that lacks a temperature borrows its neighbours'.
    """
    panel = apply_corrections(without_impossible(panel), corrections)
    own_c = panel["temperature_c"]
    # A record that was never logged stays empty.
    lacking = np.isnan(own_c) & np.isfinite(panel["power_kw"])
    if not (lacking.any() and panel.has("temperature_c")):
        return panel
    borrowed_c = neighbours_median(own_c, panel.layout.nearest(operation.NEIGHBOURS), lacking)
    return panel.with_signals(temperature_c=first_known(own_c, borrowed_c))


def apply_corrections(panel: Panel, corrections: Sequence[Correction]) -> Panel:
    """Only the corrections given. Their times are those of the stamps as logged."""
    signals = dict(panel.signals)
    shifts = [correction for correction in corrections if correction.action == "shift"]
    for name in signals.keys() if shifts else signals.keys() & {c.signal for c in corrections}:
        signals[name] = signals[name].copy(order="F")
    states = {"scale_standing": operation.standing, "scale_pitched": operation.pitched}
    for correction in corrections:
        if correction.signal not in signals:
            continue
        values, where = signals[correction.signal], _where(panel, correction)
        if correction.action == "mask":
            values[where] = np.nan
        elif correction.action == "turn":
            values[where] = wrap_deg(values[where] - correction.error)
        elif correction.action == "scale":
            values[where] /= 1 + correction.error / 100
        elif correction.action in states:
            values[where] /= 1 + states[correction.action](panel)[where] * correction.error / 100
    if shifts:
        _realign(panel, signals, shifts)
    return panel.with_signals(**signals)


def _where(panel: Panel, correction: Correction) -> tuple[slice, slice]:
    start, end = correction.start_time, correction.end_time
    rows = slice(*(None if at is None else panel.times.searchsorted(at) for at in (start, end)))
    if correction.turbine is None:
        return rows, slice(None)
    column = panel.layout.ids.index(correction.turbine)
    return rows, slice(column, column + 1)


def _realign(panel: Panel, signals: dict[str, Floats], shifts: list[Correction]) -> None:
    """Each record of a slipped span is taken from the stamp that it was logged under."""
    late = np.zeros(panel.shape, np.int32, order="F")
    for shift in shifts:
        late[_where(panel, shift)] += round(pd.Timedelta(minutes=shift.error) / STEP)
    column, row = np.nonzero(late.T)
    taken = row + late[row, column]
    inside = (taken >= 0) & (taken < len(late))
    for values in signals.values():
        values[row, column] = np.where(inside, values[taken * inside, column], np.nan)


def overlapping(
    corrections: Iterable[Correction], start: pd.Timestamp, end: pd.Timestamp
) -> list[Correction]:
    """The corrections that change a signal in [start, end), cut to that span.

    What happens outside the span leaves the result as it is, so it can key what is computed.
    """
    cut = [
        replace(
            c, start_time=max(c.start_time or start, start), end_time=min(c.end_time or end, end)
        )
        for c in corrections
        if c.action != "new_curve"
    ]
    return [c for c in cut if c.start_time and c.end_time and c.start_time < c.end_time]
