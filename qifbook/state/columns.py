"""Results as columns of equal length, for ``pandas.DataFrame`` or ``np.savez``."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Columns = dict[str, NDArray[Any]]


def by_population(variables: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """Name each population's `variables` as in r_e; a lone population has the empty name."""
    columns: dict[str, Any] = {}
    for population, named in variables.items():
        for name, values in named.items():
            if (key := f"{name}_{population}" if population else name) in columns:
                raise ValueError(
                    f"two variables would share the column {key}; rename the population "
                    f"{population!r}, or one of its variables"
                )
            columns[key] = values
    return columns


def from_rows(rows: Iterable[Mapping[str, Any]]) -> Columns:
    """Return rows as columns, with NaN where a row has no entry."""
    rows = list(rows)
    keys = dict.fromkeys(key for row in rows for key in row)
    return {key: _column([row.get(key, np.nan) for row in rows]) for key in keys}


def _column(values: list[Any]) -> NDArray[Any]:
    are_numbers = all(isinstance(x, int | float | complex | np.number | np.bool_) for x in values)
    if are_numbers or all(isinstance(x, str) for x in values):
        return np.array(values)
    return np.fromiter(values, dtype=object, count=len(values))


def bifurcations(parameter: NDArray[Any], **kinds: NDArray[Any]) -> NDArray[np.str_]:
    """Return the kind of bifurcation at each value of `parameter`, or "" where there is none."""
    return np.select([np.isin(parameter, values) for values in kinds.values()], list(kinds), "")
