"""The transformers, which turn each graph into a row: its c.d.f., blocks, edges or distances."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin
from sklearn.utils.validation import check_is_fitted

from .._collections.many import GraphInfos, check_many
from .._distances.base import MetricLike
from .._distances.ego.blockwise import Profile, Signature
from .._distances.ego.cdf_rows import CdfRows, check_euclidean
from .._distances.ego.distance import Ego
from .._distances.matrix import Summarized, summarize, summarize_queries
from .._distances.precomputed import Span
from .._distances.shared_nodes.pairs import Arcs, read_arcs, united_space
from .._features.egonets import MemoryLike
from .._graph.core import WeightedGraph, check_bare_sizes
from .._graph.policy import Policy
from .._graph.typing import Graphs, PerGraph
from .._support.checks import Array, Seed, check_memory, choice
from .._support.errors import EgoEmbedError, report_given, warns_once
from .._support.pickles import public
from .base import GraphTransformer, configured_distance

_MATRICES_HELD = 5  # the distances, the inner products, and the eigensolver's work


@public()
class EgoNetEmbedder(GraphTransformer):
    """Turn each graph into the c.d.f. of its nodes' egonet features. Only "span" learns anything.

    Parameters
    ----------
    metric : {"d", "c", "p", "cp", "dc", "dp", "dcp", "sum"}, default="dcp"
        The row is the flattened c.d.f., in C order with axes in the order of these letters; for
        "sum", the three one-feature c.d.f.s in a row.
    delta : float, default=0.01
        The width of a bin. A "dcp" row has ``delta ** -3`` columns: 8 MB a graph by default.
    normalize : bool, default=False
        Scale rows so that their Euclidean distance is the ego-distance. Otherwise use `EgoMetric`.
    n_components : int or "span", optional
        "span" gives the coordinates of the normalised row in the span of the fitted graphs, from
        their distances and with no grid. Distances among those graphs are exact, and a new graph
        has them in the exact order of nearness. A number gives that many leading coordinates in a
        fixed cosine basis, whose distance never exceeds the exact one; a smaller number gives the
        first columns of a larger.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    sample_size : int, optional
        Measure only this many random nodes of each larger graph.
    random_state : int, Generator, RandomState or None, default=0
        The seed of those samples. With None, every call draws anew.
    memory : str or joblib.Memory, optional
        A folder in which the node features of large graphs are kept, so that a search computes them
        once.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Attributes
    ----------
    seed_ : int or None
        The seed of the node samples, fixed by `fit`.
    n_components_ : int
        With "span", the number of columns, which is below the number of fitted graphs.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> ee.EgoNetEmbedder("d", delta=0.25).fit_transform([nx.star_graph(3), nx.cycle_graph(5)])
    array([[0.75, 0.75, 0.75, 1.  ],
           [1.  , 1.  , 1.  , 1.  ]])
    >>> stars = [nx.star_graph(n) for n in (3, 5, 9)]
    >>> ee.EgoNetEmbedder(n_components="span").fit_transform(stars).shape
    (3, 2)
    """

    def __init__(
        self,
        metric: str = "dcp",
        delta: float = 0.01,
        normalize: bool = False,
        n_components: int | str | None = None,
        *,
        weight: Hashable | None = "auto",
        sample_size: int | None = None,
        random_state: Seed = 0,
        memory: MemoryLike = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.metric = metric
        self.delta = delta
        self.normalize = normalize
        self.n_components = n_components
        self.weight = weight
        self.sample_size = sample_size
        self.random_state = random_state
        self.memory = memory
        self.n_jobs = n_jobs
        self.progress = progress

    def _ego(self, seed: Seed) -> Ego:
        """The ego-distance of the parameters, with this seed for its samples if one is fixed."""
        if seed is None:
            seed = self.random_state
        return Ego(self.metric, self.delta, self.sample_size, seed, self.memory)

    @property
    def _learns(self) -> bool:  # type: ignore[override]
        return isinstance(self.n_components, str)

    def _full_rows(self, seed: Seed) -> CdfRows:
        """What embeds graphs as whole or compact c.d.f.s, which checks the parameters."""
        return self._ego(seed).cdf_rows(self.normalize, self.n_components)  # type: ignore[arg-type]

    @warns_once
    def fit(self, X: Graphs, y: PerGraph | None = None) -> Self:
        """Check the parameters.

        Except for "span", the graphs are not read, so a generator is left for `transform`.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : ignored
            It is there for scikit-learn's pipelines.
        """
        if self._learns:
            self._fit_span(X)
            return self
        check_many(X)
        self._entrance: Policy | None = None
        self.seed_ = self._ego(None).saved_settings()["random_state"]
        self._full_rows(self.seed_)
        return self

    def _fit_span(self, X: Any) -> tuple[GraphInfos, Array]:
        """Find the axes that the graphs span. Return what is known of those, and their matrix."""
        choice("n_components", self.n_components, ["span"])
        ego = self._ego(None)
        check_euclidean(ego.metric)
        found = summarize(ego, X, self._fit_run(), _MATRICES_HELD)
        if len(found.infos) < 2:
            raise EgoEmbedError(
                "one graph spans nothing. Fit n_components='span' on two graphs or more."
            )
        distances = found.matrix()
        self._remember(found)
        self._summaries = found.summaries
        self._span = Span.of(distances)
        self.seed_ = ego.saved_settings()["random_state"]
        self.n_components_ = self._span.axes.shape[1]
        return found.infos, distances

    @warns_once
    def fit_transform(self, X: Graphs, y: PerGraph | None = None) -> Array:
        """Fit, and return a row for each graph or path in X, reading each once.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : ignored
            It is there for scikit-learn's pipelines.
        """
        if not self._learns:
            return self.fit(X).transform(X)
        infos, distances = self._fit_span(X)
        return self._named(self._span.rows(distances), infos, X)

    @warns_once
    def transform(self, X: Graphs) -> Array:
        """Return a row for each graph or path in X.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        """
        if self._learns:
            check_is_fitted(self, "n_components_")
            found = summarize(self._distance, X, self._run())
            return self._named(self._span.rows(found.matrix(self._summaries)), found.infos, X)
        return self._embedded(self._full_rows(getattr(self, "seed_", None)), X)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """Name each column by its bins, such as ``d3_c0_p99``, by its cosine modes, or by its axis.

        Parameters
        ----------
        input_features : ignored
            It is there for scikit-learn's pipelines.
        """
        if self._learns:
            check_is_fitted(self, "n_components_")
            return np.array([f"span{axis}" for axis in range(self.n_components_)], object)
        return np.array(self._full_rows(0).column_names(), object)


class RowTransformer(GraphTransformer):
    """A transformer that gives each graph a row of its own, and learns nothing."""

    _learns = False

    def _block_distance(self) -> Profile | Signature:
        """The distance whose rows this transformer gives."""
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


_MOST_NODES_FOR_ALL_PAIRS = 1000


@public()
class EdgeVectorizer(GraphTransformer):
    """Turn graphs on the same nodes into rows, with a column for each pair's weight.

    Nodes are matched by name. If a fitted graph is directed, each direction has its own column;
    otherwise a pair has the mean of its arcs. Loops have columns if a fitted graph has any.
    Beyond 1,000 nodes, only the pairs that some fitted graph joins get a column. Edges without a
    column are left out.

    Parameters
    ----------
    sparse_output : bool, default=False
        Return a SciPy CSR array instead of a dense one.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Attributes
    ----------
    nodes_ : list
        The labels of all fitted graphs' nodes.
    pairs_ : list of tuple
        The source and target of each column.

    Examples
    --------
    >>> import egoembed as ee
    >>> graphs = [ee.as_graph([("a", "b", 1), ("b", "c", 2)])]
    >>> graphs += [ee.as_graph([("c", "b", 5), ("a", "c", 3)])]
    >>> ee.EdgeVectorizer().set_output(transform="pandas").fit_transform(graphs)
       a -- b  a -- c  b -- c
    0     1.0     0.0     2.0
    1     0.0     3.0     5.0
    """

    def __init__(
        self,
        *,
        sparse_output: bool = False,
        weight: Hashable | None = "auto",
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.sparse_output = sparse_output
        self.weight = weight
        self.n_jobs = n_jobs
        self.progress = progress

    def _fit(self, X: Any) -> tuple[GraphInfos, list[Arcs]]:
        """Choose the columns. Return what is known of the graphs, and their arcs."""
        run = self._fit_run()
        infos, graphs = read_arcs(X, run)
        self._entrance = run.policy.fitted_to(infos.traits)
        space = united_space(graphs)
        self._space = (
            space.with_all_pairs() if len(space.nodes) <= _MOST_NODES_FOR_ALL_PAIRS else space
        )
        self._bare = [
            Arcs(graph.nodes, graph.cells[:0], graph.values[:0], bare=True)
            for graph in graphs
            if graph.bare
        ][:1]
        self.nodes_ = space.nodes
        self.weight_ = self.weight
        return infos, graphs

    @property
    def pairs_(self) -> list[tuple[Hashable, Hashable]]:
        """The source and target of each column."""
        return list(zip(*self._space.end_labels(), strict=True))

    def _rows(self, infos: GraphInfos, graphs: list[Arcs], X: Any) -> Any:
        """The output for the graphs of X, which were converted to these arcs."""
        rows = self._space.rows(graphs)
        if self.sparse_output:
            return rows
        check_memory(
            8.0 * rows.shape[0] * rows.shape[1],
            f"{rows.shape[1]:,} columns",
            "Set sparse_output=True.",
        )
        return self._named(rows.toarray(), infos, X)

    @warns_once
    def fit(self, X: Graphs, y: PerGraph | None = None) -> Self:
        """Learn the nodes of the graphs or paths in X.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : ignored
            It is there for scikit-learn's pipelines.
        """
        self._fit(X)
        return self

    @warns_once
    def fit_transform(self, X: Graphs, y: PerGraph | None = None) -> Any:
        """Fit, and return the rows of X, reading each graph once.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : ignored
            It is there for scikit-learn's pipelines.
        """
        return self._rows(*self._fit(X), X)

    @warns_once
    def transform(self, X: Graphs) -> Any:
        """Return a row for each graph or path in X.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        """
        check_is_fitted(self)
        infos, graphs = read_arcs(X, self._run())
        check_bare_sizes({len(graph.nodes) for graph in (*self._bare, *graphs) if graph.bare})
        self._space.check_known(graphs)
        return self._rows(infos, graphs, X)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """Name each column by its two nodes, as ``a -- b`` or, with direction, ``a -> b``.

        Parameters
        ----------
        input_features : ignored
            It is there for scikit-learn's pipelines.
        """
        check_is_fitted(self)
        return np.array(self._space.names(), object)


@public()
class GraphDistance(ClassNamePrefixFeaturesOutMixin, GraphTransformer):
    """Turn each graph into its distances from the fitted graphs.

    They suit any later step with ``metric="precomputed"``.

    Only summaries of the fitted graphs are kept, so ego-distances need no grid at any `delta`.

    Parameters
    ----------
    metric : str, Distance or callable, default="auto"
        "auto" compares edges if the graphs share their nodes, and otherwise profiles. Or a name
        such as "dcp" or "signature", a `distances.Distance`, or a function of two graphs.
    delta : float, optional
        The width of an ego-distance's bins, if not 0.01. With it, the metric "auto" is "dcp".
    kernel : bool, default=False
        Return exp(-D / `scale_`) instead of D, for ``SVC(kernel="precomputed")``.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    sample_size : int, optional
        Measure only this many random nodes of each larger graph.
    random_state : int, Generator, RandomState or None, default=0
        The seed of those samples. With None, every call draws anew.
    memory : str or joblib.Memory, optional
        A folder in which the node features of large graphs are kept, so that a search computes them
        once.
    n_jobs : int, optional
        The number of cores to use, or -1 for all. Results do not depend on it.
    progress : bool, default=False
        Whether to show a progress bar on standard error.

    Attributes
    ----------
    metric_ : str
        The name of the distance that was used.
    names_ : list
        The fitted graphs' names, or their positions.
    scale_ : float or None
        With `kernel`, the median distance between fitted graphs (of those above 0, if most are 0).

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> from sklearn.neighbors import KNeighborsClassifier
    >>> from sklearn.pipeline import make_pipeline
    >>> model = make_pipeline(ee.GraphDistance(), KNeighborsClassifier(1, metric="precomputed"))
    >>> model.fit([nx.star_graph(9), nx.cycle_graph(9)], [0, 1]).predict([nx.cycle_graph(50)])
    array([1])
    """

    def __init__(
        self,
        metric: MetricLike = "auto",
        delta: float | None = None,
        kernel: bool = False,
        *,
        weight: Hashable | None = "auto",
        sample_size: int | None = None,
        random_state: Seed = 0,
        memory: MemoryLike = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.metric = metric
        self.delta = delta
        self.kernel = kernel
        self.weight = weight
        self.sample_size = sample_size
        self.random_state = random_state
        self.memory = memory
        self.n_jobs = n_jobs
        self.progress = progress

    def _fit(self, X: Any, needs_matrix: bool) -> tuple[Array, Summarized]:
        """Summarise the graphs. Also return their matrix, which is empty if it is not needed."""
        found = summarize(configured_distance(self), X, self._fit_run(), int(needs_matrix))
        matrix = found.matrix() if needs_matrix else np.empty((0, 0))
        self._remember(found)
        self.distance_ = found.distance
        self._summaries = found.summaries
        self._n_features_out = len(found.infos)
        self.scale_ = _median_distance(matrix) if self.kernel else None
        return matrix, found

    def _finish(self, matrix: Array, found: Summarized, X: Any) -> Array:
        """The output for the graphs of X: their distances, or the kernel of those."""
        rows = matrix if self.scale_ is None else np.exp(-matrix / self.scale_)
        return self._named(rows, found.infos, X)

    @warns_once
    def fit(self, X: Graphs, y: PerGraph | None = None) -> Self:
        """Summarise the graphs or paths in X.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : ignored
            It is there for scikit-learn's pipelines.
        """
        self._fit(X, self.kernel)
        return self

    @warns_once
    def fit_transform(self, X: Graphs, y: PerGraph | None = None) -> Array:
        """Fit, and return the square matrix of X, reading each graph once.

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        y : ignored
            It is there for scikit-learn's pipelines.
        """
        return self._finish(*self._fit(X, True), X)

    @warns_once
    def transform(self, X: Graphs) -> Array:
        """Return an array of shape (len(X), number of fitted graphs).

        Parameters
        ----------
        X : iterable of graphs or paths
            Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series
            name them.
        """
        check_is_fitted(self)
        found = summarize_queries(self.distance_, X, self._run(), self._summaries)
        return self._finish(found.matrix(self._summaries), found, X)


def _median_distance(matrix: Array) -> float:
    """The median over the pairs, or over those above 0 if most are equal. It is 1 if all are."""
    pairs = matrix[np.triu_indices(len(matrix), 1)]
    return float(np.median(pairs) or np.median(pairs[pairs > 0])) if pairs.any() else 1.0
