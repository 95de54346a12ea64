"""What a distance is: the one mechanism behind every ``metric=``."""

import copy
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any, ClassVar, Protocol, Self, TypeAlias

import numpy as np

from .._collections.stream import each_graph
from .._compat import moved_from
from .._graph.batch import Batch
from .._graph.build import symmetrise
from .._graph.core import Csr, WeightedGraph, assemble
from .._graph.policy import Uses
from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing, show
from .._support.pickles import public
from .engine import Embedding, Engine, Explainer, pair_by_pair
from .findings import Feature, Findings
from .summaries import Summary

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
        Graphs are converted to suit: direction is otherwise folded with a warning, signs are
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
    tile: ClassVar[tuple[int, int]] = (16, 512)  # rows and columns of one task, for a subclass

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
        raise no_rows(title_of(self))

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
        raise no_features(title_of(self))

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
                f"{title_of(self)} has no setting {listing(sorted(unknown))}. It has {known}."
            )
        vars(self).update(vars(type(self)(**self._changed(settings))))  # a frozen dataclass too
        return self

    def __sklearn_clone__(self) -> Self:
        return copy.copy(self)

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self.get_params().items())
        return f"{type(self).__name__}({settings})"

    def _changed(self, settings: dict[str, Any]) -> dict[str, Any]:
        return self.get_params() | settings


class BuiltIn(Distance):
    """One of our own distances. It holds settings, and its engine does the work."""

    def _engine(self) -> Engine:
        raise NotImplementedError

    def _batch(self, graph: WeightedGraph) -> Batch:
        return Batch.of([symmetrise(graph, self.uses)])

    def summarize(self, graph: WeightedGraph, threads: int = 1) -> Summary:
        """Reduce one graph to what `compare` needs.

        Parameters
        ----------
        graph : WeightedGraph
            A graph that was converted to suit the distance's `uses`.
        threads : int, default=1
            The number of threads to use inside the graph.
        """
        (summary,) = self._engine().reduce(self._batch(graph), threads)
        return summary

    def compare(self, a: Summary, b: Summary) -> float:
        """Return the distance between two summaries.

        Parameters
        ----------
        a, b : dict
            What `summarize` gave for two graphs.
        """
        engine = self._engine()
        return engine.block(engine.pack([a]), engine.pack([b])).item()

    def embed(self, graph: WeightedGraph) -> Array:
        """Return the graph's row, if the distance has rows. An ego-distance gives its c.d.f.

        Parameters
        ----------
        graph : WeightedGraph
            A graph that was converted to suit the distance's `uses`.
        """
        engine = self._engine()
        if not isinstance(engine, Embedding):
            return super().embed(graph)
        return engine.rows(self._batch(graph))[0]

    def describe(self, graph: WeightedGraph) -> Any:
        """Reduce one graph to what `explain` needs.

        Parameters
        ----------
        graph : WeightedGraph
            A graph that was converted to suit the distance's `uses`.
        """
        engine = self._engine()
        if not isinstance(engine, Explainer):
            return super().describe(graph)
        return engine.descriptions(self._batch(graph))[0]

    def explain(self, a: list[Any], b: list[Any]) -> Mapping[str, float] | Findings:
        """Return each feature's part in the difference between two sets of graphs.

        Parameters
        ----------
        a, b : list
            What `describe` gave for each graph of the two sides.
        """
        engine = self._engine()
        if not isinstance(engine, Explainer):
            return super().explain(a, b)
        return engine.findings(a, b)


class PrivateDistance(BuiltIn, Engine):
    """A distance that users know only by name, and that can therefore be its own engine."""

    def _engine(self) -> Engine:
        return self

    @property
    def title(self) -> str:
        return str(self.id)

    def settings(self) -> dict[str, Any]:
        return self.get_params()


class TwoSteps(Protocol):
    """A user's distance that is no subclass of `Distance`."""

    def summarize(self, graph: WeightedGraph) -> Any: ...

    def compare(self, a: Any, b: Any) -> float: ...


MetricLike: TypeAlias = str | Distance | TwoSteps | Callable[..., float]


@dataclass(frozen=True)
class OwnDistance(Distance):
    """The adapter of a user's function, or of an object with `summarize` and `compare`."""

    metric: Any

    @property
    def uses(self) -> Uses:  # type: ignore[override]
        """What the function or object says that it uses."""
        return getattr(self.metric, "uses", ("node_labels",))

    def summarize(self, graph: WeightedGraph) -> Any:
        """Call the user's first step, if there is one."""
        return self.metric.summarize(graph) if hasattr(self.metric, "summarize") else graph

    def compare(self, a: Any, b: Any) -> float:
        """Call the user's second step."""
        return (self.metric.compare if hasattr(self.metric, "summarize") else self.metric)(a, b)


