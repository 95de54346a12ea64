"""Whether classes of graphs differ: PERMANOVA."""

from __future__ import annotations

import textwrap
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._collections.design import Design, Groups
from .._collections.stream import RunOptions
from .._distances.base import MetricLike
from .._graph.typing import Graphs, PerGraph
from .._support.checks import Array, Seed, root_seed, whole_number
from .._support.errors import EgoEmbedError, WrongTypeError, captured, notice, show, warns_once
from .._support.pickles import public
from ._model import LinearModel, checked_model
from ._permanova import (
    Distances,
    PseudoF,
    distances_to_centroids,
    gram_of_distances,
    gram_of_values,
)
from ._permutations import LEVEL, Permutations, describe_permutations

_TERMS_WITHOUT_COVARIATES = 2  # the label and the residual
_AMOUNT_HANDICAP = 0.5  # in deviations, which leaves about three quarters of the level to the shape
_LARGEST_F = 1e12
_BATCH_CELLS = 1 << 21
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
        if has_covariates:
            parts.append(_table_text(self.terms))
        if self.pairwise is not None:
            parts.append(_table_text(self.pairwise))
        return "\n\n".join(parts)


def _table_text(table: pd.DataFrame) -> str:
    return table.to_string(float_format="{:.4g}".format, na_rep="-")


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
    test = Permanova(wanted, root_seed(random_state), equal_var, progress)
    distances = Distances.of(graphs, metric, delta, RunOptions.of(weight, n_jobs, progress), held=2)
    design = Design.of(
        distances.names, labels, covariates=covariates, groups=groups, continuous=continuous
    )
    return test.run(distances, design, pairwise)


class Permanova(NamedTuple):
    """The settings of `permutation_test`, to be run on known distances."""

    n_permutations: int
    seed: int = 0
    equal_var: bool = False
    progress: bool = False

    def run(self, distances: Distances, design: Design, pairwise: bool) -> PermutationResult:
        """Test the label, the dispersion of its classes and, if asked to, each pair of them."""
        if pairwise and design.classes is None:
            raise EgoEmbedError(
                "pairwise tests compare classes, and a continuous label has none. Drop pairwise, "
                "or pass continuous=False."
            )
        model = checked_model(design)
        if model.scheme.n_possible < 1 / LEVEL:
            notice("few permutations", str(model.why_level_is_out_of_reach(LEVEL)))
        amounts = distances.amounts(is_series=design.steps is not None)
        result = self._test(distances.matrix, amounts, model)
        if design.classes is not None and np.bincount(design.values).min() > 1:
            result = self._with_dispersion(result, distances.matrix, design)
        pairs = self._test_pairs(distances.matrix, amounts, design) if pairwise else None
        return replace(result, pairwise=pairs, metric=distances.metric, groups=design.grouping)

    def _permuted(self, statistic: PseudoF, permutations: Permutations) -> Array:
        """F as observed, and then under each permutation."""
        model = statistic.model
        size = max(_BATCH_CELLS // (model.term.size + model.nuisance.size), 16)
        null = permutations.null(statistic, size)
        return np.append(statistic(permutations.scheme.given), null)

    def _test(self, matrix: Array, amounts: Array | None, model: LinearModel) -> PermutationResult:
        if model.can_flip_signs and not (self.equal_var or model.is_in_pairs):
            model = model.flipping_signs()
        of_shape = PseudoF(gram_of_distances(matrix), model, self.equal_var)
        terms = of_shape.terms
        scheme = of_shape.model.scheme
        permutations = Permutations(scheme, self.n_permutations, self.seed, self.progress)
        f = self._permuted(of_shape, permutations)
        del of_shape  # The amounts need the memory.
        scores = {"shape": _normal_scores(f)}
        if amounts is not None:
            of_amount = PseudoF(gram_of_values(amounts), model, self.equal_var)
            of_amounts = self._permuted(of_amount, permutations)
            scores["amount"] = _normal_scores(of_amounts) - _AMOUNT_HANDICAP
        largest = np.max(list(scores.values()), axis=0)[1:]
        pvalues = {name: float(permutations.pvalue(largest, z[0])) for name, z in scores.items()}
        return PermutationResult(
            statistic=float(max(f[0], 0)),
            pvalue=min(pvalues.values()),
            effect_size=float(terms["r2"].iloc[0]),
            n_permutations=permutations.count,
            exact=permutations.exact,
            scheme=scheme.name,
            terms=terms,
            null=f[1:],
            pvalues=pvalues,
        )

    def _with_dispersion(
        self, result: PermutationResult, matrix: Array, design: Design
    ) -> PermutationResult:
        """Add the analysis of variance of the distances from the centroids (Anderson 2006)."""
        distances = distances_to_centroids(gram_of_distances(matrix), design).round(10)
        by_class = pd.Series(distances * matrix.max(), name="spread").groupby(design.values).mean()
        by_class.index = pd.Index(design.classes, tupleize_cols=False)
        model = LinearModel(replace(design, covariates=design.covariates[[]]))
        statistic = PseudoF(gram_of_values(distances), model, equal_var=True)
        permutations = Permutations(statistic.model.scheme, self.n_permutations, self.seed)
        f = self._permuted(statistic, permutations)
        scores = _normal_scores(f)
        pvalue = float(permutations.pvalue(scores[1:], scores[0]))
        return replace(result, spread=by_class, spread_statistic=float(f[0]), spread_pvalue=pvalue)

    def _test_pairs(self, matrix: Array, amounts: Array | None, design: Design) -> pd.DataFrame:
        """Test each pair of classes on its own graphs."""
        classes = np.asarray(design.classes)
        pairs = np.array(list(combinations(range(len(classes)), 2)))
        index = pd.MultiIndex.from_arrays(list(classes[pairs.T]), names=["a", "b"])
        figures = np.full((len(pairs), 3), np.nan)
        for row, pair in zip(figures, pairs, strict=True):
            kept = np.flatnonzero(np.isin(design.values, pair))
            try:
                with captured():  # What holds for the whole design was said already.
                    model = checked_model(design.of_classes(kept))
            except EgoEmbedError as error:
                one, other = map(show, classes[pair])
                notice("untested", f"{one} was not tested against {other}: {error}")
                continue
            own_amounts = None if amounts is None else amounts[kept]
            result = self._test(matrix[np.ix_(kept, kept)], own_amounts, model)
            row[:] = result.statistic, result.effect_size, result.pvalue
        if len(pairs) > LEVEL * (self.n_permutations + 1):
            notice(
                "few permutations",
                f"corrected for {len(pairs)} pairs, {self.n_permutations} permutations cannot "
                f"reach p = {LEVEL}. Ask for more.",
                subject="pairs",
            )
        table = pd.DataFrame(figures, columns=["statistic", "effect_size", "uncorrected"])
        return table.assign(pvalue=_holm(table["uncorrected"])).set_axis(index)


def _normal_scores(f: Array) -> Array:
    """Values of F in the same order, on a scale on which those of other tests can be compared.

    The cube root of F is nearly normal (Wilson and Hilferty 1931). The observed value is
    standardised with all others, so the largest of several scores still gives an exact test.
    """
    roots = np.cbrt(f.clip(-_LARGEST_F, _LARGEST_F))
    return (roots - roots.mean()) / max(roots.std(), 1e-3)


def _holm(pvalues: pd.Series) -> pd.Series:
    """Holm's correction of the p-values that are not missing."""
    ascending = pvalues.dropna().sort_values()
    return (ascending * np.arange(len(ascending), 0, -1)).cummax().clip(upper=1)
