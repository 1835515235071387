"""Four learned estimates, from all the signals down to the neighbours' anemometers alone.

None sees the turbine's own power, pitch or rotor speed at the record that it estimates.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from fleet_pipeline.analysis.flags.icing import WARM_C
from fleet_pipeline.analysis.losses.best.regression import corrected_kw
from fleet_pipeline.analysis.losses.best.witnesses import Witnesses
from fleet_pipeline.analysis.losses.methods import within_limits
from fleet_pipeline.analysis.losses.models import Models
from fleet_pipeline.analysis.peers import SECTORS, each_translated, weighted_mean
from fleet_pipeline.analysis.power_curves.historical import fit_nacelle_curve
from fleet_pipeline.analysis.records import Records
from fleet_pipeline.core.angles import sector_of
from fleet_pipeline.core.arrays import (
    Floats,
    Ints,
    Mask,
    divide,
    median,
    moving_ratio,
    moving_sum,
    row_mean,
    shifted,
)
from fleet_pipeline.core.bins import bin_counts, bin_sums
from fleet_pipeline.core.lazy import lazy
from fleet_pipeline.core.panel import RECORDS_PER_DAY, RECORDS_PER_HOUR

LEARNED = ("anemometer_and_neighbours", "anemometer", "neighbours_power", "neighbours_anemometers")
PROVISIONAL = "provisional_curve"

_DRIFT_RECORDS = 21 * RECORDS_PER_DAY
_WINDY_MS = 4.0


class Evidence:
    """One turbine's learned estimates for one period."""

    def __init__(self, records: Records, models: Models, witnesses: Witnesses) -> None:
        self._records, self._models, self._witnesses = records, models, witnesses
        self._turbine = turbine = models.turbine
        self._references = records.conditions.references[turbine]
        self._own_rotor_ms = np.where(models.teach, witnesses.rotor_ms[:, turbine], np.nan)
        self._windy = self._own_rotor_ms > _WINDY_MS
        self._sector = sector_of(records.conditions.direction_deg, SECTORS)

    def estimate(self, name: str, rows: Ints) -> Floats:
        """Potential power in kW at the given rows; NaN where this evidence is lacking."""
        power_kw = (
            self._provisional_kw(rows) if name == PROVISIONAL else self._learned_kw(name, rows)
        )
        return within_limits(power_kw, self._records, self._turbine, rows)

    def _learned_kw(self, name: str, rows: Ints) -> Floats:
        recipes: dict[str, Callable[[], tuple[Floats, Iterable[Floats]]]] = {
            "anemometer_and_neighbours": self._anemometer_and_neighbours,
            "anemometer": lambda: (self._own_ms, self._own_clues),
            "neighbours_power": lambda: self._borrowed(
                self._by_rotors_ms, self._witnesses.rotor_ms
            ),
            "neighbours_anemometers": lambda: self._borrowed(
                self._by_anemometers_ms, self._witnesses.anemometer_ms
            ),
        }
        wind_ms, clues = recipes[name]()
        if np.isnan(wind_ms[rows]).all():
            return np.full(len(rows), np.nan)
        return corrected_kw(
            self._models.nacelle_curve(wind_ms),
            [*clues, *self._weather_clues],
            self._records.healthy_kw[:, self._turbine],
            np.isfinite(self._own_rotor_ms),
            rows,
            self._records.layout.rated_power_kw[self._turbine],
        )

    def _provisional_kw(self, rows: Ints) -> Floats:
        """The last resort where a period has taught no curve: one from any healthy time at hand."""
        records, turbine = self._records, self._turbine
        wind_ms = records.conditions.normalized_wind_ms[rows, turbine]
        wind_ms[self.doubtful_anemometer[rows]] = np.nan
        if np.isnan(wind_ms).all():
            return np.full(len(rows), np.nan)
        return fit_nacelle_curve(records, turbine, np.ones(len(self._windy), bool))(wind_ms)

    @lazy
    def doubtful_anemometer(self) -> Mask:
        """Unsound, or for hours at odds with the neighbours while the turbine is not running well.

        Then its own power cannot vouch for it. Ice only ever slows an anemometer.
        """
        records, turbine = self._records, self._turbine
        others_ms = np.where(
            np.isnan(self._by_rotors_ms), self._by_anemometers_ms, self._by_rotors_ms
        )
        own_ms = records.conditions.normalized_wind_ms[:, turbine]
        share = moving_ratio(
            own_ms, np.where(others_ms > 3, others_ms, np.nan), 6 * RECORDS_PER_HOUR
        )
        scatter = max(0.02, np.nan_to_num(1.4826 * median(np.abs(share[self._windy] - 1))))
        frosty = records.conditions.temperature_c[:, turbine] < WARM_C
        odd = (np.abs(share - 1) > 6 * scatter) | frosty & (share < 1 - 3 * scatter)
        return ~records.flags.anemometer_ok[:, turbine] | odd & ~records.flags.healthy[:, turbine]

    @lazy
    def _own_ms(self) -> Floats:
        own_ms = self._witnesses.anemometer_ms[:, self._turbine]
        return np.where(self.doubtful_anemometer, np.nan, own_ms)

    @lazy
    def _by_rotors_ms(self) -> Floats:
        return self._from_neighbours(self._witnesses.rotor_ms)

    @lazy
    def _by_anemometers_ms(self) -> Floats:
        return self._from_neighbours(self._witnesses.anemometer_ms)

    def _from_neighbours(self, wind_ms: Floats) -> Floats:
        """The wind at this rotor by each neighbour, weighted by how well that one has told it."""
        own_ms = np.where(self._windy, self._own_rotor_ms, np.nan)

        def weight(told_ms: Floats) -> float:
            errors_ms = told_ms - own_ms
            errors_ms = errors_ms[np.isfinite(errors_ms)]
            if not len(errors_ms):
                return 0.0
            # Squared, since neighbours share much of their error and the best should lead.
            return 1 / (float(errors_ms @ errors_ms) / len(errors_ms) + 1e-4) ** 2

        others_ms = [wind_ms[:, reference] for reference in self._references]
        each_ms = each_translated(own_ms, others_ms, self._sector, self._windy)
        return weighted_mean(((told_ms, weight(told_ms)) for told_ms in each_ms), len(own_ms))

    def _anemometer_and_neighbours(self) -> tuple[Floats, Iterator[Floats]]:
        def clues() -> Iterator[Floats]:
            yield from self._own_clues
            yield self._by_rotors_ms - self._own_ms
            # Shear and turbulence put every turbine above or below its curve together.
            surplus_ms = self._by_rotors_ms - self._by_anemometers_ms
            yield surplus_ms
            for records in (2 * RECORDS_PER_HOUR, RECORDS_PER_DAY):
                yield _moving_mean(surplus_ms, records)
            yield self._recent(surplus_ms)

        return np.where(np.isnan(self._by_rotors_ms), np.nan, self._own_ms), clues()

    @lazy
    def _own_clues(self) -> list[Floats]:
        own_ms = self._own_ms
        gap_ms = self._by_anemometers_ms - own_ms
        return [
            *self._course(own_ms),
            gap_ms,
            _moving_mean(gap_ms, RECORDS_PER_DAY),
            self._by_direction(self._own_rotor_ms - own_ms),
        ]

    def _borrowed(self, wind_ms: Floats, theirs_ms: Floats) -> tuple[Floats, Iterator[Floats]]:
        def clues() -> Iterator[Floats]:
            yield from self._course(wind_ms)
            yield self._by_anemometers_ms - wind_ms
            # What terrain and wakes take. A wake is deep in light wind and gone above rated.
            each_ms = ((theirs_ms[:, reference], 1.0) for reference in self._references)
            yield wind_ms - weighted_mean(each_ms, len(wind_ms))

        return wind_ms, clues()

    def _course(self, wind_ms: Floats) -> Iterator[Floats]:
        """How the wind moves about each record, and how it has lately missed the rotor's."""
        rise_ms = shifted(wind_ms, -1) - wind_ms
        yield rise_ms
        yield shifted(wind_ms, 1) - wind_ms
        gustiness_ms = _moving_mean(np.abs(rise_ms), 2 * RECORDS_PER_HOUR)
        yield gustiness_ms - median(gustiness_ms[self._windy])
        yield self._recent(self._own_rotor_ms - wind_ms)

    def _recent(self, values: Floats) -> Floats:
        """The mean over the teaching records of the weeks around, less the record's own day."""
        used = self._windy & np.isfinite(values)
        total, count = (
            moving_sum(series, _DRIFT_RECORDS) - moving_sum(series, RECORDS_PER_DAY)
            for series in (np.where(used, values, 0.0), used)
        )
        return total / (count + RECORDS_PER_DAY)

    def _by_direction(self, values: Floats) -> Floats:
        used = self._windy & np.isfinite(values)
        sector = self._sector[used]
        total, count = bin_sums(sector, values[used], SECTORS + 1), bin_counts(sector, SECTORS + 1)
        return (total / (count + RECORDS_PER_DAY))[self._sector]

    @lazy
    def _weather_clues(self) -> list[Floats]:
        """Stand-ins for stability and turbulence."""
        conditions, panel = self._records.conditions, self._records.panel
        phase = 2 * np.pi * (panel.times[:RECORDS_PER_DAY].as_unit("s").asi8 % 86_400) / 86_400
        clues = [np.resize(wave(phase), len(panel.times)) for wave in (np.sin, np.cos)]
        temperature_c = conditions.temperature_c[:, self._turbine]
        clues.append(temperature_c - median(temperature_c[self._windy]))
        clues.append(temperature_c - _moving_mean(temperature_c, RECORDS_PER_DAY))
        if "wind_speed_std_ms" in panel.signals and len(self._references):
            running = self._records.flags.healthy[:, self._references]
            std_ms = panel["wind_speed_std_ms"][:, self._references]
            std_ms = row_mean(np.where(running, std_ms, np.nan))
            clues.append(std_ms - median(std_ms[self._windy]))
        return clues


def _moving_mean(values: Floats, records: int) -> Floats:
    return divide(moving_sum(values, records), moving_sum(np.isfinite(values), records))
