"""Networks of association among the columns of a table of samples."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg, stats

from .._collections.many import is_path
from .._graph.build import build
from .._graph.columns import word
from .._graph.core import WeightedGraph
from .._graph.policy import Policy
from .._graph.records import Cells
from .._io.study_table import INDEX, read_study_table
from .._support.checks import Array, check_memory, choice
from .._support.errors import (
    EgoEmbedError,
    WrongTypeError,
    counted,
    listing,
    notice,
    show,
    warns_once,
)
from .._support.files import PathLike

Samples: TypeAlias = "pd.DataFrame | ArrayLike | PathLike"
Method: TypeAlias = str | Callable[[pd.DataFrame], ArrayLike]

METHODS = ("pearson", "spearman", "partial")
FEWEST_SAMPLES = 4
_PLENTIFUL = 3  # samples for each variable, from which a partial correlation is not shrunk
_SINGULAR = 1e-10
_ID_TITLES = ("id", "sample", "sampleid", "subject", "subjectid", "participantid", "index", "")


@warns_once
def association_graph(samples: Samples, *, method: Method = "pearson") -> WeightedGraph:
    """Return the network of associations among the columns of a table of samples.

    Rows with a missing value are left out, with a warning that counts them.

    Parameters
    ----------
    samples : DataFrame, array or path
        A row for each sample, and a column of numbers for each variable.
    method : {"pearson", "spearman", "partial"} or function, default="pearson"
        A partial correlation holds all other variables fixed. With fewer than three samples for
        each variable, it is shrunk towards 0. A function takes the table and returns a symmetric
        matrix, whose diagonal is ignored.

    Returns
    -------
    WeightedGraph
        An undirected, signed graph.

    Examples
    --------
    >>> import egoembed as ee
    >>> from sklearn.datasets import load_iris
    >>> graph = ee.association_graph(load_iris(as_frame=True).data)
    >>> graph.n_edges, round(float(graph.weights[2, 3]), 3)
    (6, 0.963)
    """
    method = checked_method(method)
    table = variables_of(as_table(samples))
    values = table[complete_rows(table)].to_numpy()
    check_variation(values, table.columns)
    estimator = Estimator(method, table.columns, len(values))
    return estimator.graph(values)


def checked_method(method: Any) -> Method:
    """A function as it is, or one of the `METHODS`."""
    return method if callable(method) else choice("method", method, METHODS)


def as_table(samples: Any) -> pd.DataFrame:
    """A table of samples from pandas, polars, NumPy or a file."""
    if is_path(samples):
        samples = read_study_table(samples, titled=True)
    elif hasattr(samples, "schema") and not isinstance(samples, pd.DataFrame):
        samples = pd.DataFrame({title: np.asarray(samples[title]) for title in samples.schema})
    if not isinstance(samples, dict) and np.ndim(samples) != 2:
        raise WrongTypeError(
            "samples must be a table with a row for each sample and a column for each variable."
        )
    table = pd.DataFrame(samples)
    if not table.columns.is_unique:
        repeated = table.columns[table.columns.duplicated()][0]
        raise EgoEmbedError(f"two columns are called {show(repeated)}. Rename or drop one.")
    untitled = [title for title in (INDEX, "Unnamed: 0") if title in table.columns[:1]]
    return table.set_index(untitled) if untitled else table


def variables_of(table: pd.DataFrame) -> pd.DataFrame:
    """The columns as floats. Text, dates, infinities and the samples' ids are refused."""
    if table.shape[1] < 2:
        raise EgoEmbedError("a network needs two columns of numbers or more. Check the table.")
    what = f"a network of {table.shape[1]:,} variables"
    check_memory(80.0 * table.shape[1] ** 2, what, "Keep fewer, such as those that vary most.")
    numbers = {}
    for title, column in table.items():
        cells = column if column.dtype.kind in "biuf" else column.astype(object)
        values = pd.to_numeric(cells, errors="coerce").astype(float)
        is_bad = column.notna() & ~np.isfinite(values)
        cure = (
            "Drop the column or make it the index (--name-column) or, in a test, name it as the "
            "labels or a covariate."
        )
        if is_bad.any():
            row = int(is_bad.argmax())
            raise EgoEmbedError(
                f"the column {show(title)} holds {show(column.iloc[row])} in row {row}, which is "
                f"no finite number. {cure}"
            )
        if isinstance(title, str) and word(title) in _ID_TITLES and not (values % 1).any():
            raise EgoEmbedError(f"the column {show(title)} numbers the samples. {cure}")
        numbers[title] = values.to_numpy()
    return pd.DataFrame(numbers, table.index)


def complete_rows(table: pd.DataFrame) -> Array:
    """Whether each row has all its values. The caller is told how many have not."""
    is_missing = table.isna()
    is_complete = ~is_missing.any(axis=1).to_numpy()
    counts = is_missing.sum().sort_values(ascending=False, kind="stable")
    worst = listing(counts.index[counts > 0], 3)
    if is_complete.sum() < FEWEST_SAMPLES:
        cure = f"Drop the columns that lack most, {worst}." if worst else "Add samples."
        raise EgoEmbedError(f"{counted(int(is_complete.sum()), 'complete row')} is too few. {cure}")
    if not is_complete.all():
        notice(
            "skipped rows",
            f"left out {np.sum(~is_complete):,} of {len(table):,} rows, which lack a value (most "
            f"often of {worst}). To keep them, fill in the values or drop such columns.",
        )
    return is_complete


