"""What a distance is: the one mechanism behind every ``metric=``."""

import copy
import inspect
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol, Self, TypeAlias, runtime_checkable

import numpy as np

from .._collections.stream import FEW_GRAPHS, MOST_GRAPHS, each_graph
from .._compat import moved_from
from .._features.egonets import FeatureSource, NodeFeatures
from .._graph.batch import Batch
from .._graph.build import symmetrise
from .._graph.core import Csr, WeightedGraph, assemble
from .._graph.policy import Uses
from .._support.archive import to_json
from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing, show
from .._support.pickles import public
from .euclidean import euclidean_rows
from .summaries import Summaries, Summary


class Values(NamedTuple):
    """A feature in one graph: its values, their nodes, and the values that rank those."""

    values: Array
    places: Array | None
    robust: Array
    mass: Array | None = None  # how much each value counts, if not all the same


class Feature(NamedTuple):
    """A feature's own distance and its part of the whole.

    `bins` is the number of bins if the distance has any, and `values` holds each side's `Values`
    for each graph.
    """

    name: str
    meaning: str
    over: str
    distance: float
    part: float
    bins: int | None = None
    values: Sequence[list[Values]] = ()


class Findings(NamedTuple):
    """The distance between two sides and its features.

    A distance on shared nodes adds tables of these.
    """

    total: float
    features: list[Feature]
    edges: Any = None
    nodes: Any = None
    notes: tuple[str, ...] = ()


class Departure(NamedTuple):
    """How one graph departs from others: its distance to each, and what lies behind that."""

    distances: Array
    features: dict[str, float]
    nodes: list[Any]


__getattr__ = moved_from(__name__)


