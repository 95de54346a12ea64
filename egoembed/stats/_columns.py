"""Which edges and which nodes differ between graphs on the same nodes."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._collections.stream import Run, Tag, given_names, map_graphs
from .._distances.shared_nodes.pairs import Arcs, read_arcs, united_space
from .._features.egonets import measure
from .._graph.build import magnitudes
from .._graph.core import WeightedGraph, csr_of
from .._graph.typing import Graphs, PerGraph
from .._support.checks import Array, Seed, choice, number, root_seed, whole_number
from .._support.errors import EgoEmbedError, show
from .._support.limits import check_memory
from .._support.notices import Topic, notice, report_ignored, warns_once
from ._design import Design
from ._linear import FalseDiscoveryRate, MaximumStatistic, Models, NetworkStatistic
from ._relabelling import TIE, Relabellings

_NODE_FEATURES = ("strength", "in_strength", "clustering", "persistence")


class _Study(NamedTuple):
    """The arguments that both tests share."""

    labels: Any
    covariates: Any
    groups: Any
    continuous: bool
    alpha: float
    n_permutations: int
    seed: int
    progress: bool

    def prepare(self, tags: Sequence[Tag]) -> tuple[Design, Relabellings]:
        design = Design.of(
            self.labels, given_names(tags), self.covariates, self.groups, self.continuous, True
        )
        design.check_level(self.alpha, strict=True)
        if self.alpha * (self.n_permutations + 1) < 1:
            text = (
                f"with {self.n_permutations} permutations, p cannot reach {self.alpha:g}. Ask for "
                "more."
            )
            notice(Topic.FEW_RELABELLINGS, text)
        return design, Relabellings(
            design.scheme, self.n_permutations, np.random.default_rng(self.seed), self.progress
        )


def _checked(alpha: float, n_permutations: int, random_state: Seed) -> tuple[float, int, int]:
    return (
        number("alpha", alpha, 0, 1, above=True),
        whole_number("n_permutations", n_permutations),
        root_seed(random_state),
    )


@warns_once
def edge_test(
    graphs: Graphs,
    labels: PerGraph,
    *,
    correction: str = "max",
    covariates: PerGraph | None = None,
    groups: PerGraph | None = None,
    continuous: bool = False,
    threshold: float | None = None,
    alpha: float = 0.05,
    n_permutations: int = 999,
    random_state: Seed = None,
    weight: Hashable | None = "weight",
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Test each edge of graphs on the same nodes, by a linear model and permutations.

    Nodes are matched by label, an absent edge weighs 0, and direction and signs are kept. Tests are
    two-sided.

    Parameters
    ----------
    graphs : iterable of graphs or paths
        Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series name
        them.
    labels : sequence, Series or dict
        Each graph's label. Labels that carry names are matched to the graphs by name, and others by
        position.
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
        Otherwise (before and after, say) labels are shuffled only inside each group.
    continuous : bool, default=False
        Whether the labels are one quantity, such as age, and not classes.
    threshold : float, optional
        For "nbs", the size of t (or F) above which an edge joins a component. Choose it before you
        see the result. By default, it is the value that normal errors exceed once in a thousand
        times.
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
        A row for each pair that any graph joins, strongest evidence first. ``effect`` is the
        adjusted mean of the second class (in sorted order) less that of the first, the range of
        more classes' means, or a quantity's slope. ``statistic`` is t, or F for more than two
        classes. ``pvalue`` is corrected, and ``uncorrected`` is not. ``partial_r2`` is the effect
        size. "nbs" adds ``component``. ``attrs["summary"]`` is a sentence.

    Examples
    --------
    >>> import numpy as np, egoembed as ee
    >>> weights = np.triu(np.random.default_rng(0).random((20, 6, 6)), 1)
    >>> weights[10:, 2, 4] += 1
    >>> table = ee.stats.edge_test(weights, ["control"] * 10 + ["treated"] * 10, random_state=0)
    >>> table.query("pvalue < 0.05")[["source", "target"]].values.tolist()
    [[2, 4]]
    """
    study = _Study(
        labels,
        covariates,
        groups,
        continuous,
        *_checked(alpha, n_permutations, random_state),
        progress,
    )
    correction = choice("correction", correction, ("max", "fdr", "nbs"))
    if threshold is not None:
        number("threshold", threshold, 0, np.inf, above=True)
        report_ignored(
            ["threshold"] if correction != "nbs" else [], f"the correction {correction!r}"
        )
    tags, arcs = read_arcs(graphs, Run.of(weight, n_jobs, progress))
    (design, relabellings), space = study.prepare(tags), united_space(arcs)
    if not len(space.pairs):
        raise EgoEmbedError(
            "none of the graphs has an edge, so there is nothing to test. Check the input."
        )
    check_memory(
        32 * len(arcs) * len(space.pairs),
        f"{len(space.pairs):,} edges of {len(arcs):,} graphs",
        "Prune them.",
    )
    models = Models(space.rows(arcs).toarray(), design)
    network = (models.threshold_share(threshold), *space.ends()) if correction == "nbs" else None
    places = dict(zip(("source", "target"), space.end_labels(), strict=True))
    table = _test_columns(models, relabellings, places, correction, network, alpha, "edges")
    table.attrs["directed"] = not space.folded
    return table


