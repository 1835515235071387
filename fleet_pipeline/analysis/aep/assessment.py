"""The whole long-term assessment: from the accounts and the sums to every table of it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field

import numpy as np
import pandas as pd

from fleet_pipeline.analysis.aep import consistency, losses, sensitivity, uncertainty, wake_losses
from fleet_pipeline.analysis.aep.cautions import caution
from fleet_pipeline.analysis.aep.climate import Climate, long_term_climate
from fleet_pipeline.analysis.aep.days import Days, farm_days
from fleet_pipeline.analysis.aep.degradation import degradation
from fleet_pipeline.analysis.aep.estimates import Estimate, Reasons, SourceResults, apply_methods
from fleet_pipeline.analysis.aep.exceedance import exceedance
from fleet_pipeline.analysis.aep.methods import monthly
from fleet_pipeline.analysis.aep.sample import Sample, Source, make_source, sums_from_table
from fleet_pipeline.analysis.aep.sums import joined
from fleet_pipeline.analysis.aep.trials import LEAST_DAYS
from fleet_pipeline.analysis.aep.waterfall import waterfall
from fleet_pipeline.analysis.aep.weights import Circumstances, weigh
from fleet_pipeline.analysis.aep.wind_index import modelled_months, yield_monthly
from fleet_pipeline.analysis.periods import start_up_end
from fleet_pipeline.config.farm import Farm
from fleet_pipeline.core.arrays import divide

NO_AEP = "No method serves every turbine; see what is skipped of aep_by_method."
_FEW_MONTHS = "It needs more closed months that a long-term reanalysis covers."
_NO_REFERENCE = "It needs a long-term reanalysis that covers the SCADA."
# Why a table is empty, where that is not for want of the farm's AEP.
_WHY_EMPTY = {
    "transfer_functions": "It needs 56 days in full performance, and a long-term reanalysis.",
    "wind_index_monthly": _NO_REFERENCE,
    "yield_monthly": _NO_REFERENCE,
    "aep_sensitivity": _FEW_MONTHS,
    "aep_spread": _FEW_MONTHS,
    "aep_by_threshold": _FEW_MONTHS,
    "reference_checks": f"It needs a source with {consistency.LEAST_YEARS} long-term years.",
    "degradation": "It needs a long-term reanalysis or a second turbine.",
    "wake_losses": "It needs wind directions, and two weeks of each turbine beside a free one.",
}


@dataclass(frozen=True)
class Evidence:
    """Rows of the tables of the same names, in the order of their keys."""

    production_daily: pd.DataFrame
    losses_daily: pd.DataFrame
    meter_monthly: pd.DataFrame
    period_curves: pd.DataFrame
    wake_sums: pd.DataFrame
    sources: Sequence[str]
    monthly_winds: Callable[[str], pd.DataFrame]
    daily_winds: Callable[[str], pd.DataFrame]
    sample_sums: Callable[[str, str | None], pd.DataFrame]
    """By source and turbine, so that a large farm's need not be held at once."""
    metered_kw: pd.Series
    """The meter's mean power in each month that it covers whole."""
    anemometer_changed: bool = False


