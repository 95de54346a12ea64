"""Whether classes of graphs differ: PERMANOVA."""

from __future__ import annotations

import textwrap
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._collections.stream import RunOptions
from .._distances.base import MetricLike
from .._graph.typing import Graphs, PerGraph
from .._support.checks import Array, Seed, root_seed, whole_number
from .._support.errors import EgoEmbedError, show
from .._support.notices import Topic, captured, notice, warns_once
from .._support.pickles import public
from ._allowance import cautious_pvalue, hides_unequal_spread
from ._design import Design
from ._dispersion import dispersion
from ._matrix import Distances
from ._permanova import Squares
from ._relabelling import Relabellings, describe_relabellings
from ._study import Study

LEVEL = 0.05  # at which a result's words call something significant
_TERMS_WITHOUT_COVARIATES = 2  # the label and the residual
_MOST_DOUBTS = 3
_ALARMING_FACTOR = 10
_HIDDEN_SPREAD = (
    "Apart from their one largest pattern of variation, the graphs that weigh most, such as those "
    "of a small class, vary more than the others. That alone makes PERMANOVA err too often."
)


@public()
@dataclass(frozen=True)
class PermutationResult:
    """The result of `permutation_test`. Print it for a summary.

    Attributes
    ----------
    statistic : float
        The pseudo-F of the label.
    pvalue : float
        The share of relabellings whose pseudo-F is at least as large.
    effect_size : float
        R², the share of the squared distances that the label explains beyond the covariates.
    n_permutations : int
        The number of relabellings that were tried.
    exact : bool
        Whether those are all that exist.
    scheme : str
        What was shuffled.
    terms : DataFrame
        The degrees of freedom, marginal R² and pseudo-F of the label and of each covariate.
    spread : Series or None
        Each class's mean distance from its centroid. It is None unless all labels are classes of
        two or more.
    spread_statistic, spread_pvalue : float or None
        F and the p-value of the test for unequal spread.
    pairwise : DataFrame or None
        The test of each pair of classes, if asked for. Its ``pvalue`` is corrected by Holm's
        method.
    null : ndarray
        The pseudo-F of each relabelling, which `plot.null_distribution` draws.
    metric : str
        The name of the distance. With ``metric="auto"``, it is the one that was chosen.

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
    _doubt: str = field(default="", compare=False, repr=False)
    metric: str | None = field(default=None, compare=False, repr=False)
    _remark: str = field(default="", compare=False, repr=False)

    @property
    def headline(self) -> str:
        """The main test in one line."""
        return (
            f"PERMANOVA: pseudo-F = {self.statistic:.4g}, p = {self.pvalue:.4g}, R2 = "
            f"{self.effect_size:.3f} "
            f"({describe_relabellings(self.n_permutations, self.exact, self.scheme)})"
        )

    @property
    def caution(self) -> str:
        """Words of caution if unequal spread could explain a finding, and otherwise nothing."""
        if self.spread_pvalue is None or max(self.pvalue, self.spread_pvalue) > LEVEL:
            return self._doubt
        return (
            f"The classes also differ in spread (F = {self.spread_statistic:.3g}, p = "
            f"{self.spread_pvalue:.3g}; {show(self.spread.idxmax())} is the widest), which alone "
            f"could explain the p-value. {self._doubt}"
        ).strip()

    def __str__(self) -> str:
        parts = [f"{self.headline}{self._remark}\n{textwrap.fill(self.caution, 100)}".strip()]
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
    metric: MetricLike = "dcp",
    n_permutations: int = 999,
    random_state: Seed = None,
    groups: PerGraph | None = None,
    covariates: PerGraph | None = None,
    continuous: bool = False,
    pairwise: bool = False,
    delta: float | None = None,
    weight: Hashable | None = "auto",
    n_jobs: int | None = None,
    progress: bool = False,
) -> PermutationResult:
    """Test whether graphs with different labels differ, by PERMANOVA on their distances.

    A difference in spread alone can give a small p-value. The result's ``caution`` tells if the
    classes differ in spread, and if a finding does not outlast an allowance for that. If the
    allowance raises its p-value tenfold, that is also a warning.

    Parameters
    ----------
    graphs : iterable of graphs or paths
        The graphs or, with ``metric="precomputed"``, their distance matrix.
    labels : sequence, Series, dict or str
        Each graph's label. Labels that carry names are matched to the graphs by name, and others by
        position. With a `GraphCollection`, labels, groups and covariates may name its columns.
    metric : str, Distance or callable, default="dcp"
        The distance: a name such as "dcp", "signature", "profile" or "edge-hellinger", a
        `distances.Distance`, or a function of two graphs. With "auto", the graphs choose.
    n_permutations : int, default=999
        The number of random relabellings. If no more than this exist besides the given one, all are
        tried.
    random_state : int, Generator or RandomState, optional
        The seed. Give one to get the same result every time.
    groups : sequence, Series or dict, optional
        The subject or study of each graph. If every group has one label, groups trade labels whole.
        Otherwise (before and after, say) labels are shuffled only inside each group, and a group's
        graphs with one label count as their centroid.
    covariates : DataFrame, Series, array or dict of columns, optional
        What to adjust for, with a row for each graph. Columns of numbers are quantities, and
        columns of words or of pandas' categorical type are categories. Residuals are permuted, as
        Freedman and Lane do.
    continuous : bool, default=False
        Whether the labels are one quantity, such as age, and not classes.
    pairwise : bool, default=False
        Whether to test each pair of classes too.
    delta : float, optional
        The width of an ego-distance's bins, if not 0.01. With it, the metric "auto" is "dcp".
    weight : hashable or None, default="weight"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Returns
    -------
    PermutationResult
        The statistic, p-value and effect size, with a table of terms and the test of spread.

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
    wanted = whole_number("n_permutations", n_permutations)
    rng = np.random.default_rng(root_seed(random_state))
    if pairwise and continuous:
        raise EgoEmbedError(
            "pairwise tests compare classes, and a continuous label has none. Drop one of the two."
        )
    distances = Distances.of(graphs, metric, delta, RunOptions.of(weight, n_jobs, progress), held=2)
    matrix = distances.matrix
    study = Study.of(labels, distances.names, covariates, groups, continuous)
    design = _design(study, group_means=covariates is not None)
    design.check_level(LEVEL, strict=continuous or pairwise or covariates is not None)
    useful = {title: study.covariates[title] for title in design.covariates}
    study = replace(study, covariates=useful)

    squares = Squares(matrix, design, study.scheme)
    relabellings = Relabellings(design.scheme, wanted, rng, progress)
    result, cautious = _test(matrix, squares, relabellings)
    findings = [_Finding("p", result.pvalue, cautious)]
    outlasts_allowance = max(result.pvalue, cautious) <= LEVEL
    hides_spread = outlasts_allowance and hides_unequal_spread(matrix, squares)

    if study.classes is not None and np.bincount(study.values).min() > 1:
        # Spread is that of single graphs, and the two of a pair lie equally far from its own mean.
        if design.paired_by is not None or study.needs_averaging:
            squares = Squares(matrix, Design(study, group_means=False), study.scheme)
        spread, statistic, pvalue = dispersion(squares, wanted, rng)
        result = replace(result, spread=spread, spread_statistic=statistic, spread_pvalue=pvalue)
    del squares  # The test of each pair needs the memory.

    if pairwise:
        table = _pairwise(matrix, study, wanted, rng)
        for (first, second), row in table.iterrows():
            name = f"the p of {show(first)} against {show(second)}"
            findings.append(_Finding(name, row["pvalue"], row["cautious"]))
        result = replace(result, pairwise=table.drop(columns="cautious"))
    result = replace(
        result, metric=distances.metric, _doubt=_doubt(findings), _remark=distances.remark
    )
    if hides_spread and not result.caution:
        return replace(result, _doubt=_HIDDEN_SPREAD)
    return result


