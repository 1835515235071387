"""Student's t distribution. A run needs nothing else of scipy, which takes 0.2 s to load."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from fleet_pipeline.core.arrays import Floats

_NODES = 48
# The density is followed until it has fallen by this many powers of e.
_DEPTH = 32.0


def chance_beyond(t: ArrayLike, freedoms: ArrayLike) -> Floats:
    """That t lies further from zero, either way. Within 1e-12, for any freedoms from one up.

    With t = √ν·sinh(u), the density of u goes as cosh(u)^−ν. That is smooth and soon negligible,
    so Gauss's quadrature integrates it, once in part and once in whole.
    """
    freedoms = np.asarray(freedoms, float)
    end = np.arcsinh(np.sqrt(np.expm1(2 * _DEPTH / freedoms)))
    start = np.minimum(np.arcsinh(np.abs(t) / np.sqrt(freedoms)), end)
    nodes, weights = _quadrature()

    def integral(low: Floats) -> Floats:
        u = low[..., None] + (end - low)[..., None] * (nodes + 1) / 2
        return (end - low) * (
            np.exp(-freedoms[..., None] / 2 * np.log1p(np.sinh(u) ** 2)) @ weights
        )

    return integral(start) / integral(np.zeros_like(end))


@cache
def _quadrature() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(_NODES)
