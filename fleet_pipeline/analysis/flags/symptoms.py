"""Puts the filters together: what SCADA alone shows at each record."""

from collections.abc import Sequence

import numpy as np

from fleet_pipeline.analysis.conditions import Conditions
from fleet_pipeline.analysis.flags import curtailment, deficits, icing, night_mode, stops
from fleet_pipeline.analysis.flags.anemometers import (
    dead_anemometers,
    mended_wind_ms,
    slowed_by_frost,
    stalled_anemometers,
)
from fleet_pipeline.analysis.flags.first_pass import first_pass_curve
from fleet_pipeline.analysis.flags.result import among, first_that_holds
from fleet_pipeline.analysis.flags.series import NEGLIGIBLE, Series
from fleet_pipeline.analysis.peers import translated
from fleet_pipeline.analysis.periods import Period
from fleet_pipeline.core.arrays import Floats, Mask, count, divide, row_median
from fleet_pipeline.schema.vocabulary import Symptom

_PEERS = 6
_UNDER_CURVE_STRICTNESS = 2.5
_RUNS_ON = [Symptom.RUNNING, Symptom.UNDER_CURVE, Symptom.PLATEAU]
_ICE = [Symptom.ICE_CLASS_A, Symptom.ICE_CLASS_C]


def find_symptoms(
    conditions: Conditions, periods: Sequence[Period], marked: Mask
) -> tuple[np.ndarray, Mask]:
    """The symptom at each record, and whether the anemometer can be believed there.

    `marked` records are known not to be in full performance, and teach nothing.
    """
    logged, dead = np.isfinite(conditions.wind_ms), dead_anemometers(conditions)
    sound = logged & ~(stalled_anemometers(conditions) | slowed_by_frost(conditions) | dead)
    farm, symptom = _each_alone(conditions, periods, sound, marked)
    if len(farm) > 1:
        free = among(symptom, Symptom.RUNNING, Symptom.UNDER_CURVE)
        held = curtailment.export_limit(farm, free | among(symptom, Symptom.PLATEAU))
        symptom[held & free] = Symptom.PLATEAU
        _add_peers(conditions, farm, symptom, marked)
    # All of a turbine's sensors at zero at once is no sign of ice.
    _add_iced_stops(conditions, symptom, (among(symptom, *_ICE) | logged & ~sound) & ~dead)
    return symptom, sound & ~among(symptom, Symptom.ICE_CLASS_C)


def _each_alone(
    conditions: Conditions, periods: Sequence[Period], sound: Mask, marked: Mask
) -> tuple[list[Series], np.ndarray]:
    """Each turbine's series, and the symptoms that need no neighbour's power."""
    wind_ms = mended_wind_ms(conditions, conditions.wind_ms, sound)
    normalized_ms = mended_wind_ms(conditions, conditions.normalized_wind_ms, sound)
    slot = night_mode.slot_of(conditions.panel.times.as_unit("s").asi8)
    farm, symptom = [], np.zeros(sound.shape, np.int8, order="F")
    for turbine in range(len(conditions.layout)):
        own_periods = [period for period in periods if period.turbine == turbine]
        usable = sound[:, turbine] & ~marked[:, turbine]
        winds = wind_ms[:, turbine], normalized_ms[:, turbine]
        series, limit_kw = _series(conditions, own_periods, *winds, usable)
        night = night_mode.recurring_window(series, slot, usable)
        if night.any():
            series, _ = _series(conditions, own_periods, *winds, usable & ~night)
            night = night_mode.held_in_window(series, night, usable)
        own = _alone(conditions, turbine, series, limit_kw, sound[:, turbine])
        own[night & among(own, *_RUNS_ON)] = Symptom.NIGHT_MODE
        symptom[:, turbine] = own
        farm.append(series)
    return farm, symptom


def _series(
    conditions: Conditions,
    periods: Sequence[Period],
    wind_ms: Floats,
    normalized_ms: Floats,
    usable: Mask,
) -> tuple[Series, Floats]:
    """A turbine's series with its first-pass curves, and the limits that its setpoint put."""
    panel, layout, turbine = conditions.panel, conditions.layout, periods[0].turbine
    power_kw, rated_kw = conditions.power_kw[:, turbine], layout.rated_power_kw[turbine]
    cut_in_ms, cut_out_ms = layout.cut_in_ms[turbine], layout.cut_out_ms[turbine]
    limit_kw = curtailment.limits_kw(panel["power_setpoint_kw"][:, turbine], power_kw, rated_kw)
    level = curtailment.level_records(power_kw, rated_kw) & (power_kw > 0.1 * rated_kw)
    usable = usable & ~level & ~(power_kw >= 0.9 * limit_kw) & (wind_ms < cut_out_ms)
    usable &= (power_kw > NEGLIGIBLE * rated_kw) | (wind_ms < cut_in_ms + 1)
    warm = ~(conditions.temperature_c[:, turbine] < icing.WARM_C)
    expected_kw, scatter_kw = np.full((2, len(power_kw)), np.nan)
    for period in periods:
        # Start-up months teach no stored curve, but have to be flagged against something.
        rows = panel.rows(*period.span)
        expected_kw[rows], scatter_kw[rows] = first_pass_curve(
            normalized_ms[rows], power_kw[rows], usable[rows], warm[rows], rated_kw
        )
    series = Series(power_kw, wind_ms, expected_kw, scatter_kw, rated_kw, cut_in_ms, cut_out_ms)
    return series, limit_kw


