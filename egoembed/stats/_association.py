"""Networks of association among the columns of a table, and whether those of classes differ."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg, sparse, stats

from .._collections.collection import GraphCollection
from .._collections.design import (
    Design,
    Groups,
    covariate_table,
    is_categorical,
    model_columns,
    subject_column,
)
from .._collections.labels import labels_in_order
from .._collections.many import is_path
from .._graph.build import build
from .._graph.columns import word
from .._graph.core import WeightedGraph
from .._graph.policy import Policy
from .._graph.records import Cells
from .._graph.typing import PerGraph
from .._io.study_table import INDEX, read_study_table
from .._support.checks import Array, Seed, check_memory, choice, root_seed, whole_number
from .._support.errors import (
    EgoEmbedError,
    WrongTypeError,
    about,
    counted,
    listing,
    notice,
    show,
    warns_once,
)
from .._support.files import PathLike
from .._support.jit import greater, reduction
from .._support.parallel import parallel_map
from .._support.pickles import public
from .._support.segments import number_rows
from ._columns import Contrast
from ._model import LinearModel
from ._permutations import LEVEL, Permutations, Scheme, members

Samples: TypeAlias = "pd.DataFrame | ArrayLike | PathLike"
Method: TypeAlias = str | Callable[[pd.DataFrame], ArrayLike]

METHODS = ("pearson", "spearman", "partial")
FEWEST_SAMPLES = 4
_PLENTIFUL = 3  # samples for each variable, from which a partial correlation is not shrunk
_SINGULAR = 1e-10
_ID_TITLES = ("id", "sample", "sampleid", "subject", "subjectid", "participantid", "index", "")

_BATCH_CELLS = 500_000
_ABOVE_ONE = np.float32(1 + 1e-5)  # which keeps Fisher's z finite
_LEAST_VARIANCE = np.float32(0.2)  # of Fisher's z, as a share of its variance in normal samples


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
    table = variables_of(as_table(samples))
    values = table[complete_rows(table)].to_numpy()
    return Estimator(method, table.columns, len(values)).graph(values)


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


class Estimator:
    """One method of association, for tables of these variables with at least so many samples.

    A partial correlation comes from (1 - s) R + s I. The shrinkage s depends only on the numbers of
    samples and variables, so that it is the same for all classes of a study.
    """

    def __init__(self, method: Method, variables: pd.Index, n_samples: int) -> None:
        self.method = method if callable(method) else choice("method", method, METHODS)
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

    def partial_correlations(self, scores: Array) -> tuple[Array, Array]:
        """The partial correlations, and the inverse of the shrunk correlations that gives them."""
        matrix = (1 - self.shrinkage) * (scores.T @ scores) / len(scores)
        np.fill_diagonal(matrix, 1 + _SINGULAR / 100)
        precision = linalg.inv(matrix, overwrite_a=True, check_finite=False)
        scales = np.sqrt(precision.diagonal())
        return -precision / np.outer(scales, scales), precision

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

    def _check_full_rank(self, scores: Array) -> None:
        """Refuse a column that is a linear combination of those before it."""
        is_determined = np.diag(np.linalg.qr(scores, "r")) ** 2 / len(scores) < _SINGULAR
        if is_determined.any():
            raise EgoEmbedError(
                f"the column {show(self.variables[is_determined.argmax()])} follows from those "
                "before it, as a total or the last of some log-ratios does, so it has no "
                "partial correlations. Drop it."
            )

    def graph(
        self, values: Array, covariates: Array | None = None, name: str | None = None
    ) -> WeightedGraph:
        """The network of some samples. A column that has no variation of its own is refused."""
        is_constant = np.ptp(values, axis=0) <= 1e-12 * np.abs(values).max(axis=0)
        if is_constant.any():
            raise EgoEmbedError(
                f"the column {listing(self.variables[is_constant], 4)} has the same value in all "
                "samples, and so no association. Drop it."
            )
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
            if not self.shrinkage:
                self._check_full_rank(scores)
            matrix, _ = self.partial_correlations(scores)
        else:
            matrix = correlations(scores)
        matrix = (matrix + matrix.T) / 2
        np.fill_diagonal(matrix, 0)
        return build(Cells(matrix, self.variables.tolist()), Policy(), name)


@public("egoembed.stats")
@dataclass(frozen=True)
class AssociationResult:
    """The result of `association_test`. Print it for a summary.

    Attributes
    ----------
    pvalue : float
        The p-value for a difference in any edge.
    strength_pvalue : float
        The p-value for a difference in global strength, which is the sum of the edges' magnitudes.
    edges : DataFrame
        A row for each pair of variables, strongest evidence first, as from `edge_test`. ``effect``
        is the second class's weight less the first's or, with more classes, their range. ``pvalue``
        is corrected for all edges.
    graphs : GraphCollection
        Each class's network, by name. Its table has their ``samples`` and their ``strength``.
    groups : str or None
        Where the subjects came from, if samples were not independent.

    Examples
    --------
    >>> import egoembed as ee
    >>> from sklearn.datasets import load_iris
    >>> result = ee.stats.association_test(load_iris(as_frame=True).frame, "target")
    >>> isinstance(result, ee.stats.AssociationResult), len(result.graphs), len(result.edges)
    (True, 3, 6)
    """

    pvalue: float
    strength_pvalue: float
    edges: pd.DataFrame = field(compare=False, repr=False)
    graphs: GraphCollection = field(compare=False, repr=False)
    groups: str | None

    def __str__(self) -> str:
        table = self.graphs.table
        sizes = ", ".join(f"{name} ({n:,} samples)" for name, n in table["samples"].items())
        strengths = ", ".join(f"{strength:.4g}" for strength in table["strength"])
        return textwrap.fill(
            f"The networks of {sizes}: p = {self.pvalue:.4g} for a difference in any edge. Their "
            f"global strengths are {strengths} (p = {self.strength_pvalue:.4g}). "
            f"{self.edges.attrs['summary']}",
            100,
        )


@warns_once
def association_test(
    samples: Samples,
    labels: PerGraph | Hashable,
    *,
    method: Method = "pearson",
    groups: Groups = "auto",
    covariates: Any = None,
    n_permutations: int = 999,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> AssociationResult:
    """Test whether the associations among a table's variables differ between classes of samples.

    Each variable is standardised within its class, and the samples are then permuted. Differences
    of Fisher's z are divided by their standard errors from the fourth moments (Omelka and Pauly
    2012), so classes may differ in size, means, variances and tails. Rows with a missing value are
    left out, with a warning that counts them.

    Parameters
    ----------
    samples : DataFrame, array or path
        A row for each sample, and a column of numbers for each variable. Columns that `labels`,
        `groups` or `covariates` name are no variables.
    labels : column name, sequence or Series
        Each sample's class, of two or more.
    method : {"pearson", "spearman", "partial"} or function, default="pearson"
        As in `association_graph`. Partial correlations are shrunk alike in all classes. A function
        is tested on the standardised variables, with the standard errors of Pearson's correlation.
    groups : "auto", column name, sequence, Series or None, default="auto"
        Each sample's subject. A subject with several labels is compared with itself, and one with a
        single label keeps its samples together. "auto" takes a column such as "subject" or "group".
        None asserts that all samples are independent.
    covariates : column names, DataFrame, Series or array, optional
        What to take out of every variable, within each class. Independent samples are also permuted
        only within the categories of a covariate, such as a site.
    n_permutations : int, default=999
        The number of random permutations. If no more than this exist, all are tried.
    random_state : int, Generator, RandomState or None, default=0
        The seed. None gives fresh draws at every call.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Returns
    -------
    AssociationResult
        The p-values, the tested ``edges`` for `plot.edge_differences`, and the ``graphs`` for
        `explain` and `plot.difference`.

    Examples
    --------
    >>> import egoembed as ee
    >>> from sklearn.datasets import load_wine
    >>> result = ee.stats.association_test(load_wine(as_frame=True).frame, "target")
    >>> result.pvalue < 0.01
    True
    """
    n_permutations = whole_number("n_permutations", n_permutations)
    table, design = _variables_and_design(as_table(samples), labels, groups, covariates)
    classes = np.asarray(design.classes)
    sizes = np.bincount(design.values)
    columns = [model_columns(column) for _, column in design.covariates.items()]
    nuisance = np.hstack([np.empty((len(design), 0)), *columns])
    _check_classes(classes, sizes, nuisance.shape[1])

    estimator = Estimator(method, table.columns, sizes.min())
    scores = np.empty(table.shape)
    graphs = {}
    for name, rows in zip(classes.tolist(), members(design.values), strict=True):
        values = table.to_numpy()[rows]
        with about(f"class {show(name)}"):
            graphs[str(name)] = estimator.graph(values, nuisance[rows], str(name))
        scores[rows] = estimator.scores(values, nuisance[rows])

    scheme, unit_labels, unit_of_row = _exchangeable_units(design)
    permutations = Permutations(scheme, n_permutations, root_seed(random_state), progress)
    statistic = partial(_statistics, estimator, scores, nuisance, unit_labels, unit_of_row)
    (observed,) = statistic(scheme.given)
    batch_size = min(max(_BATCH_CELLS // max(len(observed), scores.size), 1), 64)
    mapper = partial(parallel_map, n_jobs=n_jobs, load=lambda orders: _BATCH_CELLS)
    uncorrected, largest = permutations.tally(statistic, observed, batch_size, mapper, _top_edge)
    of_edges = observed[:-1]
    corrected = permutations.pvalue(largest, of_edges)

    tails, heads = np.triu_indices(table.shape[1], 1)
    weights = np.array([graph.weights.toarray()[tails, heads] for graph in graphs.values()])
    contrast = Contrast(classes)
    edges = pd.DataFrame(
        {
            "source": table.columns[tails],
            "target": table.columns[heads],
            **contrast.columns(weights[1:] - weights[0], of_edges.astype(float) / (len(sizes) - 1)),
            "pvalue": corrected,
            "uncorrected": uncorrected[:-1],
        }
    )
    edges = edges.iloc[np.argsort(-of_edges, kind="stable")].reset_index(drop=True)
    summary = (
        f"{np.sum(corrected <= LEVEL):,} of {len(edges):,} edges have p <= {LEVEL:g}, corrected by "
        f"the maximum statistic ({permutations})."
    )
    if design.grouping:
        summary += f" The test allows for {design.grouping}."
    edges.attrs = {"summary": summary, "equal_var": False, "directed": False, **contrast.attrs()}
    by_class = pd.DataFrame({"samples": sizes, "strength": np.abs(weights).sum(axis=1)}, [*graphs])
    return AssociationResult(
        pvalue=float(corrected.min()),
        strength_pvalue=float(uncorrected[-1]),
        edges=edges,
        graphs=GraphCollection(graphs, by_class),
        groups=design.grouping,
    )


def _check_classes(classes: Array, sizes: Array, n_covariates: int) -> None:
    """Refuse a single class, and one with too few samples for a network."""
    if len(classes) < 2:
        raise EgoEmbedError("the test needs two classes or more. Check the labels.")
    if sizes.min() < FEWEST_SAMPLES + n_covariates:
        cure = "if the labels are a quantity, cut them into a few classes"
        if sizes.min() >= FEWEST_SAMPLES:
            cure = f"since the covariates make {n_covariates} columns, take fewer or coarser ones"
        raise EgoEmbedError(
            f"the class {show(classes[sizes.argmin()])} has {counted(int(sizes.min()), 'sample')}, "
            f"and a network needs {FEWEST_SAMPLES + n_covariates}. Leave it out or, {cure}."
        )


def _variables_and_design(
    table: pd.DataFrame, labels: Any, groups: Any, covariates: Any
) -> tuple[pd.DataFrame, Design]:
    """Take the columns that have a role out of the table, and keep the complete rows."""
    titles = [covariates] if isinstance(covariates, str) else covariates
    if isinstance(titles, list | tuple) and len(titles) != len(table):
        nuisance = _named_columns(table, list(titles))
    elif isinstance(covariates, pd.Series | pd.DataFrame) and covariates.index.equals(table.index):
        nuisance = pd.DataFrame(covariates)
    else:
        nuisance = covariate_table(covariates, _row_names(table)).set_axis(table.index)
    taken = [title for title in nuisance if title in table and nuisance[title].equals(table[title])]
    roles = {"the labels": _role(table, labels, taken)}
    if isinstance(groups, str) and groups == "auto":
        groups = subject_column(table.drop(columns=taken), roles["the labels"])
    source = f"the column {show(groups)}" if isinstance(groups, str) else "the given groups"
    if groups is not None:
        roles["the groups"] = _role(table, groups, taken)
    variables = variables_of(table.drop(columns=taken))
    kept = complete_rows(pd.concat([variables, nuisance, pd.DataFrame(roles)], axis=1))
    design = Design.of(
        [None] * int(kept.sum()),
        roles["the labels"][kept].tolist(),
        covariates=nuisance[kept].reset_index(drop=True) if nuisance.size else None,
        groups=None if groups is None else roles["the groups"][kept].tolist(),
        continuous=False,
    )
    return variables[kept], replace(design, grouping=design.grouping and source)


def _role(table: pd.DataFrame, given: Any, taken: list[Hashable]) -> pd.Series:
    """Each row's value of the labels or the groups. A column that is named is added to `taken`."""
    if isinstance(given, str | int):
        if given in taken:
            raise EgoEmbedError(f"the column {show(given)} has two roles. Give it one.")
        given = _named_columns(table, [given]).squeeze(axis=1)
    if not (isinstance(given, pd.Series) and given.index.equals(table.index)):
        return pd.Series(labels_in_order(given, _row_names(table)), table.index, object)
    if given.name in table.columns and given.equals(table[given.name]):
        taken.append(given.name)
    return given