@dataclass
class Assessment:
    """By the table's name."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    reasons: dict[str, Reasons] = field(default_factory=dict)

    def table(self, name: str) -> pd.DataFrame:
        return self.tables.get(name, pd.DataFrame())

    def skipped(self, name: str) -> Reasons:
        if name in self.reasons or len(self.table(name)):
            return self.reasons.get(name, [])
        return [(None, _WHY_EMPTY.get(name, NO_AEP))]


def assess(farm: Farm, evidence: Evidence) -> Assessment:
    """There must be at least a day of production."""
    days = farm_days(
        evidence.production_daily, evidence.losses_daily, farm.turbine_ids, _first_mature_day(farm)
    )
    reasons: Reasons = [] if evidence.sources else [(None, "There is no reanalysis.")]
    if (since := farm.long_term.learn_from) and days.teaches.any(axis=1).sum() < LEAST_DAYS:
        reason = f"Under {LEAST_DAYS} days follow `long_term.learn_from`, which is {since}."
        reasons.append((None, reason))
    sources = list(_sources(farm, evidence, days, reasons))
    results = [apply_methods(each, _samples(each, evidence)) for each in sources]
    lost_kwh = losses.monthly_lost_kwh(evidence.losses_daily, days, farm.turbine_ids)
    electrical = losses.electrical_loss(evidence.meter_monthly, farm.electrical_loss_pct)
    whole_farm = list(_whole_farm(farm, evidence, days, sources, lost_kwh, electrical, reasons))
    estimates = [each for result in results for each in result.estimates] + whole_farm
    modelled = {source.name: modelled_months(source) for source in sources}
    yearly = _yearly(farm, sources)
    years = {each.source: each.years for each in estimates}
    checks = consistency.reference_checks({n: yearly[n][list(y)] for n, y in years.items()})

    found = Assessment(reasons={"aep_by_method": reasons + [r for x in results for r in x.reasons]})
    climates: dict[str, Climate] = {source.name: source.climate for source in sources}
    found.tables |= {
        "aep_by_method": _by_method(sources, results, whole_farm),
        "transfer_functions": joined([result.transfers for result in results]),
        "wind_index_monthly": joined(
            [table[["month", "source", "wind_index_pct"]] for table in modelled.values()]
        ),
        "reference_checks": checks,
        "wake_losses": wake_losses.wake_losses(evidence.wake_sums, climates),
    }
    faulty = consistency.faulty_sources(checks)
    sound = [each for each in sources if each.name not in faulty and len(modelled[each.name])]
    found.tables["degradation"] = degradation(days, farm.turbine_ids, sound)
    if lack := wake_losses.lacking(farm.layout()):
        found.reasons["wake_losses"] = [(None, lack)]
    if farm.long_term.pre_construction is None:
        found.reasons["aep_waterfall"] = [(None, "fleet.toml has no `long_term.pre_construction`.")]
    if not estimates:
        served = set(found.table("aep_by_method").get("turbine", []))
        if served and (lacking := sorted(set(farm.turbine_ids) - served)):
            reason = f"There is no estimate for {', '.join(lacking)}, and so none for the farm."
            found.reasons["aep_by_method"].insert(0, (None, reason))
        return found

    full_share = float(divide(days.full_hours.sum(), days.known_hours.sum()))
    weights = weigh(estimates, Circumstances(full_share, evidence.anemometer_changed, faulty))
    counts = (weights["weight_pct"] > 0).to_numpy()
    blend = uncertainty.Blend(
        [each for each, counted in zip(estimates, counts, strict=True) if counted],
        weights["weight_pct"].to_numpy()[counts] / 100,
    )
    lasting = losses.long_term_losses(
        lost_kwh, days, sound, electrical, farm.long_term.future_losses_pct
    )
    found.tables["aep_weights"] = weights
    if sum(loss.long_term_pct for loss in lasting[:-1]) >= 100:
        found.reasons["aep"] = [(None, "The measured and the set losses leave no energy.")]
        return found
    found.tables |= _yield_tables(farm, blend, days, lasting, yearly, checks)
    found.tables |= _sensitivity_tables(results, weights, blend.gross_mwh)
    if modelled:
        found.tables["yield_monthly"] = yield_monthly(
            list(modelled.values()), evidence.production_daily, blend.gross_mwh
        )
    if expected := farm.long_term.pre_construction:
        found.tables["aep_waterfall"] = waterfall(
            expected,
            blend.gross_mwh,
            found.tables["aep_losses"],
            wake_losses.farm_pct(found.tables["wake_losses"]),
        )
    return found


def _first_mature_day(farm: Farm) -> pd.Timestamp:
    days = [pd.Timestamp(1900, 1, 1)]
    if since := start_up_end(farm):
        days.append(since.tz_convert(farm.timezone).tz_localize(None))
    if chosen := farm.long_term.learn_from:
        # The sums are kept by month, so a part of one cannot be left out.
        days.append(pd.offsets.MonthBegin().rollforward(pd.Timestamp(chosen)))
    return max(days)


def _sources(farm: Farm, evidence: Evidence, days: Days, reasons: Reasons) -> Iterator[Source]:
    """Those that have a long-term period. What they lack is added to `reasons`."""
    span = farm.long_term_years
    for name in evidence.sources:
        climate = long_term_climate(evidence.monthly_winds(name), span)
        if climate is None:
            within = f" from {span[0]} to {span[1]}" if span else ""
            reasons.append((name, f"It has no whole calendar year{within}."))
            continue
        if span and (lacking := sorted(set(range(span[0], span[1] + 1)) - set(climate.years))):
            reason = f"It lacks {len(lacking)} of the long-term years, {lacking[0]} the first."
            reasons.append((name, reason))
        yield make_source(
            name,
            climate,
            farm.layout(),
            days,
            park=evidence.sample_sums(name, None),
            daily=evidence.daily_winds(name),
            supplied_curve=farm.long_term.park_curve,
        )


def _samples(source: Source, evidence: Evidence) -> Iterator[Sample]:
    curves = [
        row for row in evidence.period_curves.to_dict("records") if row["source"] == source.name
    ]
    for turbine, name in enumerate(source.layout.ids):
        sums = sums_from_table(evidence.sample_sums(source.name, name), source.days.months)
        yield Sample(source, turbine, sums, [row for row in curves if row["turbine"] == name])


def _whole_farm(
    farm: Farm,
    evidence: Evidence,
    days: Days,
    sources: Sequence[Source],
    lost_kwh: pd.DataFrame,
    electrical: losses.Loss,
    reasons: Reasons,
) -> Iterator[Estimate]:
    """The estimates from the meter and from neighbours. Failures are added to `reasons`."""
    metered_kw = evidence.metered_kw[evidence.metered_kw.index >= _first_mature_day(farm)]
    for span in farm.exclude:
        first, last = (
            pd.Timestamp(farm.instant(moment)).tz_convert(farm.timezone).tz_localize(None)
            for moment in (span.start, span.end)
        )
        months = pd.DatetimeIndex(metered_kw.index)
        metered_kw = metered_kw[(months >= last) | (months + pd.offsets.MonthBegin() <= first)]
    share, pct = losses.monthly_loss_share(lost_kwh, days), electrical.long_term_pct
    tried = {
        f"{monthly.METER}, {each.name}": monthly.meter_regression(each, metered_kw, share, pct)
        for each in (sources if len(evidence.metered_kw) else [])
    }
    for each in farm.long_term.neighbours:
        if each.name in evidence.sources:
            reasons.append((each.name, "A neighbour has this source's name. Give it another."))
            continue
        estimate = monthly.neighbour_index(each, days, farm.long_term_years)
        tried[f"{monthly.NEIGHBOUR}, {each.name}"] = estimate
    reason = (
        f"It needs {monthly.LEAST_MONTHS} whole months of differing wind with little loss, "
        "some SCADA to show the losses, and a whole long-term year."
    )
    reasons += [(subject, reason) for subject, estimate in tried.items() if estimate is None]
    yield from filter(None, tried.values())


def _yearly(farm: Farm, sources: Sequence[Source]) -> dict[str, pd.Series]:
    """Each reference's energy in each of its whole years, on any scale."""
    return {
        each.name: monthly.neighbour_years_kw(monthly.neighbour_power_kw(each))
        for each in farm.long_term.neighbours
    } | {each.name: each.climate.yearly(each.park_curves[0]) for each in sources}


