"""Corrects a first estimate by clues whose weights change along the power curve."""

from collections.abc import Sequence

import numpy as np

from fleet_pipeline.core.arrays import Floats, Ints, Mask

# Shares of rated power at which a set of weights is fitted; between them the sets blend.
_KNOTS = np.array([0.0, 0.04, 0.15, 0.35, 0.6, 0.85, 1.0])
# The pull of every weight towards zero, in records. With few data the first estimate stands.
_RIDGE_RECORDS = 30.0
_LEAST_RECORDS = 144


def corrected_kw(
    first_kw: Floats,
    clues: Sequence[Floats],
    actual_kw: Floats,
    teach: Mask,
    rows: Ints,
    rated_kw: float,
) -> Floats:
    """At the given rows, the first estimate plus its error as a ridge regression predicts it.

    An unknown clue counts as zero, so give each as a departure from the usual. The result is NaN
    if there is under a day to learn from.
    """
    error_kw = actual_kw - first_kw
    teach = teach & np.isfinite(error_kw)
    if np.count_nonzero(teach) < _LEAST_RECORDS:
        return np.full(len(rows), np.nan)
    share = first_kw / rated_kw
    taught = _Design([*clues, error_kw], share, np.flatnonzero(teach))
    asked, change_kw = _Design(clues, share, rows), np.zeros(len(rows))
    for knot in range(len(_KNOTS)):
        lesson, question = taught.near(knot), asked.near(knot)
        seen, given = taught.terms[:-1, lesson], asked.terms[:, question]
        if seen.size and given.size:
            slopes = _slopes(taught.terms[:, lesson], taught.weights(knot))
            # A clue beyond all that was taught says no more than the most that was.
            bounded = given.clip(seen.min(axis=1, keepdims=True), seen.max(axis=1, keepdims=True))
            change_kw[question] += asked.weights(knot) * (slopes @ bounded)
    result_kw = first_kw[rows]
    result_kw[asked.order] += change_kw
    return result_kw


class _Design:
    """A constant and some series, in such an order that the rows near a knot lie together."""

    def __init__(self, series: Sequence[Floats], share: Floats, rows: Ints) -> None:
        share = share[rows].clip(_KNOTS[0], _KNOTS[-1])
        # Odd on a knot, even between two, and zero where the share is unknown.
        stretch = np.zeros(len(rows), np.int8)
        for knot in _KNOTS:
            stretch += share >= knot
            stretch += share > knot
        self.order = np.argsort(stretch, kind="stable")
        self._starts = stretch[self.order].searchsorted(np.arange(2 * len(_KNOTS) + 2, dtype="i1"))
        self._position = np.interp(share[self.order], _KNOTS, np.arange(len(_KNOTS)))
        self.terms, rows = np.empty((1 + len(series), len(rows))), rows[self.order]
        self.terms[0] = 1.0
        for term, values in zip(self.terms[1:], series, strict=True):
            # Copied in order first, a series is in the cache for the scattered reads.
            known = values.copy()
            known[~np.isfinite(known)] = 0.0
            known.take(rows, out=term, mode="clip")  # The default mode would copy once more.

    def near(self, knot: int) -> slice:
        return slice(self._starts[max(2 * knot, 1)], self._starts[2 * knot + 3])

    def weights(self, knot: int) -> Floats:
        """Of the rows near a knot: one on it, and zero at the next."""
        return 1 - np.abs(self._position[self.near(knot)] - knot)


def _slopes(terms: Floats, weights: Floats) -> Floats:
    """Of the last term on all the others."""
    weighted = terms * np.sqrt(weights)
    products = weighted @ weighted.T
    gram = products[:-1, :-1]
    ridge = _RIDGE_RECORDS * np.diag(gram) / gram[0, 0] + 1e-9
    return np.linalg.solve(gram + np.diag(ridge), products[-1, :-1])
