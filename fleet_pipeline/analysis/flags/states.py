"""From symptoms, the event log and the user's exclusions to one state for each record."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fleet_pipeline.analysis.conditions import Conditions
from fleet_pipeline.analysis.flags.logs import alarms
from fleet_pipeline.analysis.flags.result import Flags, among, first_that_holds
from fleet_pipeline.analysis.flags.symptoms import find_symptoms
from fleet_pipeline.analysis.periods import Period
from fleet_pipeline.core.arrays import Mask
from fleet_pipeline.schema.vocabulary import State, Symptom

STATE_OF = {
    Symptom.RUNNING: State.FULL_PERFORMANCE,
    Symptom.CALM: State.FULL_PERFORMANCE,
    Symptom.STORM: State.FULL_PERFORMANCE,
    Symptom.STANDSTILL: State.STOPPED,
    Symptom.STOPPING: State.STOPPED,
    Symptom.STARTING: State.STOPPED,
    Symptom.SETPOINT: State.CURTAILED,
    Symptom.PLATEAU: State.CURTAILED,
    Symptom.NIGHT_MODE: State.CURTAILED,
    Symptom.ICE_CLASS_A: State.ICED,
    Symptom.ICE_CLASS_B: State.ICED,
    Symptom.ICE_CLASS_C: State.ICED,
    Symptom.UNDER_CURVE: State.UNDERPERFORMING,
    Symptom.LASTING_DEFICIT: State.UNDERPERFORMING,
    Symptom.NO_POWER: State.NO_DATA,
    Symptom.IMPOSSIBLE_POWER: State.NO_DATA,
    Symptom.NO_WIND_SPEED: State.NO_DATA,
}


def flag_records(
    conditions: Conditions,
    periods: Sequence[Period],
    events: pd.DataFrame | None = None,
    excluded: Mask | None = None,
) -> Flags:
    """Flag every record. Unknown power goes first, then exclusions, storms, the log and SCADA.

    A turbine under repair often logs nothing, so a logged stop with an end vouches for its time.
    """
    alarm, vouched, after_alarm = alarms(conditions, events)
    if excluded is None:
        excluded = np.zeros_like(alarm)
    symptom, anemometer_ok = find_symptoms(conditions, periods, alarm | after_alarm | excluded)
    shown = np.array([STATE_OF[each] for each in Symptom], np.int8).take(symptom.T).T
    goes_on = among(shown, State.STOPPED, State.CURTAILED, State.ICED, State.NO_DATA)
    goes_on &= ~among(symptom, Symptom.STARTING)
    tests = {
        State.NO_DATA: np.isnan(conditions.power_kw) & (~vouched | excluded),
        State.EXCLUDED: excluded,
        State.FULL_PERFORMANCE: among(symptom, Symptom.STORM),
        State.ALARM: alarm,
        State.RESTARTING: after_alarm & ~goes_on,
    }
    return Flags(first_that_holds(tests, shown), symptom, anemometer_ok)
