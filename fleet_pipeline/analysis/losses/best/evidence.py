"""Four learned estimates, from all the signals down to the neighbours' anemometers alone.

None sees the turbine's own power, pitch or rotor speed at the record that it estimates.
"""

from collections.abc import Callable, Iterator

import numpy as np

from fleet_pipeline.analysis.flags.icing import WARM_C
from fleet_pipeline.analysis.losses.best.regression import corrected_kw
from fleet_pipeline.analysis.losses.best.witnesses import Witnesses
from fleet_pipeline.analysis.losses.methods import within_limits
from fleet_pipeline.analysis.losses.models import Models
from fleet_pipeline.analysis.peers import translated
from fleet_pipeline.analysis.power_curves.historical import fit_nacelle_curve
from fleet_pipeline.analysis.records import Records
from fleet_pipeline.core.angles import sector_of
from fleet_pipeline.core.arrays import (
    Floats,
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

_SECTORS = 36
_DRIFT_RECORDS = 21 * RECORDS_PER_DAY
_WORKING_MS = (4.0, 11.0)


class Evidence:
    """One turbine's learned estimates for one period."""

    def __init__(self, records: Records, models: Models, witnesses: Witnesses) -> None:
        self._records, self._models, self._witnesses = records, models, witnesses
        self._turbine = turbine = models.turbine
        self._references = records.conditions.references[turbine]
        self._own_rotor_ms = np.where(models.teach, witnesses.rotor_ms[:, turbine], np.nan)
        self._windy = self._own_rotor_ms > _WORKING_MS[0]

    def estimate(self, name: str, wanted: Mask) -> Floats:
        """Potential power in kW at the wanted records; NaN where this evidence is lacking."""
        recipes: dict[str, Callable[[], tuple[Floats, Iterator[Floats]]]] = {
            "anemometer_and_neighbours": self._anemometer_and_neighbours,
            "anemometer": lambda: (self._own_ms, self._own_clues()),
            "neighbours_power": lambda: self._borrowed(
                self._by_rotors_ms, self._witnesses.rotor_ms
            ),
            "neighbours_anemometers": lambda: self._borrowed(
                self._by_anemometers_ms, self._witnesses.anemometer_ms
            ),
        }
        wind_ms, clues = recipes[name]()
        records, turbine = self._records, self._turbine
        first_kw = self._models.nacelle_curve(wind_ms)
        if not (wanted & np.isfinite(first_kw)).any():
            return np.full(len(wanted), np.nan)
        power_kw = corrected_kw(
            first_kw,
            [*clues, *self._weather_clues],
            records.healthy_kw[:, turbine],
            np.isfinite(self._own_rotor_ms),
            wanted,
            records.layout.rated_power_kw[turbine],
        )
        return within_limits(power_kw, records, turbine)

    def provisional_kw(self) -> Floats:
        """The last resort where a period has taught no curve: one from any healthy time at hand."""
        records, turbine = self._records, self._turbine
        curve = fit_nacelle_curve(records, turbine, np.ones(len(records.panel.times), bool))
        wind_ms = records.conditions.normalized_wind_ms[:, turbine]
        power_kw = curve(np.where(self.doubtful_anemometer, np.nan, wind_ms))
        return within_limits(power_kw, records, turbine)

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
        direction_deg = self._records.conditions.direction_deg
        own_ms = self._own_rotor_ms
        each_ms = translated(own_ms, wind_ms[:, self._references], direction_deg, self._windy)
        variance = row_mean(((each_ms[self._windy] - own_ms[self._windy, None]) ** 2).T)
        # Squared, since neighbours share much of their error and the best should lead.
        weight = np.nan_to_num(1 / (variance + 1e-4) ** 2)
        return divide(np.nan_to_num(each_ms) @ weight, np.isfinite(each_ms) @ weight)

    def _anemometer_and_neighbours(self) -> tuple[Floats, Iterator[Floats]]:
        def clues() -> Iterator[Floats]:
            yield from self._own_clues()
            yield self._by_rotors_ms - self._own_ms
            # Shear and turbulence put every turbine above or below its curve together.
            surplus_ms = self._by_rotors_ms - self._by_anemometers_ms
            yield surplus_ms
            for records in (2 * RECORDS_PER_HOUR, RECORDS_PER_DAY):
                yield _moving_mean(surplus_ms, records)
            yield self._recent(surplus_ms)

        return np.where(np.isnan(self._by_rotors_ms), np.nan, self._own_ms), clues()

    def _own_clues(self) -> Iterator[Floats]:
        own_ms = self._own_ms
        yield from self._course(own_ms)
        yield self._by_anemometers_ms - own_ms
        yield _moving_mean(self._by_anemometers_ms - own_ms, RECORDS_PER_DAY)
        yield self._by_direction(self._own_rotor_ms - own_ms)

    def _borrowed(self, wind_ms: Floats, theirs_ms: Floats) -> tuple[Floats, Iterator[Floats]]:
        def clues() -> Iterator[Floats]:
            yield from self._course(wind_ms)
            yield self._by_anemometers_ms - wind_ms
            # What terrain and wakes take. A wake is deep in light wind and gone above rated.
            yield wind_ms - row_mean(theirs_ms[:, self._references])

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
        sector = sector_of(self._records.conditions.direction_deg, _SECTORS)
        used = self._windy & np.isfinite(values)
        total = bin_sums(sector[used], values[used], _SECTORS + 1)
        return (total / (bin_counts(sector[used], _SECTORS + 1) + RECORDS_PER_DAY))[sector]

    @lazy
    def _weather_clues(self) -> list[Floats]:
        """Stand-ins for stability and turbulence."""
        conditions, panel = self._records.conditions, self._records.panel
        phase = 2 * np.pi * (panel.times.as_unit("s").asi8 % 86_400) / 86_400
        temperature_c = conditions.temperature_c[:, self._turbine]
        clues = [np.sin(phase), np.cos(phase), temperature_c - median(temperature_c[self._windy])]
        clues.append(temperature_c - _moving_mean(temperature_c, RECORDS_PER_DAY))
        if panel.has("wind_speed_std_ms") and len(self._references):
            running = self._records.flags.healthy[:, self._references]
            std_ms = panel["wind_speed_std_ms"][:, self._references]
            std_ms = row_mean(np.where(running, std_ms, np.nan))
            clues.append(std_ms - median(std_ms[self._windy]))
        return clues


def _moving_mean(values: Floats, records: int) -> Floats:
    return moving_ratio(values, np.ones(len(values)), records)
