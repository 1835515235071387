"""One turbine's sums by day and by month."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fleet_pipeline.analysis.accounts.account import Account
from fleet_pipeline.analysis.accounts.gaps import MOST_UNKNOWN
from fleet_pipeline.analysis.accounts.labels import standing
from fleet_pipeline.analysis.columns import Columns, selected
from fleet_pipeline.core.arrays import Floats, Ints, Mask, divide
from fleet_pipeline.core.bins import bin_counts, bin_sums
from fleet_pipeline.core.calendar import Calendar
from fleet_pipeline.core.panel import RECORDS_PER_HOUR
from fleet_pipeline.schema.vocabulary import CAUSES, Category, State


def production_daily(account: Account, days: Calendar) -> Columns:
    conditions, flags, turbine = account.records.conditions, account.records.flags, account.turbine
    losing, full, unlogged = (
        np.flatnonzero(marked)
        for marked in (flags.losing[:, turbine], flags.full_performance[:, turbine], account.in_gap)
    )
    lost_kwh, wind_ms = account.lost_kwh[losing], conditions.wind_ms[:, turbine]
    logged, full_records = days.counts(np.isfinite(account.energy_kwh)), days.counts(full)
    nothing_lost = (days.counts(losing) == 0) & (full_records > 0)
    full_kw = _at(days, full).sums(conditions.power_kw[full, turbine])
    unlogged_kwh = _at(days, unlogged).sums(account.potential_kwh(unlogged))
    return {
        "turbine": account.name,
        "day": days.dates,
        "energy_kwh": days.sums(account.energy_kwh),
        "lost_kwh": np.where(nothing_lost, 0.0, _at(days, losing).sums(lost_kwh)),
        "data_coverage_pct": 100 * logged / days.records,
        "full_performance_pct": np.where(logged, 100 * full_records / days.records, np.nan),
        "full_performance_kwh": full_kw / RECORDS_PER_HOUR,
        "no_data_potential_kwh": np.where(days.counts(unlogged), unlogged_kwh, 0.0),
        "unestimated_hours": days.counts(losing[np.isnan(lost_kwh)]) / RECORDS_PER_HOUR,
        "wind_speed_ms": divide(days.sums(wind_ms), days.counts(np.isfinite(wind_ms))),
        "day_hours": days.records / RECORDS_PER_HOUR,
    }


def losses_daily(account: Account, days: Calendar) -> Iterator[Columns]:
    for cause, rows in _by_cause(account):
        lost_kwh, price_per_kwh = account.lost_kwh[rows], account.price_per_kwh[rows]
        own, count = _at(days, rows), days.counts(rows)
        unpriced = own.counts(np.isnan(price_per_kwh)) > 0
        columns = {
            "turbine": account.name,
            "day": days.dates,
            "cause": cause.word,
            "lost_kwh": own.sums(lost_kwh),
            "lost_money": np.where(unpriced, np.nan, own.sums(lost_kwh * price_per_kwh)),
            "hours": count / RECORDS_PER_HOUR,
        }
        yield selected(columns, count > 0)


def losses_by_method(account: Account, months: Calendar, methods: list[str]) -> Iterator[Columns]:
    """Potential less actual energy, and that over the success rate (Lindvall et al., eq. 5-2)."""
    for cause, rows in _by_cause(account):
        made_kwh = account.records.actual_kw[rows, account.turbine] / RECORDS_PER_HOUR
        lost_kwh = {name: account.potential_kwh(rows, name) - made_kwh for name in methods}
        lost_kwh["best"] = account.lost_kwh[rows]
        own, count = _at(months, rows), months.counts(rows)
        seen = np.flatnonzero(count)
        total_kwh = np.concatenate([own.sums(kwh)[seen] for kwh in lost_kwh.values()])
        success = np.concatenate(
            [own.counts(np.isfinite(kwh))[seen] / count[seen] for kwh in lost_kwh.values()]
        )
        yield {
            "turbine": account.name,
            "month": months.dates[np.tile(seen, len(lost_kwh))],
            "method": np.repeat(list(lost_kwh), len(seen)),
            "cause": cause.word,
            "lost_kwh": total_kwh,
            "adjusted_lost_kwh": divide(total_kwh, success),
            "success_pct": 100 * success,
        }


def categories_monthly(account: Account, months: Calendar, calm: Category) -> Columns:
    """Hours and energy in each IEC 61400-26 category."""
    still = standing(account.records, account.turbine)
    category = np.where(
        (account.episodes.cause == State.FULL_PERFORMANCE) & still, calm, account.episodes.category
    )
    cell, cells = months.index * len(Category) + category, len(months) * len(Category)

    def count(rows: Mask) -> Ints:
        return bin_counts(cell[rows], cells)

    def total(kwh: Floats) -> Floats:
        return bin_sums(cell, np.where(np.isnan(kwh), 0.0, kwh), cells)

    # A record in which a stop begins or ends is only partly an outage.
    outage = (category > Category.PARTIAL_PERFORMANCE) & (
        category < Category.INFORMATION_UNAVAILABLE
    )
    partly = np.flatnonzero(outage & ~still)
    lost_kwh, made_kwh = account.lost_kwh[partly], account.energy_kwh[partly]
    running = np.nan_to_num(1 - divide(lost_kwh, lost_kwh + made_kwh).clip(0, 1))
    partial = months.index[partly] * len(Category) + Category.PARTIAL_PERFORMANCE
    records = bin_counts(cell, cells)
    time = records - bin_sums(cell[partly], running, cells) + bin_sums(partial, running, cells)

    losing = account.records.flags.losing[:, account.turbine]
    unestimated = count(losing & np.isnan(account.lost_kwh)) > MOST_UNKNOWN * count(losing)
    unknown = np.tile(np.arange(len(Category)), len(months)) == Category.INFORMATION_UNAVAILABLE
    unlogged = unknown & (count(np.isnan(account.energy_kwh)) == records)
    columns = {
        "turbine": account.name,
        "month": months.dates.repeat(len(Category)),
        "category": np.tile(Category.words(), len(months)),
        "hours": time / RECORDS_PER_HOUR,
        "energy_kwh": np.where(unlogged, np.nan, total(account.energy_kwh)),
        "lost_kwh": np.where(
            unestimated | unknown & (count(losing) == 0), np.nan, total(account.lost_kwh)
        ),
    }
    return selected(columns, (time > 0) | (records > 0))


def _by_cause(account: Account) -> Iterator[tuple[State, Ints]]:
    """Each cause of loss that the turbine has had, with its rows."""
    for cause in CAUSES:
        if len(rows := np.flatnonzero(account.episodes.cause == cause)):
            yield cause, rows


def _at(calendar: Calendar, rows: Ints) -> Calendar:
    """The same dates, for a series of only these rows."""
    return replace(calendar, index=calendar.index[rows])
