import numpy as np
import pytest

from fleet_pipeline.analysis.power_curves import nacelle
from fleet_pipeline.analysis.power_curves.curve import curve_from_columns
from fleet_pipeline.analysis.power_curves.sectors import (
    sector_curves_from_columns,
    sector_power_curves,
)


def curve_of(points, rated_kw=2000):
    wind = [speed for speed, powers in points.items() for _ in powers]
    return nacelle.nacelle_power_curve(
        wind, np.concatenate(list(points.values())), rated_power_kw=rated_kw
    )


def test_a_bin_holds_the_median_and_the_curve_is_linear_between():
    curve = curve_of({6.0: [300, 320, 900], 6.5: [390, 400, 410]})
    assert curve([6.0, 6.25, 6.5]) == pytest.approx([320, 360, 400])
    assert (curve.count[13], curve.spread_kw[13]) == (3, 10)


def test_an_empty_bin_is_interpolated_and_marked():
    row = (
        curve_of({6.0: [300] * 3, 6.5: [9999], 7.0: [500] * 3}).table().set_index("bin_ms").loc[6.5]
    )
    assert (row["power_kw"], row["origin"], row["count"]) == (400, "interpolated", 1)


def test_no_bin_passes_rated_power():
    assert curve_of({14.0: [2030] * 3})([14.0, 20.0]).tolist() == [2000, 2000]


def test_an_unknown_wind_gives_an_unknown_power():
    assert np.isnan(curve_of({6.0: [300] * 3})(np.nan))


def test_a_curve_that_has_seen_only_light_wind_does_not_guess_at_strong():
    assert np.isnan(curve_of({4.0: [50] * 3, 5.0: [150] * 3})(12.0))


def test_a_curve_that_has_seen_half_load_goes_on_to_rated():
    curve = curve_of({7.0: [600] * 3, 8.5: [1000] * 3})
    assert 1000 < curve(10.0) < curve(12.0) < curve(16.0) == 2000
    assert curve.origin[20] == "extrapolated"


def test_a_curve_survives_its_table():
    curve = curve_of({4.1: [50] * 3, 5.2: [150] * 3})
    stored = curve_from_columns(curve.columns(), nacelle.WIDTH_MS, nacelle.BINS)
    wind = np.linspace(0, 30, 200)
    assert stored(wind) == pytest.approx(curve(wind), nan_ok=True)


@pytest.fixture
def sectors():
    rows = [(8, 270, 900)] * 10 + [(8, 270, 600)] * 5 + [(9, 270, 5)] * 14 + [(10, 270, 1400)] * 15
    rows += [(8, 0, 500)] * 15
    return sector_power_curves(*zip(*rows, strict=True), rated_power_kw=2000)


def test_sector_curves_hold_the_mean_of_each_sector(sectors):
    assert sectors([8, 8], [265, 350]) == pytest.approx([800, 500])


def test_a_bin_of_under_15_records_is_interpolated(sectors):
    assert sectors([9], [270]) == pytest.approx([1100])


def test_an_unseen_or_unknown_direction_takes_all_directions(sectors):
    assert sectors([8, 8], [90, np.nan]) == pytest.approx([650, 650])


def test_sector_curves_survive_their_table(sectors):
    wind, direction = np.linspace(0, 25, 90), np.linspace(0, 359, 90)
    stored = sector_curves_from_columns(sectors.columns(), 8)
    assert stored(wind, direction) == pytest.approx(sectors(wind, direction), nan_ok=True)
