"""Whether labelled groups of graphs differ: PERMANOVA."""

from __future__ import annotations

import textwrap
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._collections.stream import Run
from .._distances.base import MetricLike
from .._distances.precomputed import matrix_of
from .._graph.typing import Graphs, PerGraph
from .._support.checks import DEFAULT_DELTA, Array, Seed, root_seed, whole_number
from .._support.errors import EgoEmbedError, show
from .._support.notices import Topic, captured, notice, warns_once
from .._support.public import public
from ._design import Design
from ._permanova import Squares, spread_test
from ._relabelling import Relabellings, describe_relabellings

LEVEL = 0.05  # at which a result's words call something significant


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
        """A sentence if unequal spread could explain the p-value, and otherwise nothing."""
        if self.spread_pvalue is None or max(self.pvalue, self.spread_pvalue) > LEVEL:
            return ""
        return (
            f"The classes also differ in spread (F = {self.spread_statistic:.3g}, p = "
            f"{self.spread_pvalue:.3g}; {show(self.spread.idxmax())} is the widest), which alone "
            "could explain the p-value."
        )

    def __str__(self) -> str:
        tables = [
            self.terms if self.terms is not None and len(self.terms) > 2 else None,
            self.pairwise,
        ]
        shown = (
            each.to_string(float_format="{:.4g}".format, na_rep="-")
            for each in tables
            if each is not None
        )
        return "\n\n".join(
            filter(None, [f"{self.headline}\n{textwrap.fill(self.caution, 100)}".strip(), *shown])
        )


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
    delta: float = DEFAULT_DELTA,
    weight: Hashable | None = "weight",
    n_jobs: int | None = None,
    progress: bool = False,
) -> PermutationResult:
    """Test whether graphs with different labels differ, by PERMANOVA on distances that are computed
    once.

    A difference in spread alone can give a small p-value, so the result also tests for one.

    Parameters
    ----------
    graphs : iterable of graphs or paths
        The graphs or, with ``metric="precomputed"``, their distance matrix.
    labels : sequence, Series or dict
        Each graph's label. Labels that carry names are matched to the graphs by name, and others by
        position.
    metric : str, Distance or callable, default="dcp"
        The distance: a name such as "dcp", "signature", "profile" or "edge-hellinger", a
        `distances.Distance`, or a function of two graphs.
    n_permutations : int, default=999
        The number of random relabellings. If no more than this exist besides the given one, all are
        tried.
    random_state : int, Generator or RandomState, optional
        The seed. Give one to get the same result every time.
    groups : sequence, Series or dict, optional
        The subject or study of each graph. If every group has one label, groups trade labels whole.
        Otherwise (before and after, say) labels are shuffled only inside each group.
    covariates : DataFrame, Series, array or dict of columns, optional
        What to adjust for, with a row for each graph. Columns of numbers are quantities, and
        columns of words or of pandas' categorical type are categories. Residuals are permuted, as
        Freedman and Lane do.
    continuous : bool, default=False
        Whether the labels are one quantity, such as age, and not classes.
    pairwise : bool, default=False
        Whether to test each pair of classes too.
    delta : float, default=0.01
        The width of an ego-distance's bins. A value that you give overrides that of a distance
        object.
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
    wanted, rng = (
        whole_number("n_permutations", n_permutations),
        np.random.default_rng(root_seed(random_state)),
    )
    if pairwise and continuous:
        raise EgoEmbedError(
            "pairwise tests compare classes, and a continuous label has none. Drop one of the two."
        )
    matrix, names = matrix_of(graphs, metric, delta, Run.of(weight, n_jobs, progress), held=2)
    design = Design.of(
        labels, names, covariates, groups, continuous, absorb_groups=covariates is not None
    )
    design.check_level(LEVEL, strict=continuous or pairwise or covariates is not None)
    relabellings = Relabellings(design.scheme, wanted, rng, progress)
    squares = Squares(matrix, design)
    result = _test(squares, relabellings)
    if design.classes is not None and np.bincount(design.values).min() > 1:
        if design.absorbed is not None:  # the two graphs of a pair lie equally far from its mean
            with captured():
                squares = Squares(
                    matrix,
                    Design(design.values, design.classes, design.covariates, design.groups, False),
                )
        distances = squares.distances_to_centres()
        spread = pd.Series(distances, name="spread").groupby(design.values).mean()
        spread.index = pd.Index(design.classes, tupleize_cols=False)
        statistic, pvalue = spread_test(distances, design, relabellings)
        result = replace(result, spread=spread, spread_statistic=statistic, spread_pvalue=pvalue)
    del squares
    return replace(result, pairwise=_pairwise(matrix, design, wanted, rng)) if pairwise else result


def _test(squares: Squares, relabellings: Relabellings) -> PermutationResult:
    design = squares.design
    observed, null, pvalue = relabellings.test(squares.shares)
    return PermutationResult(
        float(design.statistic(max(observed, 0))),
        pvalue,
        float(squares.terms["r2"].iloc[0]),
        relabellings.count,
        relabellings.exact,
        design.scheme.name,
        squares.terms,
        null=design.statistic(null),
    )


def _pairwise(matrix: Array, design: Design, wanted: int, rng: np.random.Generator) -> pd.DataFrame:
    """Test each pair of classes on its own graphs."""
    rows, classes = {}, np.asarray(design.classes)
    for a, b in combinations(range(len(classes)), 2):
        kept = np.flatnonzero((design.values == a) | (design.values == b))
        covariates = {title: columns[kept] for title, columns in design.covariates.items()}
        groups = (
            None
            if design.groups is None
            else np.unique(design.groups[kept], return_inverse=True)[1]
        )
        try:
            with captured():  # what holds for the whole design was said already
                pair = Design(
                    1 * (design.values[kept] == b),
                    classes[[a, b]],
                    covariates,
                    groups,
                    bool(covariates),
                )
            result = _test(
                Squares(matrix[np.ix_(kept, kept)], pair), Relabellings(pair.scheme, wanted, rng)
            )
            rows[a, b] = result.statistic, result.effect_size, result.pvalue
        except EgoEmbedError as error:
            notice(
                Topic.UNTESTED,
                f"{show(classes[a])} was not tested against {show(classes[b])}: {error}",
            )
            rows[a, b] = np.nan, np.nan, np.nan
    table = pd.DataFrame(list(rows.values()), columns=["statistic", "effect_size", "uncorrected"])
    ascending = table["uncorrected"].dropna().sort_values()
    table["pvalue"] = (ascending * np.arange(len(ascending), 0, -1)).cummax().clip(upper=1)
    if len(table) > LEVEL * (wanted + 1):
        text = (
            f"corrected for {len(table)} pairs, {wanted} permutations cannot reach p = {LEVEL}. "
            "Ask for more."
        )
        notice(Topic.FEW_RELABELLINGS, text, subject="pairs")
    return table.set_axis(
        pd.MultiIndex.from_arrays(list(classes[np.array(list(rows)).T]), names=["a", "b"])
    )