@public("egoembed.distances", versioned=False)
class Distance:
    """The base class of all distances.

    Subclass it to add your own, and pass an instance as ``metric=``.

    A distance has two steps, so that the costly one runs once for each graph. Write `summarize` and
    `compare`, or only `embed`, whose rows are then compared by Euclidean distance. `explain` is
    optional.

    Its settings are the arguments of ``__init__``, kept in attributes of the same names, as in a
    dataclass. scikit-learn can then search them as ``metric__setting``.

    Attributes
    ----------
    id : str or None
        The stable name that saved files record. Only built-in distances can be saved.
    uses : collection of str
        What it can use, of "direction", "sign", "node_identity", "node_labels" and "edge_labels".
        Graphs are converted to suit: otherwise a pair has the mean of its arcs, signs are
        refused, and attributes are not copied.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> class Senders(ee.distances.Distance):
    ...     uses = {"direction"}
    ...     def summarize(self, graph):
    ...         return (graph.weights.sum(axis=1) > 0).mean()
    ...     def compare(self, a, b):
    ...         return abs(a - b)
    >>> star = nx.DiGraph([(0, 1), (0, 2), (0, 3)])
    >>> ee.pairwise_distances([star], [star.reverse()], metric=Senders())
    array([[0.5]])
    """

    id: ClassVar[str | None] = None
    uses: ClassVar[Uses] = ()
    tile: ClassVar[tuple[int, int]] = (16, 512)  # rows and columns of the matrix in one task
    is_slow: ClassVar[bool] = True  # whether graphs are summarised one at a time
    keeps_weights: ClassVar[bool] = False  # whether a summary holds the graph's own array of these

    def summarize(self, graph: WeightedGraph) -> Any:
        """Reduce one graph to what `compare` needs. By default, that is its row from `embed`.

        Parameters
        ----------
        graph : WeightedGraph
            A graph that was converted to suit the distance's `uses`.
        """
        return np.asarray(self.embed(graph), float)

    def compare(self, a: Any, b: Any) -> float:
        """Return the distance between two summaries: symmetric, finite, and 0 or more.

        Parameters
        ----------
        a, b : object
            What `summarize` gave for two graphs.
        """
        return float(np.linalg.norm(a - b))

    def embed(self, graph: WeightedGraph) -> Array:
        """Return a row of numbers for one graph, of the same length for every graph.

        This hook is optional.

        Parameters
        ----------
        graph : WeightedGraph
            A graph that was converted to suit the distance's `uses`.
        """
        raise EgoEmbedError(
            f"{self.display_name} gives no row for a graph. Use 'signature', 'profile' or an "
            "ego-distance or, in a distance of your own, write embed, or summarize and compare."
        )

    def describe(self, graph: WeightedGraph) -> Any:
        """Reduce one graph to what `explain` needs. By default, that is its summary.

        Parameters
        ----------
        graph : WeightedGraph
            A graph that was converted to suit the distance's `uses`.
        """
        return self.summarize(graph)

    def explain(self, a: list[Any], b: list[Any]) -> Mapping[str, float] | Findings:
        """Return each feature's part in the difference between two lists of descriptions.

        This hook is optional. `egoembed.explain` calls it, and turns the parts into shares.

        Parameters
        ----------
        a, b : list
            What `describe` gave for each graph of the two sides.
        """
        raise no_features(self)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the settings by name, as a scikit-learn estimator does.

        Parameters
        ----------
        deep : ignored
            It is there for scikit-learn.
        """
        parameters = inspect.signature(type(self).__init__).parameters.values()
        names = [
            each.name
            for each in parameters
            if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        ]
        return {name: getattr(self, name) for name in names[1:] if hasattr(self, name)}

    def set_params(self, **settings: Any) -> Self:
        """Change settings in place, after checking them as the constructor does.

        Parameters
        ----------
        **settings : dict
            The new values by name.
        """
        if unknown := settings.keys() - self.get_params().keys():
            known = listing(self.get_params()) or "none"
            raise EgoEmbedError(
                f"{self.display_name} has no setting {listing(sorted(unknown))}. It has {known}."
            )
        vars(self).update(vars(type(self)(**self._changed(settings))))  # a frozen dataclass too
        return self

    def __sklearn_clone__(self) -> Self:
        return copy.copy(self)

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self.get_params().items())
        return f"{type(self).__name__}({settings})"

    def _changed(self, settings: dict[str, Any]) -> dict[str, Any]:
        """All arguments of the constructor, with these settings in the place of its own."""
        return self.get_params() | settings

    # What the library calls. Each method loops over the hooks above, and a fast distance
    # overrides it.

    @property
    def display_name(self) -> str:
        """What messages and results call this distance."""
        return self.id or type(self).__name__

    def summarize_batch(self, batch: Batch, threads: int = 1) -> Any:
        """Summarise every graph of a batch."""
        return self.pack(each_graph(lambda graph, _: self.summarize(graph), batch, threads))

    def compare_batch(self, rows: Any, columns: Any, upper: bool = False) -> Array:
        """Compare all with all. With `upper`, both begin alike and only cells j > i matter."""
        columns = list(columns)
        block = np.zeros((len(rows), len(columns)))
        for i, a in enumerate(rows):
            for j in range(i + 1 if upper else 0, len(columns)):
                block[i, j] = _checked_value(self.compare(a, columns[j]))
        return block

    def prepare(self, rows: Any, columns: Any) -> tuple[Any, Any]:
        """Two sets of summaries, in a form from which many tiles are quickly cut and compared."""
        return rows, columns

    def compare_one(self, summary: Any, others: Iterable[Any]) -> Array:
        """The distance from one summary to each of some others."""
        return self.compare_batch(self.pack([summary]), self.pack(others))[0]

    def embed_batch(self, batch: Batch, threads: int = 1) -> Array:
        """A row for every graph of a batch."""
        return np.array(each_graph(lambda graph, _: self.embed(graph), batch, threads), float)

    def describe_batch(self, batch: Batch, threads: int = 1) -> list[Any]:
        """What `explain` needs of every graph of a batch."""
        return each_graph(lambda graph, _: self.describe(graph), batch, threads)

    def pack(self, summaries: Iterable[Any]) -> Any:
        """Collect the summaries of single graphs, as `compare_batch` takes them."""
        return list(summaries)

    def n_columns(self) -> int:
        """The length of a row from `embed`."""
        return len(self.embed(one_edge()))

    def column_names(self) -> list[str]:
        """A name for each column of a row from `embed`."""
        return [f"{self.display_name}_{column}" for column in range(self.n_columns())]

    def findings(self, a: list[Any], b: list[Any]) -> Findings:
        """What `explain` gives for two lists of descriptions, in its full form."""
        found = self.explain(a, b)
        if isinstance(found, Findings):
            return found
        parts = {name: float(part) for name, part in found.items()}
        features = [Feature(name, "", "graph", part, part) for name, part in parts.items()]
        return Findings(float(self.compare_batch(a, b).mean()), features)

    def contrast(self, a: Any, b: Any) -> Findings | None:
        """The `findings` that two sets of summaries allow, if they allow any."""
        if not _overrides(self, "explain") or _overrides(self, "describe"):
            return None
        return self.findings(list(a), list(b))

    def departure(self, summary: Any, references: list[Any]) -> Departure:
        """How one summary departs from a few others."""
        distances = self.compare_one(summary, references)
        return Departure(distances, self.feature_parts(summary, references), [])

    def feature_parts(self, summary: Any, references: list[Any]) -> dict[str, float]:
        """Each feature's part in the distances from one summary to others, if there are any."""
        return {}

    def edge_categories(self) -> tuple[Hashable, ...]:
        """The edge attributes that it reads as categories, and which are thus no weights."""
        return ()

    def graphs_per_batch(self) -> int:
        """How many graphs a batch may hold."""
        return FEW_GRAPHS if self.is_slow else MOST_GRAPHS

    def check_sizes(self, sizes: Array) -> None:
        """Refuse, before any work, graphs with these numbers of nodes."""

    def check_together(self, *sides: Any) -> None:
        """Warn if the graphs with these summaries cannot be compared well."""

    def check_queries(self, queries: Any, stored: Any) -> None:
        """Refuse new graphs that cannot be compared with the stored ones."""