def _named_columns(table: pd.DataFrame, titles: list[Hashable]) -> pd.DataFrame:
    """Some columns of the samples. A title that they lack is refused."""
    if unknown := [title for title in titles if title not in table.columns]:
        raise EgoEmbedError(
            f"the samples have no column {listing(unknown)}; they have {listing(table.columns, 8)}."
        )
    return table[titles]


def _row_names(table: pd.DataFrame) -> list[Hashable]:
    """The names by which labels are matched to the samples, if those tell them apart."""
    return table.index.tolist() if table.index.is_unique else [None] * len(table)


def _exchangeable_units(design: Design) -> tuple[Scheme, Array, Array]:
    """The scheme of the units that are permuted, their labels, and the unit of each sample.

    A unit is a subject's samples with one label. Independent samples stay within the categories of
    their covariates.
    """
    model = LinearModel(replace(design, covariates=design.covariates[[]]))
    strata = [
        column.cat.codes if is_categorical(column) else column
        for _, column in design.covariates.items()
        if not design.has_groups and (is_categorical(column) or column.nunique() == 2)
    ]
    block_of = number_rows(np.column_stack([model.block_of, *strata]))
    scheme = Scheme(model.values, block_of, model.scheme.name.replace("graphs", "samples"))
    if scheme.n_possible == 1:
        raise EgoEmbedError(
            "the covariates determine the label, so their effects cannot be told apart. Drop one."
        )
    return scheme, model.values, design.subject_labels()


