"""Tests on the distances among graphs: PERMANOVA, and the reliability of repeated measurements."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import rankdata

from .._collections.design import Design, Groups
from .._collections.labels import encode, name_graphs
from .._collections.stream import RunOptions
from .._distances.base import MetricLike
from .._distances.matrix import Summarized, summarize_study
from .._distances.precomputed import inner_products, row_bands
from .._graph.typing import Graphs, PerGraph
from .._scores.pairs import neighbour_hits
from .._support.checks import Array, Seed, root_seed, whole_number
from .._support.errors import EgoEmbedError, WrongTypeError, captured, notice, show, warns_once
from .._support.pickles import public
from .._support.segments import number_rows
from ._model import LinearModel, checked_model
from ._permutations import LEVEL, TIE, Permutations, Scheme, describe_permutations, pair_sums

_BATCH_CELLS = 1 << 21
_REFINEMENTS = 10
_FEW_COLUMNS = 3  # Up to so many, matrix products beat sums over the pairs of each class.


def gram_of_distances(matrix: Array) -> Array:
    """The centred inner products behind a distance matrix, in squares of its largest distance."""
    gram = np.divide(matrix, matrix.max() or 1, order="C")
    np.fill_diagonal(gram, 0)
    mean_squares = np.einsum("ij,ij->j", gram, gram) / len(gram)
    for band in row_bands(len(gram)):
        gram[band] = inner_products(gram[band], mean_squares)
    return gram


def gram_of_values(values: Array) -> Array:
    """The centred inner products of one number for each graph, in squares of their range."""
    centred = (values - values.mean()) / (np.ptp(values) or 1)
    return np.outer(centred, centred)


def _project(gram: Array, projection: Callable[[Array], Array]) -> None:
    """Apply a projection to both sides of a matrix, in place."""
    for side in (gram, gram.T):
        for band in row_bands(len(side)):
            side[:, band] = projection(side[:, band])


def _unbiased_weights(model: LinearModel) -> Array:
    """Weights with which the squared residuals estimate what noise adds to the label's squares.

    Each row's leverage on the label, over one less its whole leverage, does that for plain classes.
    Otherwise each residual holds some noise of other rows, so the weights are refined towards those
    of Hartley, Rao and Kiefer (1969), by steps that keep them positive.
    """
    weights = model.label_leverage * model.noise_factors
    if model.is_paired:
        return weights
    mean = np.full((len(weights), int(model.whiten is None)), len(weights) ** -0.5)
    basis = np.column_stack([model.term, model.nuisance, mean])
    own = 1 - 2 * np.square(basis).sum(axis=1)
    for _ in range(_REFINEMENTS):
        counted = own * weights + np.einsum("ij,ij->i", basis @ (basis.T * weights @ basis), basis)
        weights *= model.label_leverage / counted.clip(TIE**2)
    return weights


class PseudoF:
    """The label's F on inner products, which are overwritten.

    With `equal_var`, the residuals of all rows are pooled. Otherwise each row's squared residual
    counts by its leverage on the label. For two classes of single numbers, that gives the square of
    Welch's t.
    """

    def __init__(self, gram: Array, model: LinearModel, equal_var: bool) -> None:
        if model.design.steps is not None:
            model = model.whitened(model.rows(model.rows(gram).T))
        self.model = model
        self._gram = gram = np.ascontiguousarray(model.rows(model.rows(gram).T).T)
        total = np.trace(gram) - gram.sum() / len(gram)
        _project(gram, model.centred)
        self._total = total if model.whiten is None else np.trace(gram)
        self.terms = self._marginal_terms()
        if model.covariates:
            _project(gram, model.residuals)
        self._weights = np.full(len(gram), model.df / model.residual_df)
        if not (equal_var or model.flips_signs):
            # A row without a residual, such as a class of one, takes the pooled variance.
            unjudged = model.label_leverage[model.noise_factors == 0].sum()
            self._weights = _unbiased_weights(model) + unjudged / model.residual_df

    def _marginal_terms(self) -> pd.DataFrame:
        """What each term explains beyond all the others, with its pooled F."""
        model = self.model
        label_title = "the label" if "label" in model.covariates else "label"
        parts = {label_title: model.predictor, **model.covariates}
        bases = []
        for title, columns in parts.items():
            others = model.basis([parts[other] for other in parts if other != title])
            bases.append(model.basis([columns], others))
        whole = np.column_stack([model.term, model.nuisance])
        squares = [np.vdot(self._gram @ basis, basis) for basis in bases]
        squares.append(np.trace(self._gram) - np.vdot(self._gram @ whole, whole))

        dfs = [*(basis.shape[1] for basis in bases), model.residual_df]
        table = pd.DataFrame({"df": dfs}, pd.Index([*parts, "residual"], name="term"))
        table["r2"] = (np.clip(squares, 0, None) / (self._total or 1)).round(14)
        mean_squares = squares / table["df"]
        table["statistic"] = mean_squares.iloc[:-1] / mean_squares.iloc[-1]
        return table

    def permuted(self, permutations: Permutations) -> Array:
        """F as observed, and then under each permutation."""
        size = max(_BATCH_CELLS // (self.model.term.size + self.model.nuisance.size), 16)
        return np.append(self(permutations.scheme.given), permutations.null(self, size))

    def __call__(self, orders: Array) -> Array:
        """F under each order."""
        model = self.model
        are_plain = not (model.design.classes is None or model.is_paired or model.nuisance.size)
        if are_plain and model.df > _FEW_COLUMNS:
            explained, expected = self._by_classes(orders)
        else:
            explained, expected = self._by_columns(orders)
        least = TIE * self._total
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = explained / np.where(expected > least, expected, 0)
        return np.where(np.abs(explained) > least, ratios, 0)

    def _by_columns(self, orders: Array) -> tuple[Array, Array]:
        """The squares that the label explains under each order, and those that noise would."""
        moved = self.model.moved(orders)
        products = (moved.reshape(-1, len(self._gram)) @ self._gram).reshape(moved.shape)
        among = products @ moved.transpose(0, 2, 1)
        fitted = among @ moved - 2 * products
        squared_residuals = self._gram.diagonal() + np.einsum("bki,bki->bi", moved, fitted)
        weights = self._weights if self.model.flips_signs else self._weights[orders]
        df = self.model.df
        return np.einsum("bkk->b", among[:, :df, :df]), (weights * squared_residuals).sum(axis=1)

    def _by_classes(self, orders: Array) -> tuple[Array, Array]:
        """What `_by_columns` gives for classes alone, at a cost that ignores their number."""
        codes = self.model.values
        sizes = np.bincount(codes)
        by_class = np.argsort(codes[orders], axis=1)
        own = np.add.reduceat(self._gram.diagonal()[by_class], sizes.cumsum() - sizes, axis=1)
        explained = (2 * pair_sums(self._gram, codes[orders]) + own) / sizes
        return explained.sum(axis=1), (own - explained) @ (
            np.bincount(codes, self._weights) / sizes
        )


def distances_to_centroids(gram: Array, design: Design) -> Array:
    """Each graph's distance from its class's centroid, after the covariates (Anderson 2006).

    A centroid lies nearer to the graphs that it was made from than the true one does. For n
    independent graphs, the squared distances are too small by a factor of (n - 1) / n, which is
    made up for. The inner products are overwritten.
    """
    total = np.trace(gram)
    if len(design.covariates.columns):
        of_graphs = replace(design, groups=np.arange(len(design)), steps=None)
        _project(gram, LinearModel(of_graphs).residuals)
    codes = design.values
    sizes = np.bincount(codes)[codes]
    to_own_class = _sums_over_own(gram, codes) / sizes
    centroids = np.bincount(codes, to_own_class)[codes] / sizes
    squared = gram.diagonal() - 2 * to_own_class + centroids
    squared[squared <= TIE * total] = 0

    # The error of a centroid shows in the means of its subjects, which are independent.
    subjects = number_rows(np.column_stack([design.groups, codes]))
    repeats = np.bincount(subjects)[subjects]
    to_own_subject = _sums_over_own(gram, subjects) / repeats
    of_subjects = np.bincount(subjects, to_own_subject - 2 * to_own_class + centroids)[subjects]
    errors = of_subjects.clip(0) / np.maximum(sizes - repeats, 1)
    factors = 1 + np.bincount(codes, errors) / np.bincount(codes, squared).clip(TIE)
    return np.sqrt(squared * factors[codes])


def _sums_over_own(gram: Array, codes: Array) -> Array:
    """Each row's sum over the columns that have its code."""
    sums = [
        gram[band].sum(axis=1, where=codes[band, None] == codes) for band in row_bands(len(gram))
    ]
    return np.concatenate(sums)