class _OwnEngine(Engine):
    """Calls the public methods of a user's distance, one graph and one pair at a time."""

    is_slow = True

    def __init__(self, distance: Distance) -> None:
        self.distance = distance

    @property
    def title(self) -> str:
        if isinstance(self.distance, OwnDistance):
            return "your metric"
        return self.distance.id or type(self.distance).__name__

    @property
    def uses(self) -> Uses:
        return self.distance.uses

    def reduce(self, batch: Batch, threads: int = 1) -> list[Any]:
        return each_graph(lambda graph, _: self.distance.summarize(graph), batch, threads)

    def pack(self, summaries: Iterable[Any]) -> list[Any]:
        return list(summaries)

    def join(self, parts: Iterable[Any]) -> list[Any]:
        return list(chain.from_iterable(parts))

    def block(self, rows: Any, columns: Any, upper: bool = False) -> Array:
        return pair_by_pair(self._checked_compare, list(rows), list(columns), upper)

    def tile_shape(self, summaries: Any) -> tuple[int, int]:
        return self.distance.tile

    def _checked_compare(self, a: Any, b: Any) -> float:
        value = self.distance.compare(a, b)
        if np.ndim(value) or np.asarray(value).dtype.kind not in "biuf" or not 0 <= value < np.inf:
            raise EgoEmbedError(
                f"your metric returned {show(value)}. Return one finite number, 0 or more."
            )
        return float(value)

    def rows(self, batch: Batch, threads: int = 1) -> Array:
        return np.array(
            each_graph(lambda graph, _: self.distance.embed(graph), batch, threads), float
        )

    def n_columns(self) -> int:
        return len(self.distance.embed(one_edge()))

    def column_names(self) -> list[str]:
        return [f"{self.title}_{column}" for column in range(self.n_columns())]


class _OwnExplainer(_OwnEngine):
    """The same, for a distance that has written the hook `explain`."""

    def descriptions(self, batch: Batch, threads: int = 1) -> list[Any]:
        return each_graph(lambda graph, _: self.distance.describe(graph), batch, threads)

    def findings(self, a: list[Any], b: list[Any]) -> Findings:
        found = self.distance.explain(a, b)
        if isinstance(found, Findings):
            return found
        features = [
            Feature(name, "", "graph", float(part), float(part)) for name, part in found.items()
        ]
        return Findings(float(self.block(a, b).mean()), features)

    def contrast(self, a: Any, b: Any) -> Findings:
        """Summaries serve only if the distance describes a graph by its summary."""
        if type(self.distance).describe is not Distance.describe:
            return Findings(np.nan, [])
        return self.findings(list(a), list(b))


def engine_of(distance: Distance) -> Engine:
    """How to run a distance on many graphs. A user's subclass runs through its own methods."""
    kind = type(distance)
    if isinstance(distance, BuiltIn) and kind.__module__.startswith("egoembed."):
        return distance._engine()  # noqa: SLF001
    return _OwnEngine(distance) if kind.explain is Distance.explain else _OwnExplainer(distance)


def title_of(distance: Distance) -> str:
    """What to call a distance in a message."""
    return engine_of(distance).title


def explainer_of(distance: Distance) -> Explainer:
    """The engine of a distance that can be explained. Any other is refused."""
    engine = engine_of(distance)
    if not isinstance(engine, Explainer):
        raise no_features(engine.title)
    return engine


def no_features(title: str) -> EgoEmbedError:
    """The error for a distance that cannot be explained."""
    return EgoEmbedError(
        f"{title} has no features to explain. Use an ego-distance, 'signature', 'profile' or a "
        "distance on edges."
    )


def embedding_of(distance: Distance) -> Embedding:
    """The rows of a distance that has any. Any other is refused."""
    engine = engine_of(distance)
    if not isinstance(engine, Embedding):
        raise no_rows(engine.title)
    return engine


def no_rows(title: str) -> EgoEmbedError:
    """The error for a distance that is none between rows."""
    return EgoEmbedError(
        f"{title} gives no row for a graph. Use 'signature', 'profile' or an ego-distance or, in a "
        "distance of your own, write embed, or summarize and compare."
    )


def one_edge() -> WeightedGraph:
    """The smallest graph with an edge, on which a distance shows the form of its summaries."""
    return assemble(Csr(np.arange(3, dtype=np.int32), np.array([1, 0], np.int32), np.ones(2)))
