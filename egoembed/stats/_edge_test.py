"""Which edges, or which blocks of edges, differ between graphs on the same nodes."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._collections.design import Groups
from .._collections.stream import RunOptions, gathered, given_names, map_batches
from .._distances.shared_nodes.pairs import Arcs, PairSpace, arcs_of, united_space
from .._graph.batch import Batch, sides_of
from .._graph.typing import Graphs, PerGraph
from .._support.checks import Array, Seed, choice, number
from .._support.errors import EgoEmbedError, report_ignored, warns_once
from ._blocks import BlockOfNode, Blocks, attribute_of, block_means, united_attribute
from ._columns import USES, Columns, ColumnTest, filled

ABSENT = ("auto", "zero", "missing")
_NEARLY_COMPLETE = 0.9  # the share of pairs that are joined


@warns_once
def edge_test(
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
    blocks: BlockOfNode | Hashable | None = None,
    threshold: float | None = None,
    absent: str = "auto",
    alpha: float = 0.05,
    n_permutations: int = 999,
    random_state: Seed = 0,
    weight: Hashable | None = "auto",
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Test each edge of graphs on the same nodes, by a linear model and permutations.

    Nodes are matched by name, an absent edge weighs 0, and direction, signs and loops are kept.

    Parameters
    ----------
    graphs : iterable of graphs or paths
        Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series name
        them.
    labels : sequence, Series, dict or str
        Each graph's label. Labels that carry names are matched to the graphs by name, and others by
        position. With a `GraphCollection`, labels, groups and covariates may name its columns.
    correction : {"max", "fdr", "nbs"}, default="max"
        "max" bounds the chance of any false edge, and "fdr" the expected share of false ones among
        those found. "nbs", the network-based statistic, has more power against a connected effect,
        but it tests whole components and says nothing of any one edge.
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
    blocks : dict, Series or str, optional
        Each node's subnetwork, or the name of the column of ``node_data`` that holds it. The mean
        weight within each block and between each pair of blocks is then tested in place of the
        edges.
    threshold : float, optional
        For "nbs", the size of t (or F) above which an edge joins a component. Choose it before you
        see the result. By default, it is the value that normal errors exceed once in a thousand
        times. Welch's statistic is compared as the usual t (or F) that is as rare.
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
        A row for each pair that any graph joins (or each pair of blocks), strongest evidence first.

        ``effect`` is the other class's adjusted mean less the reference's, or a quantity's slope.
        For more classes it is the range of their means or, given a reference, the difference to it
        of the class that ``farthest`` names. ``statistic`` is t, or F for more than two classes.
        ``pvalue`` is corrected, and ``uncorrected`` is not. ``partial_r2`` is the effect size.
        "nbs" adds ``component``.

        ``attrs["summary"]`` tells the result in words, and ``attrs["equal_var"]`` which statistic
        was used. ``attrs["tested"]`` is "means", or "distributions" where skewed weights differ in
        variance, so that a finding may lie in either. ``attrs["groups"]`` names the subjects,
        copies or times that were allowed for. An edge that too few graphs measured has p = 1.

    Examples
    --------
    >>> import numpy as np, egoembed as ee
    >>> weights = np.triu(np.random.default_rng(0).random((20, 6, 6)), 1)
    >>> weights[10:, 2, 4] += 1
    >>> table = ee.stats.edge_test(weights, ["control"] * 10 + ["treated"] * 10)
    >>> table.query("pvalue < 0.05")[["source", "target"]].values.tolist()
    [[2, 4]]
    >>> halves = {0: "front", 1: "front", 2: "front", 3: "back", 4: "back", 5: "back"}
    >>> table = ee.stats.edge_test(weights, ["control"] * 10 + ["treated"] * 10, blocks=halves)
    >>> len(table), table.loc[0, "source"], table.loc[0, "target"]
    (3, 'front', 'back')
    """
    test = ColumnTest(
        labels=labels,
        covariates=covariates,
        groups=groups,
        continuous=continuous,
        equal_var=equal_var,
        alternative=alternative,
        reference=reference,
        correction=choice("correction", correction, ("max", "fdr", "nbs")),
        alpha=alpha,
        n_permutations=n_permutations,
        random_state=random_state,
        n_jobs=n_jobs,
        progress=progress,
        threshold=threshold,
    )
    if threshold is not None:
        number("threshold", threshold, 0, np.inf, above=True)
        if test.correction != "nbs":
            report_ignored(["threshold"], f"the correction {test.correction!r}")

    attribute = blocks if isinstance(blocks, str | int) else None
    read = partial(_read_edges, attribute, blocks is not None)
    run = RunOptions.of(weight, n_jobs, progress).with_fingerprints()
    absent = choice("absent", absent, ABSENT)
    uses = list(USES)
    if blocks is not None:
        uses.append("sides" if attribute is None else "node_labels")
    infos, edges = gathered(map_batches(read, graphs, run, uses))
    arcs = [each.arcs for each in edges]
    space = united_space(arcs)
    if not len(space.pairs):
        raise EgoEmbedError(
            "none of the graphs has an edge, so there is nothing to test. Check the input."
        )

    is_measured = measured_nodes(arcs, space, absent)
    if blocks is None:
        sources, targets = space.end_labels()
        places = {"source": sources, "target": targets}
        columns = Columns(edge_table(arcs, space, is_measured), places, "edges", space.ends())
        del edges, arcs  # The models need their room.
        table = test.run(columns, given_names(infos))
    else:
        if attribute is not None:
            blocks = united_attribute(each.attribute for each in edges)
        node_blocks = Blocks.of(blocks, space.nodes)
        weights = space.rows(arcs)
        if not is_measured.all():
            weights = sparse.csr_array(filled(edge_table(arcs, space, is_measured)))
        columns = block_means(weights, space, node_blocks, _united_sides(edges, space), is_measured)
        table = test.run(columns, given_names(infos))
        table.attrs["blocks"] = node_blocks.names
    table.attrs["directed"] = not space.folded
    if test.correction == "nbs":
        return table.rename_axis(columns="NBS tests components, not edges")
    return table