_LEAST_VARIATION = 1e-4  # of log amounts. Less is the rounding of normalised weights.


def tested_amounts(found: Summarized, is_series: bool) -> Array | None:
    """The log amounts of weight, if they are judged beside the distances and vary at all."""
    amounts = found.amounts(is_series)
    return amounts if amounts is not None and np.ptp(amounts) > _LEAST_VARIATION else None


_TERMS_WITHOUT_COVARIATES = 2  # the label and the residual
_AMOUNT_HANDICAP = 0.5  # in deviations, which leaves about three quarters of the level to the shape
_LARGEST_F = 1e12
_IN_WORDS = {"shape": "shape", "amount": "amount of weight"}


@public()
@dataclass(frozen=True)
class PermutationResult:
    """The result of `permutation_test`. Print it for a summary.

    Attributes
    ----------
    statistic : float
        The pseudo-F of the label, on the distances.
    pvalue : float
        The share of permutations that give as large a difference, in shape or in amount of weight
        if both were judged.
    effect_size : float
        R², the share of the squared distances that the label explains beyond the covariates.
    n_permutations : int
        The number of permutations that were tried.
    exact : bool
        Whether those are all that exist.
    scheme : str
        What was permuted.
    terms : DataFrame
        The degrees of freedom, marginal R² and pooled pseudo-F of the label and of each covariate.
    spread : Series or None
        Each class's mean distance from its centroid. It is None unless all labels are classes of
        two or more.
    spread_statistic, spread_pvalue : float or None
        F and the p-value of a second finding: whether the classes differ in that dispersion.
    pairwise : DataFrame or None
        The test of each pair of classes, if asked for. Its ``pvalue`` is corrected by Holm's
        method.
    null : ndarray
        The pseudo-F of each permutation, which `plot.null_distribution` draws.
    metric : str
        The name of the distance. With ``metric="auto"``, it is the one that was chosen.
    pvalues : dict
        The p-value of the "shape", which is what the distance sees, and that of the "amount" of
        weight if it was judged. Each is corrected for the other, and `pvalue` is the smaller.
    groups : str or None
        Why graphs were not taken for independent: a column of subjects, copies, or time.

    Examples
    --------
    >>> import egoembed as ee
    >>> ee.PermutationResult(2.5, 0.03, 0.2, 999, False, "graphs").pvalue
    0.03
    """

    statistic: float
    pvalue: float
    effect_size: float
    n_permutations: int
    exact: bool
    scheme: str
    terms: pd.DataFrame = field(default=None, compare=False, repr=False)
    spread: pd.Series = field(default=None, compare=False, repr=False)
    spread_statistic: float | None = field(default=None, compare=False, repr=False)
    spread_pvalue: float | None = field(default=None, compare=False)
    pairwise: pd.DataFrame = field(default=None, compare=False, repr=False)
    null: Array | None = field(default=None, compare=False, repr=False)
    metric: str | None = field(default=None, compare=False, repr=False)
    pvalues: dict[str, float] = field(default_factory=dict, compare=False, repr=False)
    groups: str | None = field(default=None, compare=False, repr=False)

    @property
    def moved(self) -> tuple[str, ...]:
        """Which of "shape" and "amount" differ at the level 0.05."""
        return tuple(name for name, pvalue in self.pvalues.items() if pvalue <= LEVEL)

    @property
    def headline(self) -> str:
        """The main test in one line."""
        return (
            f"PERMANOVA: pseudo-F = {self.statistic:.4g}, p = {self.pvalue:.4g}, R2 = "
            f"{self.effect_size:.3f} "
            f"({describe_permutations(self.n_permutations, self.exact, self.scheme)})"
        )

    @property
    def details(self) -> str:
        """What the headline leaves out, in sentences: the metric, design, amount and dispersion."""
        sentences = []
        if self.metric not in (None, "precomputed"):
            sentences.append(f"The metric is {self.metric!r}.")
        if self.groups:
            sentences.append(f"The test allows for {self.groups}.")
        if "amount" in self.pvalues:
            parts = (f"{_IN_WORDS[name]} has p = {p:.4g}" for name, p in self.pvalues.items())
            sentences.append(f"Judged together, the {', and the '.join(parts)}.")
        if self.spread_pvalue is not None and self.spread_pvalue <= LEVEL:
            sentences.append(
                f"The classes differ in dispersion (F = {self.spread_statistic:.3g}, p = "
                f"{self.spread_pvalue:.3g}), and {show(self.spread.idxmax())} varies most."
            )
        return " ".join(sentences)

    def __str__(self) -> str:
        parts = [f"{self.headline}\n{textwrap.fill(self.details, 100)}".strip()]
        has_covariates = self.terms is not None and len(self.terms) > _TERMS_WITHOUT_COVARIATES
        terms = self.terms if has_covariates else None
        for table in (terms, self.pairwise):
            if table is not None:
                parts.append(table.to_string(float_format="{:.4g}".format, na_rep="-"))
        return "\n\n".join(parts)