def _statistics(
    estimator: Estimator,
    scores: Array,
    nuisance: Array,
    unit_labels: Array,
    unit_of_row: Array,
    orders: Array,
) -> Array:
    """For each order, Wald's statistic of every pair of variables, and then of the strength."""
    found = []
    for order in orders:
        networks = [
            _estimates(estimator, scores[rows], nuisance[rows], unit_of_row[rows])
            for rows in members(unit_labels[order][unit_of_row])
        ]
        weights, values, precisions, noises, variances = map(np.array, zip(*networks, strict=True))
        # Noise raises a magnitude, so a small or heavy-tailed class would seem stronger. Each is
        # taken as it would be with the noise of the noisiest class.
        magnitudes = np.sqrt(weights * weights + 2 / np.pi * (noises.max(axis=0) - noises))
        strengths = magnitudes.sum(axis=1, dtype=float)
        of_strength = np.float32(_wald(strengths, 1 / variances))
        found.append(np.append(_wald(values, precisions), of_strength))
    return np.array(found)


def _wald(values: Array, precisions: Array) -> Array:
    """The classes' squared deviations from their mean, weighted by precision. A class is a row."""
    mean = (precisions * values).sum(axis=0) / precisions.sum(axis=0)
    return (precisions * np.square(values - mean)).sum(axis=0)