class _GraphEdges(NamedTuple):
    """What is kept of each graph. Only a test of blocks needs more than the arcs."""

    arcs: Arcs
    sides: Array | None
    attribute: pd.Series | None


def _read_edges(
    attribute: Hashable | None, has_blocks: bool, batch: Batch, threads: int
) -> list[_GraphEdges]:
    edges = [_GraphEdges(arcs, None, None) for arcs in arcs_of(batch)]
    if has_blocks:
        for position, graph in enumerate(batch):
            with batch.about(position):
                values = None if attribute is None else attribute_of(graph, attribute)
            edges[position] = edges[position]._replace(sides=sides_of(graph), attribute=values)
    return edges


def measured_nodes(arcs: Sequence[Arcs], space: PairSpace, absent: str) -> Array:
    """For each graph, whether it measured each node of the space.

    Where nearly all pairs are joined, a node without any edge was not measured, as in a row of NaN.
    """
    shape = len(arcs), len(space.nodes)
    joined = list(map(_joined_nodes, arcs))
    n_pairs = sum(len(own) * (len(own) - 1) for own in joined)
    is_dense = sum(len(graph.cells) for graph in arcs) >= _NEARLY_COMPLETE * n_pairs
    is_dense &= 2 * sum(map(len, joined)) > sum(len(graph.nodes) for graph in arcs)
    if absent == "zero" or (absent == "auto" and not is_dense):
        return np.broadcast_to(True, shape)
    is_measured = np.zeros(shape, bool)
    for row, graph, own in zip(is_measured, arcs, joined, strict=True):
        row[space.places(graph.nodes)[own if is_dense else slice(None)]] = True
    return is_measured


def _joined_nodes(graph: Arcs) -> Array:
    n_nodes = len(graph.nodes)
    is_joined = np.diff(graph.cells.searchsorted(np.arange(n_nodes + 1) * n_nodes)) > 0
    if graph.directed:
        is_joined[graph.cells % n_nodes] = True
    return np.flatnonzero(is_joined)


def edge_table(arcs: Sequence[Arcs], space: PairSpace, is_measured: Array) -> Array:
    """Each graph's weight on each pair of the space, or NaN where it did not measure an end."""
    table = space.table(arcs)
    tails, heads = space.ends()
    for graph in np.flatnonzero(~is_measured.all(axis=1)):
        table[graph, ~(is_measured[graph, tails] & is_measured[graph, heads])] = np.nan
    return table


def _united_sides(graphs: Sequence[_GraphEdges], space: PairSpace) -> Array | None:
    """Whether each node is on the second side, if all graphs together make one two-mode graph."""
    sides = np.zeros(len(space.nodes), bool)
    for graph in graphs:
        if graph.sides is None:
            return None
        sides[space.places(graph.arcs.nodes)] = graph.sides
    tails, heads = space.ends()
    if (sides[tails] == sides[heads]).any():
        return None
    return sides
