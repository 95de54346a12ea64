"""Whether one graph is more structured than chance."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import partial
from itertools import count, islice

import numpy as np
import pandas as pd

from .._collections.stream import one_graph
from .._graph.policy import USES, Policy
from .._graph.typing import GraphLike
from .._support.checks import Array, Seed, choice, root_seed, whole_number
from .._support.notices import Topic, notice, warns_once
from .._support.parallel import parallel_map
from .._support.pickles import public
from ._monte_carlo import MonteCarlo
from ._nulls import NULLS, NullGraphs
from ._structure import MEANINGS, structure_of


@public("egoembed.stats")
@dataclass(frozen=True)
class NullResult:
    """The result of `null_test`. Print it for a summary.

    Attributes
    ----------
    statistic : float
        The largest size of any feature's z-score.
    pvalue : float
        The overall p-value, which allows for having looked at every feature.
    features : DataFrame
        Each feature's observed value, the null graphs' mean and deviation, its ``z``, its own
        two-sided ``pvalue``, that p-value ``corrected`` for all features, and its meaning.
    model : str
        The name of the null model.
    null : ndarray
        The statistic of each null graph, which `plot.null_distribution` draws.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> result = ee.stats.null_test(nx.karate_club_graph(), n_permutations=99, random_state=0)
    >>> isinstance(result, ee.stats.NullResult), len(result.null)
    (True, 99)
    """

    statistic: float
    pvalue: float
    features: pd.DataFrame = field(compare=False, repr=False)
    model: str
    null: Array = field(compare=False, repr=False)

    def __str__(self) -> str:
        table = self.features.drop(columns="meaning").to_string(float_format="{:.4g}".format)
        return (
            f"Against {len(self.null):,} graphs of the null {self.model!r}: largest |z| = "
            f"{self.statistic:.3g}, p = {self.pvalue:.4g}\n\n{table}"
        )


@warns_once
def null_test(
    graph: GraphLike,
    *,
    null: str = "weights",
    n_permutations: int = 999,
    random_state: Seed = None,
    weight: Hashable | None = "auto",
    n_jobs: int | None = None,
    progress: bool = False,
) -> NullResult:
    """Test whether one graph is more structured than random graphs with some of its properties.

    Parameters
    ----------
    graph : graph or path
        A NetworkX or igraph graph, a matrix, a table of edges, a `WeightedGraph`, or the path of a
        file.
    null : {"weights", "degree", "margins"}, default="weights"
        "weights" shuffles the weights over the same edges. "degree" also rewires the edges, and
        keeps every node's degrees, their direction and its side. "margins" keeps the row and column
        totals of a table of counts.
    n_permutations : int, default=999
        The number of null graphs. `null_graphs` returns them.
    random_state : int, Generator or RandomState, optional
        The seed. Give one to get the same result every time.
    weight : hashable or None, default="weight"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Returns
    -------
    NullResult
        An overall p-value, and a z-score and p-value for each feature. One that the null fixes has
        z = 0.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> novel = nx.les_miserables_graph()
    >>> result = ee.stats.null_test(novel, null="degree", n_permutations=99, random_state=0)
    >>> result.pvalue, bool(result.features.loc["clustering", "z"] > 5)
    (0.01, True)
    """
    null = choice("null", null, NULLS)
    n_graphs = whole_number("n_permutations", n_permutations, 2)
    graph = one_graph(graph, Policy(weight), USES)
    graphs = NullGraphs(graph, null, root_seed(random_state))
    observed = structure_of(graph, graphs.sides)

    numbers = count()
    title = "Null graphs" if progress else None
    draws = MonteCarlo(lambda size: list(islice(numbers, size)), n_graphs, title=title)
    drawn = draws.null(partial(_measure, graphs), 1, partial(parallel_map, n_jobs=n_jobs))

    values = np.vstack([list(observed.values()), drawn])
    varies = np.ptp(values, axis=0) > 1e-10 * np.abs(values).max(axis=0) + 1e-14
    if not varies.any():
        notice(
            Topic.UNTESTED,
            f"the null {null!r} leaves this graph as it is, so it tests nothing. Choose another.",
        )
    z = np.where(varies, _scores_against_the_others(values), 0)
    sizes = np.abs(z).round(9)
    observed_sizes = sizes[0]
    drawn_sizes = sizes[1:]
    largest = drawn_sizes.max(axis=1)
    columns = {
        "observed": values[0],
        "null_mean": drawn.mean(axis=0),
        "null_std": np.where(varies, drawn.std(axis=0, ddof=1), 0),
        "z": z[0],
        "pvalue": draws.pvalue_of_count((drawn_sizes >= observed_sizes).sum(axis=0)),
        "corrected": draws.pvalue(largest, observed_sizes),
        "meaning": [MEANINGS[name] for name in observed],
    }
    table = pd.DataFrame(columns, pd.Index(list(observed), name="feature"))
    return NullResult(
        statistic=float(table["z"].abs().max()),
        pvalue=float(table["corrected"].min()),
        features=table,
        model=null,
        null=largest,
    )


def _measure(graphs: NullGraphs, numbers: list[int]) -> Array:
    """A row of features for each of these null graphs."""
    features = (structure_of(graphs.draw(number), graphs.sides) for number in numbers)
    return np.array([list(each.values()) for each in features])


def _scores_against_the_others(values: Array) -> Array:
    """Each row's z-score among all other rows.

    The given graph is then treated as any other, so p is exact.
    """
    n = len(values)
    deviations = values - values.mean(axis=0)
    from_the_others = deviations * n / (n - 1)
    squares = np.square(deviations).sum(axis=0)
    squares_of_others = squares - deviations * from_the_others
    squares_of_others[squares_of_others <= 1e-14 * squares] = 0
    with np.errstate(divide="ignore", invalid="ignore"):
        return from_the_others / np.sqrt(squares_of_others / (n - 2))
