"""Spells: unbroken runs of true values in one turbine's series of records."""

import numpy as np

from fleet_pipeline.core.arrays import Ints, Mask


def bounds(mask: Mask) -> tuple[Ints, Ints]:
    """Where each spell starts, and where it ends (exclusive)."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    (edges,) = (padded[1:] != padded[:-1]).nonzero()
    return edges[::2], edges[1::2]


def from_bounds(starts: Ints, ends: Ints, length: int) -> Mask:
    """A mask that is true inside any of the spans, which may overlap."""
    if not len(starts):
        return np.zeros(length, bool)
    order = starts.argsort(kind="stable")
    edges, inside = np.zeros(2 * len(starts) + 2, np.intp), np.zeros(2 * len(starts) + 1, bool)
    edges[1:-1:2], edges[2:-1:2], edges[-1], inside[1::2] = starts[order], ends[order], length, True
    # Of a span that overlaps earlier ones, only the part beyond them is left.
    edges = np.minimum(np.maximum.accumulate(edges), length)
    return inside.repeat(edges[1:] - edges[:-1])


def sums(values: np.ndarray, starts: Ints, ends: Ints) -> np.ndarray:
    """The sum of the values in each span."""
    if values.dtype == bool:
        (true,) = values.nonzero()
        return true.searchsorted(ends) - true.searchsorted(starts)
    edges = np.column_stack([starts, ends]).ravel()
    return np.where(starts < ends, np.add.reduceat(np.append(values, 0), edges)[::2], 0)


def lasting(mask: Mask, records: int) -> Mask:
    """Only the spells of at least so many records."""
    starts, ends = bounds(mask)
    keep = ends - starts >= records
    return from_bounds(starts[keep], ends[keep], len(mask))


def containing(mask: Mask, seeds: Mask) -> Mask:
    """Only the spells that hold a seed."""
    starts, ends = bounds(mask)
    keep = sums(seeds, starts, ends) > 0
    return from_bounds(starts[keep], ends[keep], len(mask))


def bridged(mask: Mask, records: int, through: Mask | None = None) -> Mask:
    """Spells joined over gaps of at most so many records, if `through` holds all the way."""
    starts, ends = bounds(mask)
    gap_starts, gap_ends = ends[:-1], starts[1:]
    keep = gap_ends - gap_starts <= records
    if through is not None:
        keep &= sums(~through, gap_starts, gap_ends) == 0
    return mask | from_bounds(gap_starts[keep], gap_ends[keep], len(mask))


def widened(mask: Mask, before: int, after: int) -> Mask:
    """Each spell with some records added at either end."""
    starts, ends = bounds(mask)
    return from_bounds(starts - before, ends + after, len(mask))


def since(on: Mask, off: Mask) -> Mask:
    """True from each `on` record until the next `off` record, which wins if both hold."""
    starts, offs = bounds(on & ~off)[0], np.append(bounds(off)[0], len(off))
    return from_bounds(starts, offs[offs.searchsorted(starts)], len(on))


def latest(mask: Mask) -> Ints:
    """For each record, the position of the latest true value up to it; -1 before the first."""
    return np.maximum.accumulate(np.where(mask, np.arange(len(mask)), -1))
