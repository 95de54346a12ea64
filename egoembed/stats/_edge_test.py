"""Which edges, blocks of edges or nodes differ between graphs on the same nodes."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from .._collections.design import Groups
from .._collections.many import GraphNames
from .._collections.stream import RunOptions, each_graph, gathered, map_batches
from .._distances.shared_nodes.pairs import Arcs, PairSpace, arcs_of, read_arcs, united_space
from .._features.egonets import measure
from .._graph import columns
from .._graph.batch import Batch, sides_of
from .._graph.core import Csr, WeightedGraph
from .._graph.typing import Graphs, PerGraph
from .._io.study_table import read_study_table
from .._support.checks import Array, Seed, choice, number
from .._support.errors import (
    EgoEmbedError,
    WrongTypeError,
    listing,
    report_ignored,
    show,
    warns_once,
)
from .._support.parallel import parallel_map
from ._columns import Columns, column_test, filled

BlockOfNode: TypeAlias = Mapping[Any, Hashable] | pd.Series

_NODE_TITLES = ("node", "id", "name")
_MOST_PARTS = 500  # edges by which the variances of blocks are judged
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
    correction = choice("correction", correction, ("max", "fdr", "nbs"))
    if threshold is not None:
        number("threshold", threshold, 0, np.inf, above=True)
        if correction != "nbs":
            report_ignored(["threshold"], f"the correction {correction!r}")
    table = column_test(
        partial(_edges, graphs) if blocks is None else partial(_block_means, graphs, blocks),
        labels,
        RunOptions.of(weight, n_jobs, progress),
        correction=correction,
        covariates=covariates,
        groups=groups,
        continuous=continuous,
        equal_var=equal_var,
        alternative=alternative,
        reference=reference,
        absent=absent,
        alpha=alpha,
        n_permutations=n_permutations,
        random_state=random_state,
        threshold=threshold,
    )
    if correction == "nbs":
        table.columns.name = "NBS tests components, not edges"
    return table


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
    return column_test(
        partial(_features_of_nodes, graphs),
        labels,
        RunOptions.of(weight, n_jobs, progress),
        correction=choice("correction", correction, ("max", "fdr")),
        covariates=covariates,
        groups=groups,
        continuous=continuous,
        equal_var=equal_var,
        alternative=alternative,
        reference=reference,
        absent=absent,
        alpha=alpha,
        n_permutations=n_permutations,
        random_state=random_state,
    )


def _edges(graphs: Graphs, run: RunOptions, absent: str) -> Columns:
    """Each graph's weight on each pair of nodes that any of them joins."""
    infos, arcs = read_arcs(graphs, run)
    space = _space_with_edges(arcs)
    values = _edge_table(arcs, space, measured_nodes(arcs, space, absent))
    places = dict(zip(("source", "target"), space.end_labels(), strict=True))
    attrs = {"directed": not space.is_undirected}
    return Columns(GraphNames(infos), values, places, "edges", attrs, space.ends())


def _space_with_edges(arcs: Sequence[Arcs]) -> PairSpace:
    """The nodes and pairs of all graphs together. Graphs without any edge are refused."""
    space = united_space(arcs)
    if not len(space.pairs):
        raise EgoEmbedError(
            "none of the graphs has an edge, so there is nothing to test. Check the input."
        )
    return space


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
    """The numbers of the nodes that have an edge."""
    n_nodes = len(graph.nodes)
    is_joined = np.diff(graph.cells.searchsorted(np.arange(n_nodes + 1) * n_nodes)) > 0
    if graph.directed:
        is_joined[graph.cells % n_nodes] = True
    return np.flatnonzero(is_joined)


def _edge_table(arcs: Sequence[Arcs], space: PairSpace, is_measured: Array) -> Array:
    """Each graph's weight on each pair of the space, or NaN where it did not measure an end."""
    table = space.table(arcs)
    tails, heads = space.ends()
    for graph in np.flatnonzero(~is_measured.all(axis=1)):
        table[graph, ~(is_measured[graph, tails] & is_measured[graph, heads])] = np.nan
    return table


def _filled_rows(arcs: Sequence[Arcs], space: PairSpace, is_measured: Array) -> sparse.csr_array:
    """Each graph's weight on each pair, or the others' mean where it did not measure an end."""
    if is_measured.all():
        return space.rows(arcs)
    return sparse.csr_array(filled(_edge_table(arcs, space, is_measured)))