def _by_method(
    sources: Sequence[Source], results: Sequence[SourceResults], whole_farm: Iterable[Estimate]
) -> pd.DataFrame:
    parts = [(r.by_turbine, s.climate.years) for s, r in zip(sources, results, strict=True)]
    parts += [
        (
            pd.DataFrame(
                {"method": [e.method], "source": e.source, "gross_mwh": e.gross_mwh}
            ).assign(covers_farm=True),
            e.years,
        )
        for e in whole_farm
    ]
    return joined([t.assign(first_year=y[0], last_year=y[-1], years=len(y)) for t, y in parts])


def _yield_tables(
    farm: Farm,
    blend: uncertainty.Blend,
    days: Days,
    lasting: Sequence[losses.Loss],
    yearly: Mapping[str, pd.Series],
    checks: pd.DataFrame,
) -> dict[str, pd.DataFrame]:
    parts = uncertainty.components(blend, yearly, checks, lasting, farm.long_term.uncertainty_pct)
    lost = losses.losses_table(lasting, blend.gross_mwh)
    net_mwh = blend.gross_mwh - lost["lost_mwh"].sum()
    levels = exceedance(net_mwh, parts)
    row = {
        "gross_mwh": blend.gross_mwh,
        "gross_uncertainty_pct": uncertainty.total_pct(parts, "gross"),
        "loss_pct": lost["long_term_pct"].iloc[:-1].sum(),
        "electrical_loss_pct": lasting[-1].long_term_pct,
        "net_mwh": net_mwh,
        "net_uncertainty_pct": uncertainty.total_pct(parts, "gross", "net"),
        "p90_mwh": levels.set_index(["horizon_years", "probability_pct"])["net_mwh"][10, 90],
        "measured_years": blend.measured_years(),
        "first_year": blend.years[0],
        "last_year": blend.years[-1],
        "caution": caution(farm, blend, checks, days, lasting),
    }
    return {
        "aep": pd.DataFrame([row]),
        "aep_losses": lost,
        "aep_uncertainty": pd.DataFrame(map(asdict, parts)).assign(
            position=np.arange(len(parts)) + 1
        ),
        "aep_exceedance": levels,
    }


def _sensitivity_tables(
    results: Sequence[SourceResults], weights: pd.DataFrame, gross_mwh: float
) -> dict[str, pd.DataFrame]:
    if not (results := [result for result in results if result.estimates]):
        return {}
    table = sensitivity.by_months(joined([each.trials for each in results]), weights, gross_mwh)
    return {
        "aep_sensitivity": table,
        "aep_spread": sensitivity.spread(table),
        "aep_by_threshold": joined([sensitivity.by_threshold(r, gross_mwh) for r in results]),
    }
