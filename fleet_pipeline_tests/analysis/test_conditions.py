import numpy as np
import pytest

from fleet_pipeline.analysis.conditions import prepare_conditions
from fleet_pipeline.analysis.wakes import downwind_of
from fleet_pipeline.core.angles import difference_deg
from fleet_pipeline_tests.farms import panel_of, row_of


def test_wind_is_normalized_by_temperature_and_pressure():
    # 90,000 Pa / (287.05 × 285.03 K) is 1.10 kg/m³.
    panel = panel_of(row_of(1), wind_speed_ms=[10], temperature_c=[11.88], pressure_hpa=[900])
    assert prepare_conditions(panel).normalized_wind_ms[0, 0] == pytest.approx(9.65, abs=0.005)


def test_an_impossible_temperature_takes_the_neighbours():
    panel = panel_of(row_of(3), wind_speed_ms=[8], temperature_c=[[-273.2, 10, 12]])
    assert prepare_conditions(panel).temperature_c[0].tolist() == [11, 10, 12]


def test_the_farms_direction_does_not_jump_when_a_sensor_drops_out():
    directions = np.tile([340.0, 0.0, 20.0], (10, 1))
    directions[5:, 0] = np.nan
    panel = panel_of(row_of(3), power_kw=np.ones(10), wind_direction_deg=directions)
    assert difference_deg(prepare_conditions(panel).direction_deg, 0) == pytest.approx(0, abs=1e-6)


def test_whole_degrees_stay_whole_so_that_no_machine_puts_them_in_another_sector():
    own_deg = np.arange(360.0)
    directions = (own_deg[:, None] + [-7, 0, 12]) % 360
    panel = panel_of(row_of(3), power_kw=np.ones(360), wind_direction_deg=directions)
    assert prepare_conditions(panel).direction_deg.tolist() == own_deg.tolist()


def test_a_wake_lies_downwind_and_ends():
    upwind = np.zeros((4, 4), bool)
    upwind[:, 0] = True
    waked = downwind_of(upwind, np.array([180.0, 0.0, 270.0, np.nan]), row_of(4).layout())
    assert waked[0].tolist() == [False, True, True, False]
    assert not waked[1:].any()