def _features_of_nodes(graphs: Graphs, run: RunOptions, absent: str) -> Columns:
    """Each graph's strengths, clustering and persistence at each node."""
    infos, arcs = read_arcs(graphs, run)
    space = united_space(arcs)
    is_measured = measured_nodes(arcs, space, absent)
    weights = _filled_rows(arcs, space, is_measured)
    rows = (weights[[graph]] for graph in range(len(arcs)))
    values = np.array(list(parallel_map(partial(_node_features, space), rows, n_jobs=run.n_jobs)))
    names = ["strength"] if space.is_undirected else ["out_strength", "in_strength"]
    # Only the strengths have the unit of the weights, so the others could hide their variance.
    strengths = values[:, : len(names)].reshape(len(arcs), -1)
    names += ["clustering", "persistence"]
    values = np.where(is_measured[:, None], values, np.nan).reshape(len(arcs), -1)
    nodes = np.fromiter(space.nodes, object, len(space.nodes))
    places = {"node": np.tile(nodes, len(names)), "feature": np.repeat(names, len(nodes))}
    return Columns(GraphNames(infos), values, places, "features of nodes", {}, parts=strengths)


def _node_features(space: PairSpace, row: sparse.csr_array) -> list[Array]:
    """The strengths, clustering and persistence of a graph with these weights on a space's pairs.

    Strengths keep their signs. The other features are of the magnitudes, without direction.
    """
    n_nodes = len(space.nodes)
    tails, heads = np.divmod(space.pairs[row.indices], n_nodes)
    is_arc = tails != heads
    matrix = sparse.csr_array((row.data[is_arc], (tails[is_arc], heads[is_arc])), (n_nodes,) * 2)
    _, clustering, persistence = measure(Csr.of(abs(matrix) + abs(matrix.T))).features()
    if space.is_undirected:
        return [matrix.sum(axis=0) + matrix.sum(axis=1), clustering, persistence]
    return [matrix.sum(axis=1), matrix.sum(axis=0), clustering, persistence]


def _block_means(graphs: Graphs, blocks: Any, run: RunOptions, absent: str) -> Columns:
    """Each graph's mean weight over the pairs of nodes that each pair of blocks holds.

    A pair without an edge counts as 0. A mean is NaN in a graph that measured no node of one of its
    blocks.
    """
    names, arcs, space, blocks, sides = _read_with_blocks(graphs, blocks, run)
    block_names, block_of = number_blocks(blocks, space.nodes)
    n_blocks = len(block_names)
    n_pairs = _count_pairs(block_of, sides, space)
    tails, heads = (block_of[ends] for ends in space.ends())
    if space.is_undirected:
        tails, heads = np.sort([tails, heads], axis=0)
    cells = np.arange(len(tails)), tails * n_blocks + heads
    averaging = sparse.csr_array((1 / n_pairs[tails, heads], cells), (len(tails), n_pairs.size))
    is_measured = measured_nodes(arcs, space, absent)
    weights = _filled_rows(arcs, space, is_measured)
    means = (weights @ averaging)[:, np.flatnonzero(n_pairs)].toarray()
    sources, targets = np.nonzero(n_pairs)
    has_block = is_measured @ (block_of[:, None] == np.arange(n_blocks))
    means[~(has_block[:, sources] & has_block[:, targets])] = np.nan
    labels = np.fromiter(block_names, object, n_blocks)
    return Columns(
        names,
        means,
        {"source": labels[sources], "target": labels[targets]},
        "pairs of blocks",
        {"blocks": block_names, "directed": not space.is_undirected},
        (sources, targets),
        parts=weights[:, :: math.ceil(len(tails) / _MOST_PARTS)].toarray(),
    )


def _read_with_blocks(graphs: Graphs, blocks: Any, run: RunOptions) -> tuple[Any, ...]:
    """Return the graphs' names, their arcs, their space, each node's block, and its side.

    `blocks` may name an attribute of the nodes. There are sides only if all graphs together make
    one two-mode graph.
    """
    attribute = blocks if isinstance(blocks, str | int) else None
    uses = ("direction", "sign", "node_identity", "sides" if attribute is None else "node_labels")
    infos, found = gathered(map_batches(partial(_arcs_and_marks, attribute), graphs, run, uses))
    arcs, own_sides, attributes = zip(*found, strict=True)
    space = _space_with_edges(arcs)
    if attribute is not None:
        blocks = pd.concat(attributes)
        pairs = pd.DataFrame({"node": blocks.index, "block": blocks.astype(str).to_numpy()})
        blocks = blocks[~pairs.duplicated().to_numpy()]
    sides = np.zeros(len(space.nodes), bool)
    for graph, own in zip(arcs, own_sides, strict=True):
        if own is not None:
            sides[space.places(graph.nodes)] = own
    tails, heads = space.ends()
    is_two_mode = all(own is not None for own in own_sides) and (sides[tails] != sides[heads]).all()
    return GraphNames(infos), arcs, space, blocks, sides if is_two_mode else None