def _top_edge(statistics: Array) -> Array:
    """The largest of each row of `_statistics`, without the last one, which is the strength's."""
    return statistics[:, :-1].max(axis=1)


def _estimates(estimator: Estimator, values: Array, covariates: Array, units: Array) -> tuple:
    """Estimate one class's network, with variances from fourth moments (Steiger and Hakstian 1982).

    Return four arrays over the pairs of variables, in the order of ``numpy.triu_indices``: the
    weights, their Fisher's z, 1 over the variance of that, and the variance of the weights. The
    variance of the global strength comes last.
    """
    n, n_variables = values.shape
    scores = estimator.scores(values, covariates)
    matrix = None
    leverages = np.zeros(n)
    if callable(estimator.method):
        matrix = estimator.own_matrix(scores)
    elif estimator.method == "partial":
        # Partial correlations vary as those among the residuals of each variable on all others.
        matrix, precision = estimator.partial_correlations(scores)
        residuals = scores @ precision
        leverages = (1 - estimator.shrinkage) * np.einsum("ij,ij->i", residuals, scores) / n
        scores = estimator.scores(residuals)
    scores = scores.astype(np.float32)
    sums = scores.T @ scores
    # As in a jackknife, a sample counts the more, the larger its leverage.
    stretched = scores / np.sqrt(1 - scores * scores / np.float32(n))
    stretched /= np.sqrt(1 - leverages[:, None].clip(max=0.99), dtype=np.float32)
    squares = stretched * stretched
    mixed = (squares * stretched).T @ stretched
    pairs = np.empty((3, n_variables * (n_variables - 1) // 2), np.float32)
    _fill_variances(sums, squares.T @ squares, mixed, mixed.diagonal().copy(), n, pairs)
    weights, precisions, noises = pairs
    # Long tails show more surely in all pairs than in one, whose variance may be low by chance.
    np.minimum(precisions, 1 / np.mean(1 / precisions), out=precisions)
    if matrix is not None:
        weights = matrix[np.triu_indices(n_variables, 1)].astype(np.float32)
    fisher = weights
    if not callable(estimator.method):
        fisher = np.log((_ABOVE_ONE + weights) / (_ABOVE_ONE - weights)) / 2

    # Each sample's influence on each variable's sum of the correlations' magnitudes.
    signs = np.sign(sums, out=mixed)
    totals = np.einsum("ij,ij->i", signs, sums) / n
    influence = (stretched @ signs) * stretched - squares * totals
    if (effect := _design_effect(influence, units)) > 1:
        precisions /= effect
        noises *= effect
    variance = effect * influence.sum(axis=1).var() / (4 * n)
    return weights, fisher, precisions, noises, max(variance, 1e-12)


def _design_effect(influence: Array, units: Array) -> float:
    """The factor by which variances grow because one subject's samples are alike (Kish 1965)."""
    n_units = len(np.unique(units))
    if n_units == len(units):
        return 1.0
    centred = influence - influence.mean(axis=0)
    sums = sparse.csr_array((np.ones(len(units)), (units, np.arange(len(units))))) @ centred
    ratio = np.sum(sums**2) / (np.sum(centred**2) or 1)
    return max(float(ratio) * n_units / max(n_units - 1, 1), 1.0)


@reduction
def _fill_variances(m11: Array, m22: Array, m31: Array, m4: Array, n: int, pairs: Array) -> None:
    """Write three rows for the pairs of columns: r, the precision of z, and the variance of r.

    For n standardised samples, ``mpq[i, j]`` sums column i to the power p times column j to the
    power q, and `m4` sums fourth powers. Slices and 32-bit constants let the loops vectorise.
    """
    one = np.float32(1)
    half = np.float32(0.5)
    unit = np.float32(1 / n)
    start = 0
    for i in range(len(m11)):
        later = slice(i + 1, len(m11))
        own = slice(start, start + len(m11) - i - 1)
        products, squares, cubes, fourths = m11[i, later], m22[i, later], m31[i, later], m4[later]
        weights, precisions, variances = pairs[0, own], pairs[1, own], pairs[2, own]
        for j in range(len(weights)):
            variances[j] = m31[i + 1 + j, i]
        for j in range(len(weights)):
            r = products[j] * unit
            mixed = (one + half * r * r) * squares[j] - r * (cubes[j] + variances[j])
            variance = (mixed + half * half * r * r * (m4[i] + fourths[j])) * unit * unit
            normal = greater((one - r * r) * (one - r * r), np.float32(1e-6))
            variances[j] = greater(variance, _LEAST_VARIANCE * normal * unit)
            weights[j] = r
            precisions[j] = normal / variances[j]
        start = own.stop
