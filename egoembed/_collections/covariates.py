"""From a user's covariates to the columns of a linear model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._io.numerals import MISSING
from .._support.checks import Array
from .._support.errors import EgoEmbedError, show
from .._support.notices import Topic, notice
from .labels import Names, encode, match, name_graphs

_MOST_CODES = 10


def indicators(codes: Array) -> Array:
    """A column of 0 and 1 for each category but the first."""
    return (codes[:, None] == np.arange(1, codes.max() + 1)).astype(float)


def covariate_columns(covariates: Any, names: Names) -> dict[str, Array]:
    """Each covariate's columns by its name: one for numbers, and indicators for categories."""
    if covariates is None:
        return {}
    return {
        title: _columns(title, values, names)
        for title, values in _matched(covariates, names).items()
    }


def _matched(covariates: Any, names: Names) -> dict[str, pd.Series]:
    """A dict is one of covariates, unless its keys name graphs or its values are single."""
    by_title = isinstance(covariates, Mapping) and set(covariates).isdisjoint(names)
    if by_title and all(isinstance(each, Mapping) or np.ndim(each) for each in covariates.values()):
        return {
            str(title): next(iter(_matched(each, names).values()))
            for title, each in covariates.items()
        }
    if isinstance(covariates, pd.Series):
        covariates = covariates.to_frame(covariates.name or "covariate")
    table = pd.DataFrame(match(covariates, names, "covariates"))
    if isinstance(table.columns, pd.RangeIndex):
        table.columns = [
            f"covariate {j + 1}" if table.shape[1] > 1 else "covariate" for j in table.columns
        ]
    if not table.columns.is_unique:
        raise EgoEmbedError("two covariates have the same name. Rename one.")
    return {str(title): values for title, values in table.items()}


def _columns(title: str, values: pd.Series, names: Names) -> Array:
    """Text that spells numbers counts as numbers, since that is how a table of labels is read."""
    cells, is_text = values.astype(object), values.dtype.kind not in "biuf"
    if values.dtype.kind in "mM":
        cells, is_text = (values - values.min()).dt.total_seconds(), False
    blank = cells.isna().to_numpy() | np.array(
        [str(cell).strip().lower() in MISSING - {"none"} for cell in cells]
    )
    if blank.any():
        raise EgoEmbedError(
            f"{name_graphs(np.flatnonzero(blank), names)} has no value of the covariate "
            f"{show(title)}. Fill it in, or leave the graph out."
        )
    numbers = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    is_number = np.isfinite(numbers) & (not isinstance(values.dtype, pd.CategoricalDtype))
    if is_number.all():
        if is_text and 2 < len(set(numbers)) <= _MOST_CODES and not (numbers % 1).any():
            text = (
                f"the covariate {show(title)} was read as a quantity. If it codes categories, "
                "write them as words."
            )
            notice(Topic.DOUBTFUL_COVARIATE, text, subject=title)
        return numbers[:, None]
    if is_number.mean() > 0.5:
        odd = np.flatnonzero(~is_number)
        raise EgoEmbedError(
            f"the covariate {show(title)} holds numbers, but {name_graphs(odd, names)} has "
            f"{show(cells.iloc[odd[0]])}. Correct it, or make the column a pandas Categorical."
        )
    return indicators(encode(list(cells), names, f"values of {title}")[0])