def _arcs_and_marks(attribute: Hashable | None, batch: Batch, threads: int) -> list[Any]:
    """Each graph's arcs, its sides, and its nodes' values of an attribute if one is named."""
    values = each_graph(partial(_attribute_of, attribute), batch, threads)
    return list(zip(arcs_of(batch), map(sides_of, batch), values, strict=True))


def _attribute_of(name: Hashable | None, graph: WeightedGraph, threads: int) -> pd.Series | None:
    """The values of the node attribute that names the blocks, if there is a name."""
    if name is not None and name not in graph.node_data:
        raise EgoEmbedError(
            f"its nodes have no attribute {show(name)} (they have "
            f"{listing(graph.node_data.columns) or 'none'}). Name one that every graph has, or "
            "give each node's block in a dict or a table."
        )
    return None if name is None else graph.node_data[name]


def _count_pairs(block_of: Array, sides: Array | None, space: PairSpace) -> Array:
    """How many edges each pair of blocks could hold. In a two-mode graph, those join the sides."""
    sizes = np.bincount(block_of)
    n_pairs = np.outer(sizes, sizes) - np.diag(sizes)
    if sides is not None:
        second_side = np.bincount(block_of[sides], minlength=len(sizes))
        one_way = np.outer(sizes - second_side, second_side)
        n_pairs = one_way + one_way.T
    if space.is_undirected:
        n_pairs = np.triu(n_pairs, 1) + np.diag(n_pairs.diagonal() // 2)
    has_loops = np.equal(*space.ends()).any()  # Then each node's loop is a pair too.
    return n_pairs + np.diag(sizes) if has_loops else n_pairs


def number_blocks(blocks: object, nodes: Sequence[Hashable]) -> tuple[list[Hashable], Array]:
    """The names of the nodes' blocks in the order given, and each node's place among those.

    The key 7 also serves for the node "7", and the reverse.
    """
    if not isinstance(blocks, Mapping | pd.Series):
        raise WrongTypeError(
            f"blocks must map each node to its block, and {show(blocks)} does not. Pass a dict or "
            "a Series, such as dict(zip(nodes, names))."
        )
    by_node: dict[Hashable, Hashable] = {}
    for node, block in blocks.items():
        if not isinstance(block, Hashable):
            raise WrongTypeError(
                f"blocks must map each node to the name of one block, but {show(node)} has "
                f"{show(block)}."
            )
        if pd.isna(block) is not True and by_node.setdefault(node, block) != block:
            raise EgoEmbedError(
                f"node {show(node)} is in two blocks, {show(by_node[node])} and {show(block)}. "
                "Give it one."
            )
    by_text = {str(node): block for node, block in by_node.items()}
    found = [by_node.get(node, by_text.get(str(node))) for node in nodes]
    if missing := [node for node, block in zip(nodes, found, strict=True) if block is None]:
        raise EgoEmbedError(
            f"{len(missing):,} of {len(nodes):,} nodes have no block: {listing(missing)}. Give "
            "each a block, such as 'other'."
        )
    used = set(found)
    names = [block for block in dict.fromkeys(by_node.values()) if block in used]
    place_of = {block: place for place, block in enumerate(names)}
    return names, np.array([place_of[block] for block in found])


def read_blocks(path: str, block_column: str | None = None) -> pd.Series:
    """Each node's block, from a table with the columns node and block, or with only two."""
    table = read_study_table(path)
    titles = list(table.columns)
    node = (columns.titled(titles, _NODE_TITLES) or titles)[0]
    others = [title for title in titles if title != node]
    block = columns.find_column(block_column or "block", others)
    if block is None and (block_column or len(others) != 1):
        raise EgoEmbedError(
            f"{path}: cannot find the nodes' names and their blocks among the columns "
            f"{listing(titles)}. Choose with --block-column."
        )
    return table.set_index(node)[block or others[0]]
