"""From a user's covariates to the columns of a linear model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._graph.tables.cells import MISSING, looks_numeric
from .._support.checks import Array
from .._support.errors import EgoEmbedError, show
from .labels import Names, encode, match, name_graphs
from .many import GraphNames, find_column, is_pandas

_FEW_CODES = 10
_MOST_CODES = 100  # if they count from 0 or 1
_RECURRENCE = 3  # how often a code comes on average
_SIZES = ("nodes", "edges")  # These are known to be quantities.
_NO_VALUE = MISSING - {"none"}  # "None" can be a category, as of a medication.
_CATEGORY_ADVICE = "write them as words (in Python, a pandas Categorical also does)"


def are_codes(numbers: Array) -> bool:
    """Whether numbers stand for categories: they are two, or a few whole numbers that recur."""
    distinct = np.unique(numbers)
    if len(distinct) <= 2:
        return True
    if (distinct % 1 != 0).any():
        return False
    is_numbering = distinct[0] in (0, 1) and distinct[-1] <= len(distinct)
    if is_numbering and len(distinct) <= _RECURRENCE:
        return len(distinct) < len(numbers)
    most = _MOST_CODES if is_numbering else _FEW_CODES
    return len(distinct) <= min(most, len(numbers) / _RECURRENCE)


def indicators(codes: Array) -> Array:
    """A column of 0 and 1 for each category that occurs, but the first."""
    return (codes[:, None] == np.unique(codes)[1:]).astype(float)


def model_columns(covariate: pd.Series) -> Array:
    """One column for a quantity, and indicators for categories."""
    if is_categorical(covariate):
        return indicators(covariate.cat.codes.to_numpy())
    return covariate.to_numpy()[:, None]


def covariate_table(covariates: Any, names: Names) -> pd.DataFrame:
    """A row for each graph, with floats for each quantity and a Categorical for each other."""
    is_none = covariates is None or (isinstance(covariates, list | tuple) and not covariates)
    columns = {}
    for title, given in ({} if is_none else _matched(covariates, names)).items():
        values = covariate_values(title, given, names)
        may_be_codes = title not in _SIZES and given.dtype.kind not in "mM" and values.nunique() > 2
        if may_be_codes and not is_categorical(values) and are_codes(values.to_numpy()):
            values = values.astype(int).astype("category")
        columns[title] = values
    return pd.DataFrame(columns, range(len(names)))


def _matched(covariates: Any, names: Names) -> dict[str, pd.Series]:
    """Each covariate's values in the graphs' order. Categories stay categories."""
    if _names_columns(covariates, names):
        titles = [covariates] if isinstance(covariates, str) else covariates
        return {title: names.column(title, "covariates") for title in titles}  # type: ignore[attr-defined]
    columns = _columns_by_title(covariates, names)
    if columns is not None:
        return {
            str(title): next(iter(_matched(column, names).values()))
            for title, column in columns.items()
        }
    if isinstance(covariates, pd.Series):
        covariates = covariates.to_frame(covariates.name or "covariate")
    table = pd.DataFrame(match(covariates, names, "covariates"))
    if is_categorical(covariates):
        table = table.astype("category")
    if isinstance(table.columns, pd.RangeIndex):
        table.columns = _default_titles(table.shape[1])
    if not table.columns.is_unique:
        raise EgoEmbedError("two covariates have the same name. Rename one.")
    return {str(title): values for title, values in table.items()}


def _names_columns(covariates: Any, names: Names) -> bool:
    """Whether these are titles of the graphs' columns, and not a text for each graph."""
    if not isinstance(names, GraphNames):
        return False
    if not isinstance(covariates, list | tuple):
        return isinstance(covariates, str)
    if not all(isinstance(each, str) for each in covariates):
        return False
    is_one_each = len(covariates) == len(names)
    return not is_one_each or all(find_column(title, names.titles()) for title in covariates)


def _columns_by_title(covariates: Any, names: Names) -> Mapping[Any, Any] | None:
    """The columns of a polars or Arrow table, or of a dict of columns.

    A dict is not one of columns if its keys name graphs or its values are single.
    """
    if hasattr(covariates, "schema") and not is_pandas(covariates):
        return {title: covariates[title] for title in _column_names(covariates)}
    if not isinstance(covariates, Mapping) or not set(covariates).isdisjoint(names):
        return None
    if all(isinstance(each, Mapping) or np.ndim(each) for each in covariates.values()):
        return covariates
    return None


def _column_names(table: Any) -> list[str]:
    """Arrow keeps its data where polars keeps its names."""
    return table.column_names if hasattr(table, "column_names") else table.columns


def is_categorical(column: Any) -> bool:
    """Whether a column of pandas, polars or Arrow declares that it holds categories."""
    if isinstance(column, pd.DataFrame):
        return False
    kind = getattr(column, "dtype", getattr(column, "type", ""))
    return str(kind).lower().startswith(("categor", "enum", "dictionary"))


def _default_titles(count: int) -> list[str]:
    if count == 1:
        return ["covariate"]
    return [f"covariate {j + 1}" for j in range(count)]


def covariate_values(title: str, values: pd.Series, names: Names) -> pd.Series:
    """One covariate as floats, or else as categories. Text that spells numbers is numbers."""
    _check_complete(title, values, names)
    if values.dtype.kind in "mM":
        origin = pd.Timedelta(0) if values.dtype.kind == "m" else pd.Timestamp(0, tz=values.dt.tz)
        return pd.Series((values - origin).dt.total_seconds().to_numpy())
    cells = values.astype(object)
    if not is_categorical(values):
        numbers = pd.to_numeric(cells, errors="coerce").to_numpy(float)
        is_number = np.isfinite(numbers)
        if is_number.all():
            return pd.Series(numbers)
        is_numeral = is_number | [looks_numeric(str(cell)) for cell in cells]  # such as 20,5
        if is_numeral.mean() > 0.5:
            odd = np.flatnonzero(~(is_number if is_numeral.all() else is_numeral))
            raise EgoEmbedError(
                f"the covariate {show(title)} holds numbers, but {name_graphs(odd, names)} has "
                f"{show(cells.iloc[odd[0]])}. Correct it or, if they code categories, "
                f"{_CATEGORY_ADVICE}."
            )
    codes, categories = encode(list(cells), names, f"values of {title}")
    return pd.Series(pd.Categorical.from_codes(codes, pd.Index(categories, tupleize_cols=False)))


def _check_complete(title: str, values: pd.Series, names: Names) -> None:
    spelled = np.array([str(cell).strip().lower() in _NO_VALUE for cell in values])
    blank = np.flatnonzero(values.isna().to_numpy() | spelled)
    if blank.size:
        raise EgoEmbedError(
            f"{name_graphs(blank, names)} has no value of the covariate {show(title)}. Fill it in, "
            "or leave the graph out."
        )