@warns_once
def permutation_test(
    graphs: Graphs | ArrayLike,
    labels: PerGraph,
    *,
    metric: MetricLike = "auto",
    n_permutations: int = 999,
    random_state: Seed = 0,
    groups: Groups = "auto",
    covariates: PerGraph | None = None,
    continuous: bool | Literal["auto"] = "auto",
    equal_var: bool = False,
    pairwise: bool = False,
    delta: float | None = None,
    weight: Hashable | None = "auto",
    n_jobs: int | None = None,
    progress: bool = False,
) -> PermutationResult:
    """Test whether graphs with different labels differ, by PERMANOVA on their distances.

    The test holds its level if the classes differ in dispersion, which is tested as a second
    finding. Under "auto", the amount of weight is judged together with the distance, if the graphs
    are a series or have one set of nodes.

    Parameters
    ----------
    graphs : iterable of graphs or paths
        The graphs or, with ``metric="precomputed"``, their distance matrix.
    labels : sequence, Series, dict or str
        Each graph's label. Labels that carry names are matched to the graphs by name, and others by
        position. With a `GraphCollection`, labels, groups and covariates may name its columns.
    metric : str, Distance or callable, default="auto"
        The distance: a name such as "dcp", "signature", "profile" or "edge-hellinger", a
        `distances.Distance`, or a function of two graphs. With "auto", the graphs choose.
    n_permutations : int, default=999
        The number of random permutations. If no more than this exist besides the given one, all are
        tried.
    random_state : int, Generator, RandomState or None, default=0
        The seed. None gives fresh draws at every call.
    groups : "auto", sequence, Series, dict, str or None, default="auto"
        The subject or study of each graph. A subject's graphs with one label are averaged, and one
        with several labels (before and after, say) is compared with itself. "auto" takes the column
        "group", the row of a table that graphs share, or a column such as "subject". Copies count
        as one subject, and dated graphs at regular steps as a series whose neighbours are alike.
        None asserts that all graphs are independent.
    covariates : DataFrame, Series, array, dict of columns or column names, optional
        What to adjust for, with a row for each graph. Words, pandas' categorical type and a few
        whole numbers that recur are categories, and other numbers are quantities. Residuals are
        permuted, as Freedman and Lane do.
    continuous : "auto" or bool, default="auto"
        Whether the labels are one quantity, such as age, and not classes. "auto" takes numbers for
        a quantity, unless they are a few whole numbers that recur.
    equal_var : bool, default=False
        False gives a pseudo-F of Welch's type. True gives the classical one of R's vegan, which
        errs too often if a small class varies more than a large one.
    pairwise : bool, default=False
        Whether to test each pair of classes too.
    delta : float, optional
        The width of an ego-distance's bins, if not 0.01. With it, the metric "auto" is "dcp".
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Returns
    -------
    PermutationResult
        The statistic, p-value and effect size, with a table of terms and the test of dispersion.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> graphs = [nx.star_graph(n) for n in range(5, 9)] + [nx.path_graph(n) for n in range(5, 9)]
    >>> result = ee.permutation_test(graphs, list("aaaabbbb"))
    >>> result.exact, result.pvalue == 2 / 70
    (True, True)
    >>> sizes = {"nodes": [len(graph) for graph in graphs]}
    >>> list(ee.permutation_test(graphs, list("aaaabbbb"), covariates=sizes).terms.index)
    ['label', 'nodes', 'residual']
    """
    if not isinstance(equal_var, bool | np.bool_):
        raise WrongTypeError(f"equal_var must be True or False, not {show(equal_var)}.")
    wanted = whole_number("n_permutations", n_permutations)
    permute = partial(Permutations, wanted=wanted, seed=root_seed(random_state), progress=progress)
    run = RunOptions.of(weight, n_jobs, progress)
    distances = summarize_study(graphs, metric, delta, run, n_matrices=2)
    design = Design.of(
        distances.names, labels, covariates=covariates, groups=groups, continuous=continuous
    )
    if pairwise and design.classes is None:
        raise EgoEmbedError(
            "pairwise tests compare classes, and a continuous label has none. Drop pairwise, "
            "or pass continuous=False."
        )
    model = checked_model(design)
    if model.scheme.n_possible < 1 / LEVEL:
        notice("few permutations", str(model.why_level_is_out_of_reach(LEVEL)))
    matrix = distances.matrix()
    amounts = tested_amounts(distances, is_series=design.steps is not None)
    test = partial(_permanova, equal_var=equal_var, permute=permute)
    result = test(matrix, amounts, model)
    if design.classes is not None and np.bincount(design.values).min() > 1:
        result = _with_dispersion(result, matrix, design, partial(permute, progress=False))
    pairs = _test_pairs(test, matrix, amounts, design, wanted) if pairwise else None
    return replace(result, pairwise=pairs, metric=distances.metric, groups=design.grouping)