def _node_features(graph: WeightedGraph, threads: int) -> tuple[Arcs, Array]:
    """Strengths keep their signs.

    Clustering and persistence are those of the magnitudes, with directions added.
    """
    csr, n = csr_of(graph), graph.n_nodes
    strengths = [np.bincount(ends, csr.data, n) for ends in (csr.rows(), csr.indices)]
    nodes_only = Arcs.of(graph)._replace(cells=np.empty(0, np.int64), values=np.empty(0))
    return nodes_only, np.vstack([*strengths, measure(magnitudes(graph), threads).features()[1:]])


@warns_once
def node_test(
    graphs: Graphs,
    labels: PerGraph,
    *,
    correction: str = "max",
    covariates: PerGraph | None = None,
    groups: PerGraph | None = None,
    continuous: bool = False,
    alpha: float = 0.05,
    n_permutations: int = 999,
    random_state: Seed = None,
    weight: Hashable | None = "weight",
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
    labels : sequence, Series or dict
        Each graph's label. Labels that carry names are matched to the graphs by name, and others by
        position.
    correction : {"max", "fdr"}, default="max"
        "max" bounds the chance of any false finding over all nodes and features, and "fdr" their
        expected share.
    covariates : DataFrame, Series, array or dict of columns, optional
        What to adjust for, with a row for each graph. Columns of numbers are quantities, and
        columns of words or of pandas' categorical type are categories. Residuals are permuted, as
        Freedman and Lane do.
    groups : sequence, Series or dict, optional
        The subject or study of each graph. If every group has one label, groups trade labels whole.
        Otherwise (before and after, say) labels are shuffled only inside each group.
    continuous : bool, default=False
        Whether the labels are one quantity, such as age, and not classes.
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
        A row for each ``node`` and ``feature``, with the other columns of `edge_test`.

    Examples
    --------
    >>> import numpy as np, egoembed as ee
    >>> weights = np.triu(np.random.default_rng(0).random((20, 8, 8)), 1)
    >>> weights[10:, 0] *= 2
    >>> table = ee.stats.node_test(weights, [0] * 10 + [1] * 10, random_state=0)
    >>> table.query("feature == 'strength' and pvalue < 0.05")["node"].tolist()
    [0]
    """
    study = _Study(
        labels,
        covariates,
        groups,
        continuous,
        *_checked(alpha, n_permutations, random_state),
        progress,
    )
    correction, uses = (
        choice("correction", correction, ("max", "fdr")),
        ("direction", "sign", "node_identity"),
    )
    tags, measured = zip(
        *map_graphs(_node_features, graphs, Run.of(weight, n_jobs, progress), uses), strict=True
    )
    (design, relabellings), space = (
        study.prepare(tags),
        united_space([arcs for arcs, _ in measured]),
    )
    values = np.zeros((len(tags), len(_NODE_FEATURES), len(space.nodes)))
    for own, (arcs, features) in zip(values, measured, strict=True):
        own[:, space.places(arcs.nodes)] = features
    names = ["out_strength", *_NODE_FEATURES[1:]]
    if space.folded:
        values, names = np.delete(values, 1, axis=1), [_NODE_FEATURES[0], *_NODE_FEATURES[2:]]
    nodes = np.fromiter(space.nodes, object, len(space.nodes))
    places = {"node": np.tile(nodes, len(names)), "feature": np.repeat(names, len(nodes))}
    models = Models(values.reshape(len(tags), -1), design)
    return _test_columns(models, relabellings, places, correction, None, alpha, "features of nodes")


def _test_columns(
    models: Models,
    relabellings: Relabellings,
    places: dict[str, Array],
    correction: str,
    network: Any,
    alpha: float,
    noun: str,
) -> pd.DataFrame:
    observed = models.shares(relabellings.given)[0]
    corrector: Any = MaximumStatistic(observed)
    if correction != "max":
        corrector = (
            NetworkStatistic(observed, *network)
            if network
            else FalseDiscoveryRate(observed, models.varies)
        )
    extreme = np.zeros(len(observed))
    for shares in models.null_shares(relabellings):
        corrector.add(shares)
        extreme += (shares >= observed - TIE).sum(axis=0)
    columns = {"uncorrected": relabellings.pvalue(extreme), "partial_r2": observed.clip(0, 1)}
    table = pd.DataFrame(
        places | models.estimates(observed) | corrector.columns(relabellings) | columns
    )
    table = (
        table.infer_objects().iloc[np.lexsort((-observed, table["pvalue"]))].reset_index(drop=True)
    )
    found = table[table["pvalue"] <= alpha]
    count = f"{len(found):,} of {len(table):,} {noun} have"
    if network:
        count = (
            f"{found['component'].nunique()} of {table['component'].nunique()} components "
            f"({len(found):,} edges) have"
        )
    summary = (
        f"{count} p <= {alpha:g}; {corrector.claim} ({relabellings}). "
        f"{_effect_in_words(models.design)}"
    )
    table.attrs = {"summary": summary, "alpha": alpha}
    return table.rename_axis(columns="NBS tests components, not edges") if network else table


def _effect_in_words(design: Design) -> str:
    if design.classes is None:
        return "An effect is the change for one unit of the label."
    if len(design.classes) > 2:
        return "An effect is the range of the classes' means."
    return (
        f"An effect is the mean of {show(design.classes[1])} less that of "
        f"{show(design.classes[0])}."
    )
