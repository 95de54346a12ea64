"""Why two graphs, or two groups of graphs, differ."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

from .._collections.stream import Job, RunOptions, gathered, map_collections, names_of
from .._distances.auto import settle
from .._distances.base import Distance, MetricLike
from .._distances.table import resolve
from .._graph.batch import Batch
from .._graph.convert import kind_of
from .._graph.typing import GraphLike, Graphs
from .._support.checks import whole_number
from .._support.notices import warns_once
from .explanation import Explanation, build_explanation

_ONLY_DESCRIBES = (
    "This describes the groups and tests nothing: the nodes and edges named may differ by "
    "chance. For p-values, use permutation_test, stats.edge_test and stats.node_test (egoembed "
    "test, with --edges or --nodes)."
)


def _described(
    distance: Distance, batch: Batch, threads: int
) -> list[tuple[Sequence[Hashable], Any]]:
    return list(zip(batch.labels, distance.describe_batch(batch, threads), strict=True))


@warns_once
def explain(
    a: GraphLike | Graphs,
    b: GraphLike | Graphs,
    *,
    metric: MetricLike = "auto",
    delta: float | None = None,
    n_nodes: int = 20,
    weight: Hashable | None = "auto",
    n_jobs: int | None = None,
    progress: bool = False,
) -> Explanation:
    """Tell which features and nodes set two graphs apart, and in which direction.

    For an ego-distance, a feature's share is its own distance over the sum of those of all features
    in `metric`. For the signature and the profile, it is the block's part of the squared distance.
    A distance on shared nodes names edges and nodes instead. Between groups this describes;
    `stats.edge_test` tests.

    Parameters
    ----------
    a, b : graph, path, or an iterable of them
        A group, such as a folder, stands for its mean distribution, in which every graph counts
        the same.
    metric : str or object, default="auto"
        "auto", an ego-distance, "signature", "profile" or a distance on edges, by name or as an
        object.
    n_nodes : int, default=20
        How many nodes to name for each feature, both of those that stand out and of those in the
        range.
    delta : float, optional
        The width of an ego-distance's bins, if not 0.01. With it, the metric "auto" is "dcp".
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights, found as in `as_graph`. With None,
        every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Returns
    -------
    Explanation
        Print it for a summary. ``distance`` is the total, ``table`` has a row for each feature,
        largest share first, and ``nodes`` one for each named node. `plot.explanation` draws it.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> ring = nx.cycle_graph(30)
    >>> why = ee.explain(ring, nx.compose(ring, nx.Graph([(0, 2)])), metric="c")
    >>> why.table.loc["c", "direction"], sorted(why.nodes.query("stands_out")["node"])
    ('higher in b', [0, 1, 2])
    """
    count = whole_number("n_nodes", n_nodes, 0)
    run = RunOptions.of(weight, n_jobs, progress)
    groups = [[given] if kind_of(given) else given for given in (a, b)]
    distance, groups = settle(resolve(metric, delta), run, *groups)
    sides = []
    owners = []
    titles = []
    job = Job(partial(_described, distance), distance.uses, distance.graphs_per_batch())
    collections = {"a's graph": groups[0], "b's graph": groups[1]}
    for letter, batches in zip("ab", map_collections(job, collections, run), strict=True):
        infos, results = gathered(batches)
        labels, descriptions = zip(*results, strict=True)
        names = names_of(infos) if len(infos) > 1 or infos[0].name else [letter]
        sides.append(list(descriptions))
        owners.append(list(zip(names, labels, strict=True)))
        titles.append(f"{len(infos)} graphs" if len(infos) > 1 else str(infos[0].name or ""))
    findings = distance.findings(*sides)
    if max(map(len, sides)) > 1:
        findings = findings._replace(notes=(*findings.notes, _ONLY_DESCRIBES))
    return build_explanation(distance.display_name, findings, owners, titles, count)