def _permanova(
    matrix: Array,
    amounts: Array | None,
    model: LinearModel,
    equal_var: bool,
    permute: Callable[[Scheme], Permutations],
) -> PermutationResult:
    """Test a model's label on a distance matrix and, jointly, on any log amounts of weight."""
    if model.can_flip_signs and not (equal_var or model.is_in_pairs):
        model = model.flipping_signs()
    of_shape = PseudoF(gram_of_distances(matrix), model, equal_var)
    terms = of_shape.terms
    permutations = permute(of_shape.model.scheme)
    f = of_shape.permuted(permutations)
    del of_shape  # The amounts need the memory.
    scores = {"shape": _normal_scores(f)}
    if amounts is not None:
        of_amounts = PseudoF(gram_of_values(amounts), model, equal_var).permuted(permutations)
        scores["amount"] = _normal_scores(of_amounts) - _AMOUNT_HANDICAP
    largest = np.max(list(scores.values()), axis=0)[1:]
    pvalues = {name: float(permutations.pvalue(largest, z[0])) for name, z in scores.items()}
    return PermutationResult(
        statistic=float(max(f[0], 0)),
        pvalue=min(pvalues.values()),
        effect_size=float(terms["r2"].iloc[0]),
        n_permutations=permutations.count,
        exact=permutations.exact,
        scheme=permutations.scheme.name,
        terms=terms,
        null=f[1:],
        pvalues=pvalues,
    )


