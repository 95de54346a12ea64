"""Which edges, or which blocks of edges, differ between graphs on the same nodes."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from .._collections.stream import RunOptions, given_names, map_graphs
from .._distances.shared_nodes.pairs import Arcs, PairSpace, united_space
from .._graph.core import WeightedGraph
from .._graph.sides import sides_of
from .._graph.typing import Graphs, PerGraph
from .._support.checks import Array, Seed, choice, number
from .._support.errors import EgoEmbedError
from .._support.limits import check_memory
from .._support.notices import report_ignored, warns_once
from ._blocks import BlockOfNode, Blocks, attribute_of, block_means, united_attribute
from ._columns import USES, Columns, ColumnTest

_BYTES_PER_WEIGHT = 40  # The models hold several copies of the table.


@warns_once
def edge_test(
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
    blocks: BlockOfNode | Hashable | None = None,
    threshold: float | None = None,
    alpha: float = 0.05,
    n_permutations: int = 999,
    random_state: Seed = None,
    weight: Hashable | None = "auto",
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Test each edge of graphs on the same nodes, by a linear model and permutations.

    Nodes are matched by name, an absent edge weighs 0, and direction and signs are kept.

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
    blocks : dict, Series or str, optional
        Each node's subnetwork, or the name of the column of ``node_data`` that holds it. The mean
        weight within each block and between each pair of blocks is then tested in place of the
        edges.
    threshold : float, optional
        For "nbs", the size of t (or F) above which an edge joins a component. Choose it before you
        see the result. By default, it is the value that normal errors exceed once in a thousand
        times. Welch's statistic is compared as the usual t (or F) that is as rare.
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
        A row for each pair that any graph joins (or each pair of blocks), strongest evidence first.

        ``effect`` is the other class's adjusted mean less the reference's, or a quantity's slope.
        For more classes it is the range of their means or, given a reference, the difference to it
        of the class that ``farthest`` names. ``statistic`` is t, or F for more than two classes.
        ``pvalue`` is corrected, and ``uncorrected`` is not. ``partial_r2`` is the effect size.
        "nbs" adds ``component``.

        ``attrs["summary"]`` tells the result in words, and ``attrs["equal_var"]`` which statistic
        was used. ``attrs["caution"]`` is None, or says why the p-values cannot be trusted; it is
        then also a warning.

    Examples
    --------
    >>> import numpy as np, egoembed as ee
    >>> weights = np.triu(np.random.default_rng(0).random((20, 6, 6)), 1)
    >>> weights[10:, 2, 4] += 1
    >>> table = ee.stats.edge_test(weights, ["control"] * 10 + ["treated"] * 10, random_state=0)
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
        progress=progress,
        threshold=threshold,
    )
    if threshold is not None:
        number("threshold", threshold, 0, np.inf, above=True)
        if test.correction != "nbs":
            report_ignored(["threshold"], f"the correction {test.correction!r}")

    attribute = blocks if isinstance(blocks, str | int) else None
    read = partial(_read_edges, attribute, blocks is not None)
    run = RunOptions.of(weight, n_jobs, progress)
    uses = list(USES)
    if blocks is not None:
        uses.append("sides" if attribute is None else "node_labels")
    infos, edges = zip(*map_graphs(read, graphs, run, uses), strict=True)
    arcs = [each.arcs for each in edges]
    space = united_space(arcs)
    if not len(space.pairs):
        raise EgoEmbedError(
            "none of the graphs has an edge, so there is nothing to test. Check the input."
        )

    if blocks is None:
        table = test.run(_edge_columns(arcs, space), given_names(infos))
    else:
        if attribute is not None:
            blocks = united_attribute(each.attribute for each in edges)
        node_blocks = Blocks.of(blocks, space.nodes)
        columns = block_means(space.rows(arcs), space, node_blocks, _united_sides(edges, space))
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
    attribute: Hashable | None, needs_sides: bool, graph: WeightedGraph, threads: int
) -> _GraphEdges:
    sides = sides_of(graph) if needs_sides else None
    values = None if attribute is None else attribute_of(graph, attribute)
    return _GraphEdges(Arcs.of(graph), sides, values)


def _edge_columns(arcs: Sequence[Arcs], space: PairSpace) -> Columns:
    check_memory(
        _BYTES_PER_WEIGHT * len(arcs) * len(space.pairs),
        f"{len(space.pairs):,} edges of {len(arcs):,} graphs",
        "Prune them, or test blocks of nodes.",
    )
    sources, targets = space.end_labels()
    places = {"source": sources, "target": targets}
    return Columns(space.rows(arcs).toarray(), places, "edges", space.ends())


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
