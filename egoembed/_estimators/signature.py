"""Graphs to size-robust rows."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

from .._distances.ego.signature import Signature
from .._graph.core import WeightedGraph
from .._support.docs import with_shared_parameters
from .._support.public import public
from .base import RowTransformer


@public()
@with_shared_parameters
class EgoSignature(RowTransformer):
    """Turn each graph into 263 named columns that hardly move with its size or density.

    Compare rows by plain Euclidean distance, without standardising them. Nothing is learned, so a row
    depends on its graph alone, and not on node order or the unit of weight.

    Parameters
    ----------
    {signature}
    {weight}
    {n_jobs}
    {progress}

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
        weight: Hashable | None = "weight",
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.blocks = blocks
        self.size = size
        self.node_features = node_features
        self.weight = weight
        self.n_jobs = n_jobs
        self.progress = progress

    def _rows(self) -> Signature:
        return Signature(self.blocks, self.size, self.node_features)