class _Finding(NamedTuple):
    """A p-value, and what it could be after an allowance for unequal spread."""

    name: str
    pvalue: float
    cautious: float


def _doubt(findings: list[_Finding]) -> str:
    """Name the findings that do not outlast the allowance, and warn if it changes one greatly."""
    doubtful = [each for each in findings if each.pvalue <= LEVEL < each.cautious]
    if not doubtful:
        return ""
    changes = [f"{each.name} could be {each.cautious:.2g}" for each in doubtful[:_MOST_DOUBTS]]
    if len(doubtful) > _MOST_DOUBTS:
        changes.append(f"{len(doubtful) - _MOST_DOUBTS} more are in doubt")
    text = (
        "PERMANOVA errs too often if the graphs that weigh most, such as those of a small class, "
        f"vary most. Allowing for that, {'; '.join(changes)}."
    )
    if any(each.cautious > _ALARMING_FACTOR * each.pvalue for each in doubtful):
        notice(Topic.UNEQUAL_SPREAD, text)
    return text


def _design(study: Study, group_means: bool) -> Design:
    """The checked model, with a row for each graph or, where the study needs it, for each unit."""
    design = Design(study.averaged() if study.needs_averaging else study, group_means=group_means)
    design.check()
    return design


def _test(
    matrix: Array, squares: Squares, relabellings: Relabellings
) -> tuple[PermutationResult, float]:
    """The main test, and what its p-value becomes after an allowance for unequal spread."""
    design = squares.design
    observed = squares.shares(design.scheme.given)[0]
    null = relabellings.null(squares.shares)
    result = PermutationResult(
        statistic=float(design.f_statistic(max(observed, 0))),
        pvalue=float(relabellings.pvalue(null, observed)),
        effect_size=float(squares.terms["r2"].iloc[0]),
        n_permutations=relabellings.count,
        exact=relabellings.exact,
        scheme=design.scheme.name,
        terms=squares.terms,
        null=design.f_statistic(null),
    )
    if result.pvalue > LEVEL:
        return result, result.pvalue
    return result, cautious_pvalue(matrix, squares, relabellings, observed, null)


