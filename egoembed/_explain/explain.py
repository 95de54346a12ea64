"""Why two graphs, or two groups of graphs, differ."""

from __future__ import annotations

from collections.abc import Hashable, Sequence, Sized
from dataclasses import replace
from functools import partial
from typing import Any

from .._collections.many import GraphInfos
from .._collections.stream import (
    Job,
    RunOptions,
    gathered,
    itself,
    map_collections,
    names_of,
    noting,
    opened,
)
from .._distances.auto import settle
from .._distances.base import Distance, Findings, MetricLike
from .._distances.shared_nodes.edges import SharedNodeDistance
from .._distances.table import resolve
from .._graph.batch import Batch
from .._graph.convert import kind_of
from .._graph.typing import GraphLike, Graphs
from .._io.files import FileSet
from .._support.checks import whole_number
from .._support.errors import warns_once
from .changes import changes_between, share_named_nodes, yardsticks_of
from .explanation import Explanation, Owners, build_explanation

_NOUNS = ("a's graph", "b's graph")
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
    """Tell how much two graphs differ, and which nodes, edges and features make the difference.

    It sets the distance beside those of noise and of chance. Graphs that share named nodes are
    also compared node by node. For an ego-distance, a feature's share is its own distance over the
    sum of all features' own. For the signature and the profile, it is the block's part of the
    squared distance. Between groups this describes, and `stats.edge_test` tests.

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
        range. It does not limit the edges.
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
    Explanation
        Print it for a summary. `plot.explanation` draws its shares, and `plot.difference` the two
        graphs.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> novel = nx.les_miserables_graph()
    >>> why = ee.explain(novel, nx.restricted_view(novel, ["Javert"], []))
    >>> why.only_in_a, why.edges["change"].unique().tolist()
    (('Javert',), ['lost'])
    """
    count = whole_number("n_nodes", n_nodes, 0)
    run = RunOptions.of(weight, n_jobs, progress)
    groups = [opened([given] if kind_of(given) else given, run) for given in (a, b)]
    distance, groups = settle(resolve(metric, delta), run, dict(zip(_NOUNS, groups, strict=True)))
    is_by_name = isinstance(distance, SharedNodeDistance)
    is_kept = is_by_name or all(map(_may_be_one_graph, groups))
    if is_kept:
        groups = _read_together(distance, groups, run)
    findings, owners, titles = _findings(distance, groups, run)
    why = build_explanation(distance.display_name, findings, owners, titles, count)
    is_pair = sum(map(len, owners)) == 2
    if not is_pair:
        why = replace(why, notes=(*why.notes, _ONLY_DESCRIBES))
    pair = Batch.joined(groups) if is_pair and is_kept else None
    if pair is not None:
        why = replace(why, yardsticks=yardsticks_of(distance, pair))
    if is_by_name or (pair is not None and share_named_nodes(pair)):
        changes = changes_between(*groups)
        changes = changes if why.edges is None else changes._replace(edges=why.edges)
        why = replace(why, **changes._asdict())
    return why


def _may_be_one_graph(graphs: Any) -> bool:
    """Whether a side can be held whole: it is one graph, one file or a generator."""
    if isinstance(graphs, FileSet):
        return len(graphs.files) == 1
    return not isinstance(graphs, Sized) or len(graphs) == 1


def _read_together(distance: Distance, groups: list[Any], run: RunOptions) -> list[Batch]:
    """Both sides as batches, with their direction, loops and weights settled once."""
    run = run.with_other_roles(distance.edge_categories())
    job = Job(itself, ("direction", "sign", "sides", *distance.uses), keeps_weights=True)
    batches = []
    for results in map_collections(job, dict(zip(_NOUNS, groups, strict=True)), run):
        infos = GraphInfos()
        batches.append(replace(Batch.joined(noting(results, infos)), names=infos.names))
    return batches


def _findings(
    distance: Distance, groups: list[Any], run: RunOptions
) -> tuple[Findings, Owners, list[str]]:
    """What the distance finds between two sides, their graphs' nodes, and what they are called."""
    run = run.with_other_roles(distance.edge_categories())
    job = Job(partial(_described, distance), distance.uses, distance.graphs_per_batch())
    results = map_collections(job, dict(zip(_NOUNS, groups, strict=True)), run)
    sides = []
    owners = []
    titles = []
    for letter, batches in zip("ab", results, strict=True):
        infos, described = gathered(batches)
        labels, descriptions = zip(*described, strict=True)
        names = names_of(infos) if len(infos) > 1 or infos[0].name else [letter]
        sides.append(list(descriptions))
        owners.append(list(zip(names, labels, strict=True)))
        titles.append(f"{len(infos)} graphs" if len(infos) > 1 else str(infos[0].name or ""))
    return distance.findings(*sides), owners, titles