def _with_dispersion(
    result: PermutationResult,
    matrix: Array,
    design: Design,
    permute: Callable[[Scheme], Permutations],
) -> PermutationResult:
    """Add the analysis of variance of the distances from the centroids (Anderson 2006)."""
    distances = distances_to_centroids(gram_of_distances(matrix), design).round(10)
    by_class = pd.Series(distances * matrix.max(), name="spread").groupby(design.values).mean()
    by_class.index = pd.Index(design.classes, tupleize_cols=False)
    model = LinearModel(replace(design, covariates=design.covariates[[]]))
    statistic = PseudoF(gram_of_values(distances), model, equal_var=True)
    permutations = permute(statistic.model.scheme)
    f = statistic.permuted(permutations)
    scores = _normal_scores(f)
    pvalue = float(permutations.pvalue(scores[1:], scores[0]))
    return replace(result, spread=by_class, spread_statistic=float(f[0]), spread_pvalue=pvalue)


def _test_pairs(
    test: Callable[[Array, Array | None, LinearModel], PermutationResult],
    matrix: Array,
    amounts: Array | None,
    design: Design,
    n_permutations: int,
) -> pd.DataFrame:
    """Run ``test(matrix, amounts, model)`` on each pair of classes, with Holm's correction."""
    classes = np.asarray(design.classes)
    pairs = np.array(list(combinations(range(len(classes)), 2)))
    table = pd.DataFrame(np.nan, range(len(pairs)), ["statistic", "effect_size", "uncorrected"])
    for row, pair in enumerate(pairs):
        kept = np.flatnonzero(np.isin(design.values, pair))
        try:
            with captured():  # What holds for the whole design was said already.
                model = checked_model(design.of_classes(kept))
        except EgoEmbedError as error:
            one, other = map(show, classes[pair])
            notice("untested", f"{one} was not tested against {other}: {error}")
            continue
        result = test(matrix[np.ix_(kept, kept)], None if amounts is None else amounts[kept], model)
        table.iloc[row] = result.statistic, result.effect_size, result.pvalue
    if len(pairs) > LEVEL * (n_permutations + 1):
        notice(
            "few permutations",
            f"corrected for {len(pairs)} pairs, {n_permutations} permutations cannot reach p = "
            f"{LEVEL}. Ask for more.",
            subject="pairs",
        )
    ascending = table["uncorrected"].dropna().sort_values()
    table["pvalue"] = (ascending * np.arange(len(ascending), 0, -1)).cummax().clip(upper=1)
    return table.set_axis(pd.MultiIndex.from_arrays(list(classes[pairs.T]), names=["a", "b"]))


