"""Weighted sums of neighbouring values. `scipy.ndimage` takes longer to load than all of them."""

from typing import Literal

import numpy as np

from fleet_pipeline.core.arrays import Floats

Ends = Literal["wrap", "edge", "constant"]


def convolved(values: Floats, weights: Floats, ends: Ends, axis: int = 0) -> Floats:
    """Around each value along an axis. Beyond its `ends` the axis goes on as in `np.pad`."""
    widths = [(0, 0)] * values.ndim
    widths[axis] = (len(weights) // 2, (len(weights) - 1) // 2)
    padded = np.pad(values, widths, ends)
    return np.lib.stride_tricks.sliding_window_view(padded, len(weights), axis) @ weights


def blurred(values: Floats, sigma: float, ends: Ends, axis: int = 0) -> Floats:
    """With the weights of a normal distribution, out to four times its `sigma`."""
    reach = round(4 * sigma)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return convolved(values, weights / weights.sum(), ends, axis)
