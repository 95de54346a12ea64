"""What a distance is: the one mechanism behind every ``metric=``."""

import copy
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self, TypeAlias

import numpy as np

from .._graph.build import fold
from .._graph.core import Csr, WeightedGraph, assemble
from .._graph.policy import Uses
from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing, show
from .._support.limits import MAX_DENSE_NODES, check_memory
from .._support.public import public
from .findings import Feature, Findings
from .summaries import Summaries, Summary


class Rows(Protocol):
    """A way to turn each graph into one row of numbers."""

    @property
    def uses(self) -> Uses: ...

    def _row(self, graph: WeightedGraph, threads: int = 1) -> Array: ...

    def _width(self) -> int: ...

    def _names(self) -> list[str]: ...


@public("egoembed.distances")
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
        What it can use, of "direction", "sign", "node_identity" and "node_labels". Graphs are
        converted to suit: direction is otherwise folded with a warning, signs are refused, and
        nodes' attributes are not copied.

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
    # A method from the rows d, c and p to the summary, if they are enough.
    _from_features: ClassVar[Any] = None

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
            f"{self._title()} gives no row for a graph. Use 'signature', 'profile' or an "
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
        """Return each named feature's part in the difference between two lists of what `describe`
        gave.

        This hook is optional. `egoembed.explain` calls it, and turns the parts into shares.

        Parameters
        ----------
        a, b : list
            What `describe` gave for each graph of the two sides.
        """
        raise EgoEmbedError(
            f"{self._title()} has no features to explain. Use an ego-distance, 'signature', "
            "'profile' or a distance on edges."
        )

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
                f"{self._title()} has no setting {listing(sorted(unknown))}. It has {known}."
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

    def _title(self) -> str:
        """What to call it in a message."""
        return self.id or type(self).__name__

    def _summarize(self, graph: WeightedGraph, threads: int) -> Any:
        return self.summarize(graph)

    def _pack(self, summaries: Iterable[Any]) -> Any:
        return list(summaries)

    def _join(self, parts: list[Any]) -> Any:
        """Join what `_pack` gave, or slices of it."""
        return [summary for part in parts for summary in part]

    def _block(self, rows: Any, columns: Any, upper: bool) -> Array:
        """Compare all with all.

        With `upper`, `columns` starts with `rows` and only cells j > i matter.
        """
        return pair_by_pair(self._checked_compare, rows, columns, upper)

    def _checked_compare(self, a: Any, b: Any) -> float:
        value = self.compare(a, b)
        if np.ndim(value) or np.asarray(value).dtype.kind not in "biuf" or not 0 <= value < np.inf:
            raise EgoEmbedError(
                f"your metric returned {show(value)}. Return one finite number, 0 or more."
            )
        return float(value)

    def _departure(
        self, summary: Any, references: list[Any]
    ) -> tuple[dict[str, float], list[Any] | None]:
        """Each feature's part in how a summary departs from others, and the nodes behind it if
        summaries tell.
        """
        return {}, None

    def _can_explain(self) -> bool:
        return type(self).explain is not Distance.explain

    def _findings(self, a: list[Any], b: list[Any]) -> Findings:
        found = self.explain(a, b)
        if isinstance(found, Findings):
            return found
        features = [
            Feature(name, "", "graph", float(part), float(part)) for name, part in found.items()
        ]
        return Findings(float(self._block(a, b, False).mean()), features)

    def _rows(self, normalize: bool = False, n_components: int | None = None) -> Rows:
        """The rows that belong to this distance."""
        if normalize or n_components is not None:
            raise EgoEmbedError(
                "only an ego-distance takes --normalize or --components. Choose --metric dcp, say."
            )
        return self

    def _row(self, graph: WeightedGraph, threads: int = 1) -> Array:
        return np.asarray(self.embed(graph), float)

    def _width(self) -> int:
        return len(self._row(one_edge()))

    def _names(self) -> list[str]:
        return [f"{self._title()}_{column}" for column in range(self._width())]

    def _settings(self) -> dict[str, Any]:
        """Everything that decides the results, as plain values."""
        return self.get_params()

    def _check_size(self, sizes: Iterable[int]) -> None:
        """Refuse, before any work, graphs with these numbers of nodes."""