def _normal_scores(f: Array) -> Array:
    """Values of F in the same order, on a scale on which those of other tests can be compared.

    The cube root of F is nearly normal (Wilson and Hilferty 1931). The observed value is
    standardised with all others, so the largest of several scores still gives an exact test.
    """
    roots = np.cbrt(f.clip(-_LARGEST_F, _LARGEST_F))
    return (roots - roots.mean()) / max(roots.std(), 1e-3)


@public("egoembed.stats")
@dataclass(frozen=True)
class ReliabilityResult:
    """The result of `discriminability`.

    Attributes
    ----------
    statistic : float
        How often a graph is nearer to a repeat of itself than to another subject's graph. Chance is
        0.5.
    pvalue : float
        The share of permutations that reach it.
    identification_rate : float
        The share of graphs whose nearest neighbour is of the same subject.
    n_permutations : int
        The number of permutations that were tried.
    null : ndarray
        The statistic of each permutation, which `plot.null_distribution` draws.
    metric : str
        The name of the distance. With ``metric="auto"``, it is the one that was chosen.

    Examples
    --------
    >>> import egoembed as ee
    >>> print(ee.stats.ReliabilityResult(0.9, 0.001, 0.75, 999))
    Discriminability = 0.900, p = 0.001; the nearest graph is of the same subject for 75.0%
    of the graphs.
    """

    statistic: float
    pvalue: float
    identification_rate: float
    n_permutations: int
    null: Array | None = field(default=None, compare=False, repr=False)
    metric: str | None = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        metric = "" if self.metric in (None, "precomputed") else f"\nThe metric is {self.metric!r}."
        return (
            f"Discriminability = {self.statistic:.3f}, p = {self.pvalue:.4g}; the nearest graph "
            f"is of the same subject for {self.identification_rate:.1%} of the graphs."
            f"{metric}"
        )