def check_variation(values: Array, titles: pd.Index) -> None:
    """Refuse columns that are constant, but for rounding."""
    is_constant = np.ptp(values, axis=0) <= 1e-12 * np.abs(values).max(axis=0)
    if is_constant.any():
        raise EgoEmbedError(
            f"the column {listing(titles[is_constant], 4)} has the same value in all samples, and "
            "so no association. Drop it."
        )


def standardised(values: Array) -> Array:
    """Columns with mean 0 and mean square 1. One that does not vary becomes zeros."""
    centred = values / np.abs(values).max(axis=0).clip(1e-300)
    centred -= centred.mean(axis=0)
    deviations = np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(values))
    centred /= np.where(deviations > 1e-14, deviations, np.inf)
    return centred


def correlations(values: Array) -> Array:
    """Pearson's correlations among the columns."""
    scores = standardised(values)
    return (scores.T @ scores / len(scores)).clip(-1, 1)


def partial_correlations(precision: Array) -> Array:
    """The partial correlations that belong to the inverse of a correlation matrix."""
    scales = np.sqrt(precision.diagonal())
    return -precision / np.outer(scales, scales)


class Estimator:
    """One method of association, for tables of these variables with at least so many samples.

    A partial correlation comes from (1 - s) R + s I. The shrinkage s depends only on the numbers of
    samples and variables, so that it is the same for all classes of a study.
    """

    def __init__(self, method: Method, variables: pd.Index, n_samples: int) -> None:
        self.method = method
        self.variables = variables
        excess = max(len(variables) / n_samples - 1 / _PLENTIFUL, 0)
        self.shrinkage = excess / (1 + excess)

    def scores(self, values: Array, covariates: Array | None = None) -> Array:
        """The standardised values or ranks, less what the covariates explain of them."""
        scores = standardised(
            stats.rankdata(values, axis=0) if self.method == "spearman" else values
        )
        if covariates is None or not covariates.size:
            return scores
        basis = linalg.orth(standardised(covariates))
        residuals = scores - basis @ (basis.T @ scores)
        return standardised(np.where(np.abs(residuals).max(axis=0) > 1e-9, residuals, 0))

    def precision(self, scores: Array) -> Array:
        """The inverse of the shrunk correlations."""
        matrix = (1 - self.shrinkage) * (scores.T @ scores) / len(scores)
        np.fill_diagonal(matrix, 1 + _SINGULAR / 100)
        return linalg.inv(matrix, overwrite_a=True, check_finite=False)

    def own_matrix(self, values: Array) -> Array:
        """What the user's function gives, in the order of the variables."""
        given = self.method(pd.DataFrame(values, columns=self.variables))  # type: ignore[operator]
        if isinstance(given, pd.DataFrame) and set(given.columns) == set(self.variables):
            given = given.loc[self.variables, self.variables]
        matrix = np.array(given, float)
        if matrix.shape != (len(self.variables),) * 2:
            raise EgoEmbedError(
                f"method returned the shape {matrix.shape}. Return a row and a column for each of "
                f"the {len(self.variables)} variables."
            )
        np.fill_diagonal(matrix, 0)
        if not (np.isfinite(matrix).all() and np.allclose(matrix, matrix.T, 1e-3, 1e-6)):
            raise EgoEmbedError("method must return a symmetric matrix of finite numbers.")
        return matrix

    def graph(
        self, values: Array, covariates: Array | None = None, name: Hashable | None = None
    ) -> WeightedGraph:
        """The network of some samples."""
        scores = self.scores(values, covariates)
        if spent := self.variables[~scores.any(axis=0)].tolist():
            raise EgoEmbedError(
                f"the covariates determine the column {listing(spent)}, so nothing is left of it. "
                "Drop it."
            )
        if callable(self.method):
            matrix = self.own_matrix(
                scores if covariates is not None and covariates.size else values
            )
        elif self.method == "partial":
            self._check_independent(scores)
            matrix = partial_correlations(self.precision(scores))
        else:
            matrix = correlations(scores)
        matrix = (matrix + matrix.T) / 2
        np.fill_diagonal(matrix, 0)
        cells = Cells(matrix, self.variables.tolist())
        return build(cells, Policy(), None if name is None else str(name))

    def _check_independent(self, scores: Array) -> None:
        """Refuse a column that others determine, unless shrinkage makes up for that."""
        if self.shrinkage:
            return
        remainders = np.linalg.qr(scores).R.diagonal() ** 2 / len(scores)
        if remainders.min() < _SINGULAR:
            raise EgoEmbedError(
                f"the column {show(self.variables[(remainders < _SINGULAR).argmax()])} follows "
                "from those before it, as a total or the last of some log-ratios does, so it has "
                "no partial correlations. Drop it."
            )