def _pairwise(matrix: Array, study: Study, wanted: int, rng: np.random.Generator) -> pd.DataFrame:
    """Test each pair of classes on its own graphs.

    The column "cautious" is the corrected p-value after an allowance for unequal spread.
    """
    classes = np.asarray(study.classes)
    pairs = np.array(list(combinations(range(len(classes)), 2)))
    rows = [_test_pair(matrix, study, first, second, wanted, rng) for first, second in pairs]
    table = pd.DataFrame(rows, columns=["statistic", "effect_size", "uncorrected", "cautious"])
    table["pvalue"] = _holm(table["uncorrected"])
    table["cautious"] = _holm(table["cautious"])
    if len(table) > LEVEL * (wanted + 1):
        notice(
            Topic.FEW_RELABELLINGS,
            f"corrected for {len(table)} pairs, {wanted} permutations cannot reach p = {LEVEL}. "
            "Ask for more.",
            subject="pairs",
        )
    return table.set_axis(pd.MultiIndex.from_arrays(list(classes[pairs.T]), names=["a", "b"]))


def _test_pair(
    matrix: Array, study: Study, first: int, second: int, wanted: int, rng: np.random.Generator
) -> tuple[float, float, float, float]:
    """The pseudo-F, R², the p-value and the cautious p-value of two classes."""
    kept, pair = study.of_two_classes(first, second)
    try:
        with captured():  # What holds for the whole design was said already.
            design = _design(pair, group_means=bool(pair.covariates))
    except EgoEmbedError as error:
        one, other = map(show, np.asarray(pair.classes))
        notice(Topic.UNTESTED, f"{one} was not tested against {other}: {error}")
        return np.nan, np.nan, np.nan, np.nan
    matrix = matrix[np.ix_(kept, kept)]
    squares = Squares(matrix, design, pair.scheme)
    result, cautious = _test(matrix, squares, Relabellings(design.scheme, wanted, rng))
    return result.statistic, result.effect_size, result.pvalue, cautious


def _holm(pvalues: pd.Series) -> pd.Series:
    """Holm's correction of the p-values that are not missing."""
    ascending = pvalues.dropna().sort_values()
    return (ascending * np.arange(len(ascending), 0, -1)).cummax().clip(upper=1)