@warns_once
def discriminability(
    graphs: Graphs | ArrayLike,
    subjects: PerGraph,
    *,
    metric: MetricLike = "auto",
    n_permutations: int = 999,
    random_state: Seed = 0,
    delta: float | None = None,
    weight: Hashable | None = "auto",
    n_jobs: int | None = None,
    progress: bool = False,
) -> ReliabilityResult:
    """Measure the reliability of repeated measurements (Bridgeford and others, 2021).

    It needs no class labels, so a metric or a preprocessing pipeline can be chosen by it without
    biasing a later test. Subjects that were measured once are left out, with a warning.

    Parameters
    ----------
    graphs : iterable of graphs or paths
        The graphs or, with ``metric="precomputed"``, their distance matrix.
    subjects : sequence, Series or dict
        Whom or what each graph measures.
    metric : str, Distance or callable, default="auto"
        The distance: a name such as "dcp", "signature", "profile" or "edge-hellinger", a
        `distances.Distance`, or a function of two graphs. With "auto", the graphs choose.
    n_permutations : int, default=999
        The number of random permutations. If no more than this exist besides the given one, all are
        tried.
    random_state : int, Generator, RandomState or None, default=0
        The seed. None gives fresh draws at every call.
    delta : float, optional
        The width of an ego-distance's bins, if not 0.01. With it, the metric "auto" is "dcp".
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Returns
    -------
    ReliabilityResult
        The statistic, its p-value and the identification rate.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> makers = nx.star_graph, nx.wheel_graph, nx.path_graph
    >>> graphs = [make(n) for make in makers for n in (20, 21, 22)]
    >>> ee.stats.discriminability(graphs, list("aaabbbccc")).statistic
    1.0
    """
    wanted = whole_number("n_permutations", n_permutations)
    seed = root_seed(random_state)
    run = RunOptions.of(weight, n_jobs, progress)
    distances = summarize_study(graphs, metric, delta, run, n_matrices=4)
    matrix = distances.matrix()
    names = distances.names
    codes, _ = encode(subjects, names, "subjects")
    repeated = np.bincount(codes)[codes] > 1
    if len(set(codes[repeated])) < 2:
        raise EgoEmbedError(
            "reliability needs two subjects or more with two graphs each. Check the subjects."
        )
    if not repeated.all():
        lone = name_graphs(np.flatnonzero(~repeated), names)
        notice("lone measurement", f"left out {lone}, whose subject has no other graph.")
        matrix = matrix[np.ix_(repeated, repeated)]
        _, codes = np.unique(codes[repeated], return_inverse=True)

    farther = _count_farther(matrix)
    sizes = np.bincount(codes)
    # Whatever the distances, so many of the farther graphs are a subject's own.
    n_own = sizes * (sizes - 1) * (sizes - 2) / 2
    n_strangers = len(codes) - sizes
    n_ordered_pairs = sizes @ (sizes - 1)

    def statistic(orders: Array) -> Array:
        farther_strangers = pair_sums(farther, codes[orders]) - n_own
        return (farther_strangers / n_strangers).sum(axis=1) / n_ordered_pairs

    permutations = Permutations(Scheme(codes), wanted, seed, progress)
    observed = statistic(permutations.scheme.given)[0]
    null = permutations.null(statistic)
    hits = neighbour_hits(matrix, codes, np.arange(len(codes)))
    return ReliabilityResult(
        statistic=float(observed),
        pvalue=float(permutations.pvalue(null, observed)),
        identification_rate=float(hits.mean()),
        n_permutations=permutations.count,
        null=null,
        metric=distances.metric,
    )


def _count_farther(matrix: Array) -> Array:
    """For each two graphs, how many others lie farther from the one, plus the same for the other.

    A tie counts as half.
    """
    farther = matrix.copy()
    np.fill_diagonal(farther, -np.inf)
    for band in row_bands(len(matrix)):
        farther[band] = len(matrix) - rankdata(farther[band], axis=1)
    farther += farther.T
    return farther