class TwoSteps(Protocol):
    """A user's distance that is no subclass of `Distance`."""

    def summarize(self, graph: WeightedGraph) -> Any: ...

    def compare(self, a: Any, b: Any) -> float: ...


MetricLike: TypeAlias = str | Distance | TwoSteps | Callable[..., float]


class ArrayDistance(Distance):
    """A distance whose summaries are named arrays, which are packed end to end and can be saved."""

    def summarize(self, graph: WeightedGraph, threads: int = 1) -> Summary:
        """Reduce one graph to what `compare` needs.

        Parameters
        ----------
        graph : WeightedGraph
            A graph that was converted to suit the distance's `uses`.
        threads : int, default=1
            The number of threads to use inside the graph.
        """
        return self._reduce(fold(graph, self.uses), threads)

    def compare(self, a: Summary, b: Summary) -> float:
        """Return the distance between two summaries.

        Parameters
        ----------
        a, b : object
            What `summarize` gave for two graphs.
        """
        return float(self._block(self._pack([a]), self._pack([b]), False)[0, 0])

    def _reduce(self, graph: WeightedGraph, threads: int) -> Summary:
        raise NotImplementedError

    def _summarize(self, graph: WeightedGraph, threads: int) -> Any:
        return self.summarize(graph, threads)

    def _pack(self, summaries: Iterable[Summary]) -> Summaries:
        return Summaries.pack(summaries)

    def _join(self, parts: list[Summaries]) -> Summaries:
        return Summaries.joined(parts)

    def _block(self, rows: Summaries, columns: Summaries, upper: bool) -> Array:
        return pair_by_pair(self.compare, rows.unpack(), columns.unpack(), upper)

    def _accepts(self, summaries: Summaries) -> bool:
        """Whether stored summaries are sound. Kernels do not check bounds, so this must."""
        return all((np.diff(offsets) > 0).all() for _, offsets in summaries.fields.values())


class VectorDistance(ArrayDistance):
    """The Euclidean distance between one row for each graph."""

    tile = (256, 32768)

    def embed(self, graph: WeightedGraph) -> Array:
        """Return the graph's row.

        Parameters
        ----------
        graph : WeightedGraph
            A graph that was converted to suit the distance's `uses`.
        """
        return self.summarize(graph)["row"]

    def _row(self, graph: WeightedGraph, threads: int = 1) -> Array:
        raise NotImplementedError

    def _reduce(self, graph: WeightedGraph, threads: int) -> Summary:
        return {"row": self._row(graph, threads)}

    def _block(self, rows: Summaries, columns: Summaries, upper: bool) -> Array:
        from scipy.spatial.distance import cdist

        return cdist(rows.table("row"), columns.table("row"))

    def _accepts(self, summaries: Summaries) -> bool:
        return bool((np.diff(summaries.fields["row"][1]) == self._width()).all())


@dataclass(frozen=True)
class OwnDistance(Distance):
    """The adapter of a user's function of two graphs, or of an object with `summarize` and
    `compare`.
    """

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

    def _title(self) -> str:
        return "your metric"


def one_edge() -> WeightedGraph:
    """The smallest graph with an edge, on which a distance shows the form of its summaries."""
    return assemble(Csr(np.arange(3, dtype=np.int32), np.array([1, 0], np.int32), np.ones(2)))


def pair_by_pair(
    compare: Callable[[Any, Any], float], rows: list[Any], columns: list[Any], upper: bool
) -> Array:
    """Fill a block with one call for each pair."""
    block = np.zeros((len(rows), len(columns)))
    for i, a in enumerate(rows):
        for j in range(i + 1 if upper else 0, len(columns)):
            block[i, j] = compare(a, columns[j])
    return block


def check_dense(method: str, sizes: Iterable[int], copies: float) -> None:
    """Refuse graphs too large for a method that holds `copies` float64 matrices of N x N."""
    n = max(sizes, default=0)
    cure = "Use a cheaper metric, such as 'signature' or 'dcp'."
    if n > MAX_DENSE_NODES:
        raise EgoEmbedError(
            f"{method} holds an N x N matrix and takes up to {MAX_DENSE_NODES:,} nodes, not "
            f"{n:,}. {cure}"
        )
    check_memory(copies * 8 * n * n, f"{method} on {n:,} nodes", cure)
