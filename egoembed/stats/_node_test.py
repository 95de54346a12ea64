"""Which nodes differ between graphs on the same nodes."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from .._collections.stream import RunOptions, given_names, map_graphs
from .._distances.shared_nodes.pairs import Arcs, united_space
from .._features.egonets import measure
from .._graph.build import magnitudes
from .._graph.core import WeightedGraph, csr_of
from .._graph.typing import Graphs, PerGraph
from .._support.checks import Array, Seed, choice
from .._support.notices import warns_once
from ._columns import USES, Columns, ColumnTest

_DIRECTED_FEATURES = ("out_strength", "in_strength", "clustering", "persistence")
_UNDIRECTED_FEATURES = ("strength", "clustering", "persistence")


@warns_once
def node_test(
    graphs: Graphs,
    labels: PerGraph,
    *,
    correction: str = "max",
    covariates: PerGraph | None = None,
    groups: PerGraph | None = None,
    continuous: bool = False,
    equal_var: bool | Literal["auto"] = "auto",
    alternative: str = "two-sided",
    reference: Hashable | None = None,
    alpha: float = 0.05,
    n_permutations: int = 999,
    random_state: Seed = None,
    weight: Hashable | None = "auto",
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Test each node's strength, clustering and persistence in graphs on the same nodes.

    Strength is the sum of a node's weights, with their signs; directed graphs have one for each
    direction. Clustering and persistence are c and p of `egonet_features`, on the weights'
    magnitudes. An absent node is isolated.

    Parameters
    ----------
    graphs : iterable of graphs or paths
        Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series name
        them.
    labels : sequence, Series, dict or str
        Each graph's label. Labels that carry names are matched to the graphs by name, and others by
        position. With a `GraphCollection`, labels, groups and covariates may name its columns.
    correction : {"max", "fdr"}, default="max"
        "max" bounds the chance of any false finding over all nodes and features, and "fdr" their
        expected share.
    covariates : DataFrame, Series, array or dict of columns, optional
        What to adjust for, with a row for each graph. Columns of numbers are quantities, and
        columns of words or of pandas' categorical type are categories. Residuals are permuted, as
        Freedman and Lane do.
    groups : sequence, Series or dict, optional
        The subject or study of each graph. If every group has one label, groups trade labels whole.
        Otherwise (before and after, say) labels are shuffled only inside each group, and a group's
        graphs with one label are averaged.
    continuous : bool, default=False
        Whether the labels are one quantity, such as age, and not classes.
    equal_var : "auto" or bool, default="auto"
        True takes the spread for equal in all classes, as Student's t does. False allows it to
        differ, as Welch's t does, which costs power in small classes. "auto" chooses False if all
        values together show that the spreads differ.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        "greater" tests only for values above those of the reference, or for a rising slope, and
        "less" for the opposite. Both need two classes or a quantity.
    reference : label, optional
        The class from which effects are measured. By default, it is the first in sorted order.
    alpha : float, default=0.05
        The level of the study. A design that cannot reach it is refused.
    n_permutations : int, default=999
        The number of random relabellings. If no more than this exist besides the given one, all are
        tried.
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
    DataFrame
        A row for each ``node`` and ``feature``, with the other columns and the ``attrs`` of
        `edge_test`.

    Examples
    --------
    >>> import numpy as np, egoembed as ee
    >>> weights = np.triu(np.random.default_rng(0).random((20, 8, 8)), 1)
    >>> weights[10:, 0] *= 2
    >>> table = ee.stats.node_test(weights, [0] * 10 + [1] * 10, random_state=0)
    >>> table.query("feature == 'strength' and pvalue < 0.05")["node"].tolist()
    [0]
    """
    test = ColumnTest(
        labels=labels,
        covariates=covariates,
        groups=groups,
        continuous=continuous,
        equal_var=equal_var,
        alternative=alternative,
        reference=reference,
        correction=choice("correction", correction, ("max", "fdr")),
        alpha=alpha,
        n_permutations=n_permutations,
        random_state=random_state,
        progress=progress,
    )
    run = RunOptions.of(weight, n_jobs, progress)
    infos, measured = zip(*map_graphs(_measure_nodes, graphs, run, USES), strict=True)
    return test.run(_node_columns(measured), given_names(infos))


class _GraphNodes(NamedTuple):
    """What is kept of each graph: its nodes without their arcs, and each feature's values."""

    nodes: Arcs
    features: dict[str, Array]


def _measure_nodes(graph: WeightedGraph, threads: int) -> _GraphNodes:
    """Strengths keep their signs. The other features are of the magnitudes, without direction."""
    csr = csr_of(graph)
    out_strength = np.bincount(csr.rows(), csr.data, graph.n_nodes)
    _, clustering, persistence = measure(magnitudes(graph), threads).features()
    features = {
        "strength": out_strength,
        "out_strength": out_strength,
        "in_strength": np.bincount(csr.indices, csr.data, graph.n_nodes),
        "clustering": clustering,
        "persistence": persistence,
    }
    nodes = Arcs.of(graph)._replace(cells=np.empty(0, np.int64), values=np.empty(0))
    return _GraphNodes(nodes, features)


def _node_columns(graphs: Sequence[_GraphNodes]) -> Columns:
    space = united_space([graph.nodes for graph in graphs])
    names = _UNDIRECTED_FEATURES if space.folded else _DIRECTED_FEATURES
    n_nodes = len(space.nodes)
    values = np.zeros((len(graphs), len(names), n_nodes))
    for row, graph in zip(values, graphs, strict=True):
        row[:, space.places(graph.nodes.nodes)] = [graph.features[name] for name in names]
    nodes = np.fromiter(space.nodes, object, n_nodes)
    places = {"node": np.tile(nodes, len(names)), "feature": np.repeat(names, n_nodes)}
    # Only the strengths have the unit of the weights, so the others could hide their spread.
    is_strength = [name.endswith("strength") for name in names]
    strengths = values[:, is_strength].reshape(len(graphs), -1)
    return Columns(values.reshape(len(graphs), -1), places, "features of nodes", parts=strengths)
