"""Tables as plain arrays by name. In a loop, a data frame costs more than the sums in it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

# A column is an array or an index, or else one value for all rows.
Columns = dict[str, Any]


def selected(columns: Mapping[str, Any], rows: np.ndarray) -> Columns:
    return {name: values[rows] if _many(values) else values for name, values in columns.items()}


def stacked(parts: Sequence[Columns]) -> pd.DataFrame:
    """One table of all the parts' rows. Each part has the same columns, one array at least."""
    if not parts:
        return pd.DataFrame()
    lengths = [len(next(filter(_many, part.values()))) for part in parts]

    def column(first: Any, *rest: Any) -> Any:
        if isinstance(first, pd.Index):
            return first.append(list(rest))
        if _many(first):
            return np.concatenate([first, *rest])
        return pd.Index([first, *rest]).repeat(lengths)

    return pd.DataFrame({name: column(*(part[name] for part in parts)) for name in parts[0]})


def _many(values: object) -> bool:
    return isinstance(values, np.ndarray | pd.Index)
