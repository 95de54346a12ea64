"""Graphs to rows of named blocks: the signature and the profile."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._collections.many import check_many
from .._distances.ego.blockwise import Profile, Signature
from .._graph.core import WeightedGraph
from .._graph.typing import Graphs, PerGraph
from .._support.checks import Array
from .._support.errors import report_given, warns_once
from .._support.pickles import public
from .base import GraphTransformer


class RowTransformer(GraphTransformer):
    """A transformer that gives each graph a row of its own, and learns nothing."""

    _learns = False

    def _block_distance(self) -> Profile | Signature:
        raise NotImplementedError

    def fit(self, X: Graphs, y: PerGraph | None = None) -> Self:
        """Check the parameters. The graphs are not read, so a generator is left for `transform`.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : ignored
            It is there for scikit-learn's pipelines.
        """
        check_many(X)
        self.blocks_ = self._block_distance().blocks
        return self

    @warns_once
    def transform(self, X: Graphs) -> Array:
        """Return a row for each graph or path in X.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        """
        return self._embedded(self._block_distance(), X)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """Name each column by its block and quantile slice.

        Parameters
        ----------
        input_features : ignored
            It is there for scikit-learn's pipelines.
        """
        return np.array(self._block_distance().column_names(), object)

    def __egoembed_distance__(self) -> Any:
        has_weight = self.weight not in ("auto", "weight")
        report_given(f"{type(self).__name__} as a metric", weight=has_weight)
        return self._block_distance()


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
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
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

    def _block_distance(self) -> Signature:
        return Signature(self.blocks, self.size, self.node_features)


@public()
class EgoProfile(RowTransformer):
    """Turn each graph into its profile: a wide row of named egonet quantities.

    It suits directed, signed and two-mode graphs too.

    Nothing is learned, so a row depends on its graph alone, and not on node order or the unit of
    weight. An undirected graph has the row of its symmetric digraph. Compare rows by Euclidean
    distance as they are, or standardise them for a supervised model, as `GraphClassifier` does.

    Parameters
    ----------
    blocks : str or sequence of str, optional
        Names of blocks (see `describe_blocks`) or of families: "size", "topology", "weights",
        "direction", "sign", "sides", and "continuous" for those that hardly move when negligible
        edges go. By default, all blocks.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> star = nx.DiGraph([(0, 1), (0, 2), (0, 3)])
    >>> outwards, inwards = ee.EgoProfile("balance").fit_transform([star, star.reverse()])
    >>> bool(outwards.mean() < 0 < inwards.mean())
    True
    """

    def __init__(
        self,
        blocks: str | Sequence[str] | None = None,
        *,
        weight: Hashable | None = "auto",
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.blocks = blocks
        self.weight = weight
        self.n_jobs = n_jobs
        self.progress = progress

    def _block_distance(self) -> Profile:
        return Profile(self.blocks)

    def describe_blocks(self) -> pd.DataFrame:
        """Return a table that describes the chosen blocks.

        It has each one's families, what it is measured over, its scale, its meaning, and the
        transform under which rows hold that quantity x.
        """
        profile = self._block_distance()
        rows = {}
        for name, block in profile.layout.items():
            families = [family for family, own in profile.table.families.items() if name in own]
            rows[name] = (
                ", ".join(families),
                block.over,
                block.scale,
                block.meaning,
                block.transform.formula,
            )
        columns = ["families", "over", "scale", "meaning", "transform"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("block")
