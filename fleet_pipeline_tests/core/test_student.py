import numpy as np
import pytest
from scipy.special import stdtr

from fleet_pipeline.core.student import chance_beyond


def test_it_agrees_with_scipy():
    t = np.array([0.0, 1e-4, 0.05, -0.7, 2.1, 6.0, 40.0, 1e4, np.inf])[:, None]
    freedoms = np.array([1, 1.5, 2, 3, 4.7, 18, 200, 1e4, 1e9])
    assert chance_beyond(t, freedoms) == pytest.approx(2 * stdtr(freedoms, -abs(t)), abs=1e-12)


def test_an_unknown_t_has_an_unknown_chance():
    assert np.isnan(chance_beyond(np.nan, 3))
