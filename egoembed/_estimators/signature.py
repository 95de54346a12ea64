"""Graphs to size-robust rows."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

from .._distances.ego.signature import Signature
from .._graph.core import WeightedGraph
from .._support.pickles import public
from .base import RowTransformer


@public()
class EgoSignature(RowTransformer):
    """Turn each graph into 263 named columns that hardly move with its size or density.

    Compare rows by plain Euclidean distance, without standardising them. Nothing is learned, so a
    row depends on its graph alone, and not on node order or the unit of weight.

    Parameters
    ----------
    blocks : sequence of str, optional
        Which to use of the distributions "strength", "weight", "clustering" and "neighbor_degree"
        (64 quantile slices each) and the numbers "weight_spread", "triangle_weight",
        "excess_clustering", "hubs", "assortativity", "edge_coupling" and "node_coupling". By
        default, all of them.
    size : bool, default=False
        Add the blocks "size" and "density", for collections in which these matter.
    node_features : dict of callables, optional
        Your own features by name. Each takes a `WeightedGraph` and returns an array or dict with a
        number for each node, whose distribution becomes a block. Values are used as given: aim for
        0 to 1.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights, found as in `as_graph`. With None,
        every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> ee.EgoSignature().fit_transform([nx.karate_club_graph()]).shape
    (1, 263)
    >>> own = {"closeness": lambda graph: nx.closeness_centrality(graph.to_networkx())}
    >>> ee.EgoSignature(["hubs"], node_features=own).get_feature_names_out()[:2].tolist()
    ['hubs', 'closeness_q00']
    """

    def __init__(
        self,
        blocks: Sequence[str] | None = None,
        *,
        size: bool = False,
        node_features: Mapping[str, Callable[[WeightedGraph], Any]] | None = None,
        weight: Hashable | None = "auto",
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.blocks = blocks
        self.size = size
        self.node_features = node_features
        self.weight = weight
        self.n_jobs = n_jobs
        self.progress = progress

    def _distance(self) -> Signature:
        return Signature(self.blocks, self.size, self.node_features)
