"""Nearest neighbours within a distance matrix."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import Array


def nearest_table(matrix: Array, names: Sequence[Any], count: int = 1) -> pd.DataFrame:
    """Each graph's nearest others, ties in the given order."""
    rows, others = np.arange(len(matrix)), matrix.copy()
    np.fill_diagonal(others, np.inf)
    table: dict[str, Any] = {}
    for rank in range(min(count, len(matrix) - 1)):
        suffix, best = f" {rank + 1}" if rank else "", others.argmin(axis=1)
        table[f"nearest{suffix}"], table[f"distance{suffix}"] = (
            [names[j] for j in best],
            matrix[rows, best],
        )
        others[rows, best] = np.inf
    return pd.DataFrame(table, index=pd.Index(names, name="graph"))
