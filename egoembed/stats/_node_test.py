"""Which nodes differ between graphs on the same nodes."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from .._collections.design import Groups
from .._collections.stream import RunOptions, given_names
from .._distances.shared_nodes.pairs import PairSpace, read_arcs, united_space
from .._features.egonets import measure
from .._graph.core import Csr
from .._graph.typing import Graphs, PerGraph
from .._support.checks import Array, Seed, choice
from .._support.errors import warns_once
from .._support.parallel import parallel_map
from ._columns import Columns, ColumnTest, filled
from ._edge_test import ABSENT, edge_table, measured_nodes

_DIRECTED_FEATURES = ("out_strength", "in_strength", "clustering", "persistence")
_UNDIRECTED_FEATURES = ("strength", "clustering", "persistence")


@warns_once
def node_test(
    graphs: Graphs,
    labels: PerGraph,
    *,
    correction: str = "max",
    covariates: PerGraph | None = None,
    groups: Groups = "auto",
    continuous: bool | Literal["auto"] = "auto",
    equal_var: bool | Literal["auto"] = "auto",
    alternative: str = "two-sided",
    reference: Hashable | None = None,
    absent: str = "auto",
    alpha: float = 0.05,
    n_permutations: int = 999,
    random_state: Seed = 0,
    weight: Hashable | None = "auto",
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Test each node's strength, clustering and persistence in graphs on the same nodes.

    Strength is the sum of a node's weights, with their signs; directed graphs have one for each
    direction. Clustering and persistence are c and p of `egonet_features`, on the weights'
    magnitudes. Edges to a node that a graph did not measure count at their mean over the other
    graphs, so that its partners do not seem weaker.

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
    covariates : DataFrame, Series, array, dict of columns or column names, optional
        What to adjust for, with a row for each graph. Words, pandas' categorical type and a few
        whole numbers that recur are categories, and other numbers are quantities. Residuals are
        permuted, as Freedman and Lane do.
    groups : "auto", sequence, Series, dict, str or None, default="auto"
        The subject or study of each graph. A subject's graphs with one label are averaged, and one
        with several labels (before and after, say) is compared with itself. "auto" takes the column
        "group", the row of a table that graphs share, or a column such as "subject". Copies count
        as one subject, and dated graphs at regular steps as a series whose neighbours are alike.
        None asserts that all graphs are independent.
    continuous : "auto" or bool, default="auto"
        Whether the labels are one quantity, such as age, and not classes. "auto" takes numbers for
        a quantity, unless they are a few whole numbers that recur.
    equal_var : "auto" or bool, default="auto"
        True takes the variance for equal in all classes, as Student's t does. False allows it to
        differ, as Welch's t does, which costs power in small classes. "auto" chooses False if all
        values together show that the variances differ.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        "greater" tests only for values above those of the reference, or for a rising slope, and
        "less" for the opposite. Both need two classes or a quantity.
    reference : label, optional
        The class from which effects are measured. By default, it is the first in sorted order.
    absent : {"auto", "zero", "missing"}, default="auto"
        What it means that a graph lacks a node. With "zero", its edges weigh 0 there. With
        "missing", they were not measured, and are tested on the other graphs. "auto" is "missing"
        where nearly all pairs of nodes are joined, as in correlations.
    alpha : float, default=0.05
        The level of the study. A design that cannot reach it is refused.
    n_permutations : int, default=999
        The number of random permutations. If no more than this exist besides the given one, all are
        tried.
    random_state : int, Generator, RandomState or None, default=0
        The seed. None gives fresh draws at every call.
    weight : hashable or None, default="auto"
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
    >>> table = ee.stats.node_test(weights, [0] * 10 + [1] * 10)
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
        n_jobs=n_jobs,
        progress=progress,
    )
    run = RunOptions.of(weight, n_jobs, progress).with_fingerprints()
    absent = choice("absent", absent, ABSENT)
    infos, arcs = read_arcs(graphs, run)
    space = united_space(arcs)
    is_measured = measured_nodes(arcs, space, absent)
    if is_measured.all():
        weights = space.rows(arcs)
    else:
        weights = sparse.csr_array(filled(edge_table(arcs, space, is_measured)))
    names = _UNDIRECTED_FEATURES if space.folded else _DIRECTED_FEATURES
    measure_nodes = partial(_node_features, space, names)
    rows = (weights[[graph]] for graph in range(len(arcs)))
    values = np.array(list(parallel_map(measure_nodes, rows, n_jobs=n_jobs)))
    # Only the strengths have the unit of the weights, so the others could hide their variance.
    strengths = values[:, [name.endswith("strength") for name in names]].reshape(len(arcs), -1)
    values = np.where(is_measured[:, None], values, np.nan).reshape(len(arcs), -1)
    nodes = np.fromiter(space.nodes, object, len(space.nodes))
    places = {"node": np.tile(nodes, len(names)), "feature": np.repeat(names, len(nodes))}
    columns = Columns(values, places, "features of nodes", parts=strengths)
    return test.run(columns, given_names(infos))


def _node_features(space: PairSpace, names: Sequence[str], row: sparse.csr_array) -> list[Array]:
    """The named features of the graph that has this row of weights on the pairs of a space.

    Strengths keep their signs. The other features are of the magnitudes, without direction.
    """
    n_nodes = len(space.nodes)
    tails, heads = np.divmod(space.pairs[row.indices], n_nodes)
    is_arc = tails != heads
    matrix = sparse.csr_array((row.data[is_arc], (tails[is_arc], heads[is_arc])), (n_nodes,) * 2)
    _, clustering, persistence = measure(Csr.of(abs(matrix) + abs(matrix.T))).features()
    features = {
        "strength": matrix.sum(axis=0) + matrix.sum(axis=1),
        "out_strength": matrix.sum(axis=1),
        "in_strength": matrix.sum(axis=0),
        "clustering": clustering,
        "persistence": persistence,
    }
    return [features[name] for name in names]
