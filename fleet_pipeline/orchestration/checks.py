"""Asset checks. They warn, and never hold a result back."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from fleet_pipeline.orchestration.farm_run import FarmRun
from fleet_pipeline.orchestration.outline import Verdict

_REANALYSIS_LAG = timedelta(days=45)
_RECENT_DAYS = 30
_LEAST_COVERAGE_PCT = 90.0
_MOST_SHARE = 0.001
_MOST_SPREAD_PCT = 15.0


def files_readable(run: FarmRun) -> Verdict:
    """No file in the inbox stands rejected."""
    count, first = run.store.row(
        "SELECT count(*), min(path || ': ' || reason) FROM source_files WHERE status = 'rejected'"
    )
    return not count, f"{count} rejected. {first}" if count else "None is rejected."


def scada_fresh(run: FarmRun) -> Verdict:
    """The newest record is no older than `stale_after_hours`."""
    (newest,) = run.store.row("SELECT max(time) FROM scada WHERE power_kw IS NOT NULL")
    if newest is None:
        return False, "There is no SCADA."
    fresh = datetime.now(UTC) - newest <= timedelta(hours=run.farm.stale_after_hours)
    return fresh, f"The newest record is from {newest:%Y-%m-%d %H:%M} UTC."


def reanalysis_fresh(run: FarmRun) -> Verdict:
    """Any reanalysis reaches to within 45 days of the newest SCADA."""
    modelled, logged = run.store.row(
        "SELECT (SELECT max(time) FROM reanalysis), (SELECT max(time) FROM scada)"
    )
    if modelled is None or logged is None:
        return True, "There is nothing to compare."
    return logged - modelled <= _REANALYSIS_LAG, f"It reaches {modelled:%Y-%m-%d}."


def few_duplicates(run: FarmRun) -> Verdict:
    """Under one record in a thousand was delivered with differing values."""
    conflicts, rows = run.store.row(
        "SELECT (SELECT count(*) FROM conflicts WHERE kind = 'scada'), (SELECT count(*) FROM scada)"
    )
    return conflicts <= _MOST_SHARE * rows, f"Rows disagree on {conflicts} of {rows} records."


def plausible_ranges(run: FarmRun) -> Verdict:
    """Under one record in a thousand has an impossible power or wind speed."""
    impossible, rows = run.store.row(
        """SELECT (SELECT count(*) FROM flags WHERE symptom = 'impossible_power')
            + count(*) FILTER (wind_speed_ms NOT BETWEEN 0 AND 75), count(*) FROM scada"""
    )
    return (
        impossible <= _MOST_SHARE * rows,
        f"{impossible} values in {rows} records are impossible.",
    )


def recent_coverage(run: FarmRun) -> Verdict:
    """Every turbine logged 90 % of the last 30 days of data."""
    turbine, pct = run.store.row(
        f"""SELECT arg_min(turbine, pct), min(pct) FROM (
            SELECT turbine, avg(data_coverage_pct) AS pct FROM production_daily
            WHERE day > (SELECT max(day) FROM production_daily) - {_RECENT_DAYS}
            GROUP BY turbine)"""
    )
    if pct is None:
        return False, "There is no SCADA."
    return pct >= _LEAST_COVERAGE_PCT, f"The lowest is {turbine}, with {pct:.1f} %."


def methods_agree(run: FarmRun) -> Verdict:
    """No turbine's long-term estimates lie more than 15 % apart."""
    (pct,) = run.store.row(
        """SELECT max(pct) FROM (
            SELECT 100 * (max(gross_mwh) - min(gross_mwh)) / avg(gross_mwh) AS pct
            FROM aep_by_method WHERE method <> 'wind_index_sum' GROUP BY turbine)"""
    )
    if pct is None:
        return True, "There is nothing to compare."
    return pct <= _MOST_SPREAD_PCT, f"They lie up to {pct:.1f} % apart."


# The asset that each check belongs to, and any other that it needs.
CHECKS: dict[Callable[[FarmRun], Verdict], tuple[str, ...]] = {
    files_readable: ("source_files",),
    scada_fresh: ("scada",),
    few_duplicates: ("scada",),
    reanalysis_fresh: ("reanalysis", "scada"),
    plausible_ranges: ("flags",),
    recent_coverage: ("production_daily",),
    methods_agree: ("aep_by_method",),
}