def _alone(
    conditions: Conditions, turbine: int, series: Series, limit_kw: Floats, sound: Mask
) -> np.ndarray:
    """One turbine's symptoms. The first that fits a record is taken."""
    temperature_c = conditions.temperature_c[:, turbine]
    nearby = [turbine, *conditions.references[turbine, :_PEERS]]
    unknown = np.isnan(series.power_kw)
    storm = stops.storm_stops(series, conditions.wind_ms[:, nearby])
    setpoint = curtailment.held_by_setpoint(series, limit_kw)
    stopped = stops.standstills(series, storm)
    plateau = curtailment.plateaus(series)
    stopping, starting = stops.partial_records(series, stopped & ~setpoint)
    free = sound & ~(unknown | storm | setpoint | stopped | plateau)
    stalled = ~sound & np.isfinite(conditions.wind_ms[:, turbine])
    under = deficits.outside_band(series, free, side=-1, strictness=_UNDER_CURVE_STRICTNESS)
    iced = icing.iced_rotor(series, temperature_c, free & ~stopping & ~starting)
    iced |= icing.level_under_ice(plateau & ~setpoint, iced)
    tests = {
        Symptom.NO_POWER: np.isnan(conditions.panel["power_kw"][:, turbine]),
        Symptom.IMPOSSIBLE_POWER: unknown,
        Symptom.PLATEAU: plateau & ~setpoint & ~iced,
        Symptom.STORM: storm,
        Symptom.SETPOINT: setpoint,
        Symptom.STANDSTILL: stopped,
        Symptom.ICE_CLASS_A: iced,
        Symptom.STOPPING: stopping,
        Symptom.STARTING: starting,
        Symptom.ICE_CLASS_C: icing.iced_anemometer(series, temperature_c, free)
        | icing.in_frost(stalled, temperature_c),
        Symptom.NO_WIND_SPEED: ~sound,
        Symptom.UNDER_CURVE: under | deficits.dips(series),
        Symptom.CALM: series.idle,
    }
    return first_that_holds(tests, np.full(len(sound), Symptom.RUNNING, np.int8))


def _add_peers(
    conditions: Conditions, farm: Sequence[Series], symptom: np.ndarray, marked: Mask
) -> None:
    """Add the symptoms that only a turbine's healthy neighbours can show."""
    healthy = among(symptom, Symptom.RUNNING, Symptom.CALM) & ~marked
    healthy_kw = np.where(healthy, conditions.power_kw, np.nan)
    of_curve = np.empty(healthy.shape, order="F")
    for turbine, series in enumerate(farm):
        of_curve[:, turbine] = divide(healthy_kw[:, turbine], series.expected_kw)
    for turbine, series in enumerate(farm):
        others = conditions.references[turbine, :_PEERS]
        each_kw = translated(
            healthy_kw[:, turbine], healthy_kw[:, others], conditions.direction_deg, series.telling
        )
        _add_deficits(
            symptom[:, turbine],
            series,
            conditions.temperature_c[:, turbine],
            peers_kw=np.minimum(row_median(each_kw), series.rated_kw),
            peers_shortfall=row_median(of_curve[:, others]).clip(0.7, 1.3),
        )


def _add_deficits(
    symptom: np.ndarray,
    series: Series,
    temperature_c: Floats,
    *,
    peers_kw: Floats,
    peers_shortfall: Floats,
) -> None:
    """Add to one turbine's symptoms its deficits against its neighbours."""
    unexplained = among(symptom, Symptom.RUNNING, Symptom.CALM, Symptom.NO_WIND_SPEED)
    below = deficits.far_below_peers(series, peers_kw, unexplained, temperature_c >= icing.WARM_C)
    symptom[icing.in_frost(below, temperature_c)] = Symptom.ICE_CLASS_C

    running = among(symptom, Symptom.RUNNING, Symptom.UNDER_CURVE)
    lasting = deficits.lasting_deficits(series, peers_kw, peers_shortfall, running)
    symptom[lasting] = Symptom.LASTING_DEFICIT
    # Ice melts. A deficit that goes on in the warm is something else, in its cold hours too.
    short = lasting | among(symptom, Symptom.ICE_CLASS_A)
    outlasts = icing.outlasting_thaw(short, temperature_c, through=~series.telling)
    symptom[short & outlasts] = Symptom.LASTING_DEFICIT
    symptom[icing.in_frost(lasting & ~outlasts, temperature_c)] = Symptom.ICE_CLASS_A


def _add_iced_stops(conditions: Conditions, symptom: np.ndarray, icy: Mask) -> None:
    """Mark the standstills that `icy`, the other signs of ice, explain."""
    for turbine, others in enumerate(conditions.references):
        iced = icing.iced_standstill(
            among(symptom[:, turbine], Symptom.STANDSTILL),
            conditions.temperature_c[:, turbine],
            icy[:, turbine],
            count(icy[:, others], axis=1) > len(others) // 4,
        )
        symptom[iced, turbine] = Symptom.ICE_CLASS_B
