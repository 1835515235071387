"""Array types, and statistics in which an unknown stays unknown."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]

# Up to this many columns, comparing whole columns beats sorting each row by itself.
_FEW_COLUMNS = 10


def divide(numerator: ArrayLike, denominator: ArrayLike) -> Floats:
    """The quotient, NaN where the denominator is zero."""
    top, bottom = np.asarray(numerator, float), np.asarray(denominator, float)
    zero = bottom == 0
    return np.asarray(top / (np.where(zero, np.nan, bottom) if zero.any() else bottom))


def count(mask: Mask, axis: int) -> Ints:
    """How many are true along an axis. Summing in a narrow type is several times as fast."""
    narrow = np.min_scalar_type(mask.shape[axis])
    return mask.view(np.uint8).sum(axis=axis, dtype=narrow).astype(np.intp)


def row_sum(values: Floats) -> Floats:
    """The sum of each row's known values, zero for a row with none."""
    return values.sum(axis=1, where=np.isfinite(values))


def row_mean(values: Floats) -> Floats:
    """The mean of each row's known values, NaN for a row with none."""
    known = np.isfinite(values)
    return divide(values.sum(axis=1, where=known), count(known, axis=1))


def row_sorted(values: Floats) -> Floats:
    """Each row in rising order, with NaN last."""
    rows, columns = values.shape
    if columns > _FEW_COLUMNS or rows < 20 * columns**2:
        ordered = np.array(values, order="C")
        ordered.sort(axis=1)
        return ordered
    ordered = np.array(values, order="F")
    # An insertion sort of all rows at once. `fmin` passes over a NaN, and `maximum` keeps it.
    for place, new in enumerate(ordered.T):
        for earlier in ordered.T[:place]:
            lower = np.fmin(earlier, new)
            np.maximum(earlier, new, out=new)
            earlier[:] = lower
    return ordered


def row_median(values: Floats) -> Floats:
    """The median of each row's known values, NaN for a row with none."""
    if values.shape[1] == 0:
        return np.full(len(values), np.nan)
    ordered, known = row_sorted(values), count(np.isfinite(values), axis=1)
    below, above = np.maximum(known - 1, 0) >> 1, known >> 1
    return (row_pick(ordered, below) + row_pick(ordered, above)) / 2


def row_pick(values: Floats, column: Ints) -> Floats:
    """From each row, the value in the column given for it."""
    if values.flags.f_contiguous:
        return values.ravel("F").take(column * len(values) + np.arange(len(values)))
    return values[np.arange(len(values)), column]


def median(values: Floats) -> float:
    """The median of the known values, NaN if there are none."""
    return quantile(values, 0.5)


def quantile(values: Floats, share: float) -> float:
    """A quantile of the known values, linear between them; NaN if there are none."""
    known = values[np.isfinite(values)]
    if not known.size:
        return np.nan
    place, part = divmod(share * (known.size - 1), 1)
    # Partitioning at one place is several times as fast as at two, as `np.quantile` does.
    known.partition(int(place))
    below = float(known[int(place)])
    return (1 - part) * below + part * float(known[int(place) + 1 :].min()) if part else below


def first_known(*choices: ArrayLike) -> Floats:
    """Element by element, the first choice that is not NaN."""
    result = np.asarray(choices[0], float)
    for choice in choices[1:]:
        result = np.where(np.isnan(result), choice, result)
    return result


def within(values: Floats, low: ArrayLike, high: ArrayLike) -> Floats:
    """The values from `low` to `high`, with NaN for the rest."""
    return np.where((values >= np.asarray(low)) & (values <= np.asarray(high)), values, np.nan)


def moving_sum(values: np.ndarray, records: int) -> Floats:
    """The sum of the known values in a window centred on each record of a series."""
    if values.dtype == bool:
        return _window_sums(values, True, records, np.min_scalar_type(records)).astype(float)
    return _window_sums(values, np.isfinite(values), records)


def moving_ratio(numerator: Floats, denominator: Floats, records: int) -> Floats:
    """The ratio of two moving sums, over the records where both series are known."""
    known = np.isfinite(numerator) & np.isfinite(denominator)
    top, bottom = (_window_sums(series, known, records) for series in (numerator, denominator))
    bottom[np.abs(bottom) <= 1e-6] = np.nan
    return top / bottom


def _window_sums(
    values: np.ndarray, counted: Mask | bool, records: int, dtype: DTypeLike = float
) -> np.ndarray:
    """Adds up sums over 1, 2, 4, … records, as the binary digits of `records` ask.

    That is faster than a running total, whose rounding would also carry over to other windows.
    """
    length = len(values)
    spans, total, start = np.zeros(length + records - 1, dtype), np.zeros(length, dtype), 0
    np.copyto(spans[records // 2 :][:length], values, where=counted)
    for digit in range(int(records).bit_length()):
        width = 2**digit
        if digit:
            spans = spans[: -width // 2] + spans[width // 2 :]
        if records & width:
            total += spans[start : start + length]
            start += width
    return total


def shifted(values: Floats, records: int) -> Floats:
    """A series delayed by so many records (advanced, if negative), with NaN at the open end."""
    result = np.roll(values, records, axis=0).astype(float, copy=False)
    result[slice(0, records) if records >= 0 else slice(records, None)] = np.nan
    return result