class Storable(Distance):
    """A built-in distance. Its summaries are named arrays, which an index or a monitor can save.

    A subclass writes either `summarize` or `summarize_batch`, and either `compare` or
    `compare_batch`.
    """

    def summarize(self, graph: WeightedGraph, threads: int = 1) -> Summary:
        """Reduce one graph to what `compare` needs.

        Parameters
        ----------
        graph : WeightedGraph
            A graph that was converted to suit the distance's `uses`.
        threads : int, default=1
            The number of threads to use inside the graph.
        """
        (summary,) = self.summarize_batch(self._batch_of(graph), threads)
        return summary

    def compare(self, a: Summary, b: Summary) -> float:
        """Return the distance between two summaries.

        Parameters
        ----------
        a, b : dict
            What `summarize` gave for two graphs.
        """
        return self.compare_batch(self.pack([a]), self.pack([b])).item()

    def pack(self, summaries: Iterable[Summary]) -> Summaries:
        return Summaries.pack(summaries)

    def saved_settings(self) -> dict[str, Any]:
        """Everything that decides the results, as plain values for a saved file."""
        return {name: to_json(value) for name, value in self.get_params().items()}

    def accepts(self, summaries: Summaries) -> bool:
        """Whether summaries from a file are sound. Kernels do not check bounds, so this must."""
        return all(summaries.segments(name).sizes.all() for name in summaries.fields)

    def _batch_of(self, graph: WeightedGraph) -> Batch:
        """One graph as a batch, without its direction unless this distance uses it."""
        return Batch.of([symmetrise(graph, self.uses)])


class RowDistance(Storable):
    """The Euclidean distance between one row for each graph, which `embed_batch` gives."""

    tile = (256, 8192)
    is_slow = False

    def embed(self, graph: WeightedGraph) -> Array:
        """Return the graph's row.

        Parameters
        ----------
        graph : WeightedGraph
            A graph that was converted to suit the distance's `uses`.
        """
        return self.embed_batch(self._batch_of(graph))[0]

    def summarize_batch(self, batch: Batch, threads: int = 1) -> Summaries:
        return Summaries.of_tables(row=self.embed_batch(batch, threads))

    def compare_batch(self, rows: Summaries, columns: Summaries, upper: bool = False) -> Array:
        return euclidean_rows(rows.table("row"), columns.table("row"))

    def accepts(self, summaries: Summaries) -> bool:
        return bool((summaries.segments("row").sizes == self.n_columns()).all())


@runtime_checkable
class FromFeatures(Protocol):
    """A distance that needs only d, c and p, so that several can share one pass over triangles."""

    @property
    def source(self) -> FeatureSource: ...

    def from_features(self, features: NodeFeatures) -> Summaries: ...


class TwoSteps(Protocol):
    """A user's distance that is no subclass of `Distance`."""

    def summarize(self, graph: WeightedGraph) -> Any: ...

    def compare(self, a: Any, b: Any) -> float: ...


MetricLike: TypeAlias = str | Distance | TwoSteps | Callable[..., float]


@dataclass(frozen=True)
class OwnDistance(Distance):
    """Calls a user's function, or the hooks of a user's object, for one graph or pair at a time."""

    metric: Any
    id = "your metric"

    @property
    def uses(self) -> Uses:  # type: ignore[override]
        """What the function or object says that it uses."""
        return getattr(self.metric, "uses", ("node_labels",))

    def summarize(self, graph: WeightedGraph) -> Any:
        return self.metric.summarize(graph) if hasattr(self.metric, "summarize") else graph

    def compare(self, a: Any, b: Any) -> float:
        return (self.metric.compare if hasattr(self.metric, "summarize") else self.metric)(a, b)

    def embed(self, graph: WeightedGraph) -> Array:
        return getattr(self.metric, "embed", super().embed)(graph)

    def describe(self, graph: WeightedGraph) -> Any:
        return getattr(self.metric, "describe", super().describe)(graph)

    def explain(self, a: list[Any], b: list[Any]) -> Mapping[str, float] | Findings:
        return getattr(self.metric, "explain", super().explain)(a, b)


def no_features(distance: Distance) -> EgoEmbedError:
    """The error for a distance that cannot be explained."""
    return EgoEmbedError(
        f"{distance.display_name} has no features to explain. Use an ego-distance, 'signature', "
        "'profile' or a distance on edges."
    )


def _overrides(distance: Distance, hook: str) -> bool:
    """Whether a distance has its own version of a method of `Distance`."""
    return getattr(type(distance), hook) is not getattr(Distance, hook)


def _checked_value(value: Any) -> float:
    """What a user's `compare` returned, as a float. Anything but a distance is refused."""
    if np.ndim(value) or np.asarray(value).dtype.kind not in "biuf" or not 0 <= value < np.inf:
        raise EgoEmbedError(
            f"your metric returned {show(value)}. Return one finite number, 0 or more."
        )
    return float(value)


def one_edge() -> WeightedGraph:
    """The smallest graph with an edge, on which a distance shows the form of its summaries."""
    return assemble(Csr(np.arange(3, dtype=np.int32), np.array([1, 0], np.int32), np.ones(2)))
