"""Drawings of one graph, and of what changed between two."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path

from .._collections.stream import one_graph, two_graphs
from .._distances.precomputed import Span
from .._distances.shared_nodes.edges import kinds_of_change
from .._distances.shared_nodes.pairs import PairSpace, arcs_of
from .._graph.batch import sides_of
from .._graph.core import NodePlaces, WeightedGraph, edges_of
from .._graph.policy import Policy
from .._graph.typing import GraphLike
from .._support.checks import Array, Seed, root_seed, whole_number
from .._support.errors import EgoEmbedError, listing, show, warns_once
from ._style import COLOURS, GREY, Colouring, axes, legend, plain

_EDGES_FOR_A_NODE = 4
_MOST_EDGES = 900
_FEWEST_LEFT_OUT = 120  # a graph with up to so many edges is always drawn whole
_MOST_PLACED_NODES = 450  # above this, nodes without a drawn edge are left out
_MOST_NAMED = 40
_NAMED_HUBS = 10
_ALWAYS_NAMED = 3
_POSITIVE = "#4D4D4D"
_NEGATIVE = COLOURS[1]
_NEGATIVE_PULL = 0.05
_SIDE_MARKERS = "os"
_LOOKS: dict[str, tuple[str, Any]] = {
    "lost": (COLOURS[1], "--"),
    "weaker": (COLOURS[4], ":"),
    "gained": (COLOURS[0], "-"),
    "stronger": (COLOURS[5], "-."),
    "changed sign": (COLOURS[3], (0, (6, 1.5, 1, 1.5, 1, 1.5))),
    "unchanged": (GREY, "-"),
}
Positions: TypeAlias = Mapping[Any, ArrayLike] | pd.DataFrame | ArrayLike


class _Edges(NamedTuple):
    tails: Array
    heads: Array
    weights: Array

    def take(self, which: Array) -> _Edges:
        return _Edges(*(column[which] for column in self))


@warns_once
def network(
    graph: GraphLike,
    *,
    color: Hashable | pd.Series | Mapping[Any, Any] | None = None,
    size: Hashable | pd.Series | Mapping[Any, Any] | None = None,
    max_edges: int | None = None,
    names: bool | int | Iterable[Hashable] = True,
    pos: Positions | None = None,
    random_state: Seed = 0,
    weight: Hashable | None = "auto",
    ax: Axes | None = None,
) -> Axes:
    """Draw a graph, with its weights, signs, directions and sides.

    Stronger edges are wider and darker, negative ones are red and dashed, and arcs have arrows. The
    two sides of a two-mode graph are circles and squares. Of a dense or large graph only the
    strongest edges are drawn, and a caption says so.

    Parameters
    ----------
    graph : graph or path
        A NetworkX or igraph graph, a matrix, a table of edges, a `WeightedGraph`, or the path of a
        file.
    color : column name, Series or dict, optional
        What colours the nodes: a column of ``node_data``, or values by node name. Classes get a
        legend, and a quantity gets a colour bar.
    size : column name, Series or dict, optional
        The quantity that sizes the nodes. By default, it is their strength.
    max_edges : int, optional
        The most edges to draw. By default, four for each node, from 120 to 900.
    names : bool, int or list of nodes, default=True
        Which nodes to name. True names all of up to 40, and otherwise the largest few. A number
        names so many of the largest.
    pos : dict, DataFrame or array, optional
        Two coordinates for each node, by name or in order, as NetworkX's layouts give them.
    random_state : int, Generator or RandomState, default=0
        The seed of the layout.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    ax : Axes, optional
        Where to draw. By default, a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> ax = ee.plot.network(nx.karate_club_graph(), color="club")
    """
    checked = one_graph(graph, Policy(weight), ("direction", "sign", "node_labels"))
    colours = _node_values(checked, color, "color")
    sizes = _node_values(checked, size, "size")
    edges = _Edges(*edges_of(checked))
    strength, edges = _strongest_first(edges, checked.n_nodes)
    n_drawn = min(_most_edges(checked.n_nodes, max_edges), checked.n_edges)
    shown, points = _placed(
        checked.n_nodes, edges, n_drawn, root_seed(random_state), _given(pos, checked.nodes)
    )
    ax = axes(ax, (7.2, 6))
    areas = np.zeros(checked.n_nodes)
    areas[shown] = _areas(strength[shown] if sizes is None else _quantity(sizes)[shown], ax)
    weakest_first = edges.take(np.arange(n_drawn)[::-1])
    keys = _draw_edges(ax, weakest_first, points, areas, checked.is_directed())
    keys |= _draw_nodes(ax, shown, points, areas, colours, sides_of(checked))
    if keys:
        legend(ax, list(keys.values()), keys, outside=True)
    _name_nodes(
        ax, checked.nodes, shown[np.argsort(-areas[shown], kind="stable")], points, areas, names
    )
    return _finished(ax, plain(checked.name or "", 60), _caption(checked, n_drawn, len(shown)))


@warns_once
def difference(
    a: GraphLike,
    b: GraphLike,
    *,
    max_edges: int | None = None,
    names: bool | int | Iterable[Hashable] = True,
    pos: Positions | None = None,
    random_state: Seed = 0,
    weight: Hashable | None = "auto",
    ax: Axes | None = None,
) -> Axes:
    """Draw two graphs on one layout, and show what changed from the first to the second.

    Lost and weaker edges are orange and broken, gained and stronger ones blue, and those that
    changed sign purple. Wider lines are larger changes, and loops are not drawn. Nodes are matched
    by name. A node is larger the more its edges changed, and a triangle if only one graph has it.
    Of large graphs only the largest changes are drawn.

    Parameters
    ----------
    a, b : graph or path
        The graphs before and after. If their nodes have other names, pass the ``aligned`` graph of
        `match_nodes` as b.
    max_edges : int, optional
        The most edges to draw. By default, four for each node, from 120 to 900.
    names : bool, int or list of nodes, default=True
        Which nodes to name. True names all of up to 40, and otherwise the few that changed most. A
        number names so many of those.
    pos : dict, DataFrame or array, optional
        Two coordinates for each node, by name or in order, as NetworkX's layouts give them.
    random_state : int, Generator or RandomState, default=0
        The seed of the layout.
    weight : hashable or None, default="auto"
        The edge attribute or column that holds the weights. With None, every edge weighs 1.
    ax : Axes, optional
        Where to draw. By default, a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> novel = nx.les_miserables_graph()
    >>> ax = ee.plot.difference(novel, nx.restricted_view(novel, ["Javert"], []))
    """
    pair = two_graphs(a, b, Policy(weight), ("direction", "sign"))
    graphs = arcs_of(pair)
    space = PairSpace(graphs, folded=not any(graph.directed for graph in graphs))
    n_nodes = len(space.nodes)
    tails, heads = space.ends()
    first, second = space.table(graphs)[:, tails != heads]
    gaps = np.abs(second / 2 - first / 2) * ~np.isclose(first, second, rtol=1e-12, atol=0)
    edges = _Edges(
        tails[tails != heads], heads[tails != heads], np.maximum(abs(first), abs(second))
    )
    changes = np.where(gaps > 0, kinds_of_change(first, second), "unchanged")
    changed = np.bincount(np.append(edges.tails, edges.heads), np.tile(gaps, 2), n_nodes)
    order = np.lexsort((-edges.weights, -gaps))
    n_drawn = min(_most_edges(n_nodes, max_edges), len(order))
    seed = root_seed(random_state)
    shown, points = _placed(n_nodes, edges.take(order), n_drawn, seed, _given(pos, space.nodes))

    ax = axes(ax, (8.4, 6.2))
    areas = np.zeros(n_nodes)
    areas[shown] = _areas(changed[shown], ax)
    drawn = order[:n_drawn][::-1]
    relative = np.zeros(n_drawn)
    is_changed = gaps[drawn] > 0
    relative[is_changed] = 0.2 + 0.8 * _relative(gaps[drawn][is_changed])
    looks = [_LOOKS[change] for change in changes[drawn]]
    _draw_lines(ax, edges.take(drawn), points, areas, not space.folded, relative, looks)
    keys = {
        f"{change} ({np.sum(changes == change):,})": Line2D([], [], color=colour, linestyle=dashes)
        for change, (colour, dashes) in _LOOKS.items()
        if change in changes
    }
    in_a, in_b = (np.isin(np.arange(n_nodes), space.places(graph.nodes)) for graph in graphs)
    for title, members, marker, colour in (
        ("in both", in_a & in_b, "o", _POSITIVE),
        ("only in a", ~in_b, "v", _LOOKS["lost"][0]),
        ("only in b", ~in_a, "^", _LOOKS["gained"][0]),
    ):
        if members.any():
            _draw_markers(ax, shown[members[shown]], points, areas, colour, marker)
            keys[f"{title} ({members.sum():,})"] = _key(marker, colour)
    legend(ax, list(keys.values()), keys, outside=True)
    by_change = shown[np.argsort(-changed[shown], kind="stable")]
    if names is True and len(shown) > _MOST_NAMED:
        by_change = by_change[changed[by_change] > 0]
    _name_nodes(ax, space.nodes, by_change, points, areas, names)
    titles = [
        f"{letter} ({plain(name)})" if name else letter
        for letter, name in zip("ab", pair.names, strict=True)
    ]
    caption = (
        ""
        if n_drawn == len(order)
        else f"{n_drawn:,} of {len(order):,} edges are drawn: those that changed most"
    )
    return _finished(ax, "From {} to {}".format(*titles), caption)


def _finished(ax: Axes, title: str, caption: str) -> Axes:
    ax.set(xticks=[], yticks=[], frame_on=False, title=title)
    ax.set_xlabel(caption, color=GREY, fontsize="small")
    ax.margins(0.06)
    ax.set_aspect("equal", adjustable="datalim")
    return ax


def _given(pos: Positions | None, nodes: Sequence[Hashable]) -> Array | None:
    """The caller's coordinates in the order of the nodes, if there are any."""
    if pos is None:
        return None
    if isinstance(pos, pd.DataFrame):
        pos = dict(zip(pos.index, pos.to_numpy(), strict=True))
    if isinstance(pos, Mapping):
        place_of = NodePlaces(list(pos))
        if missing := [node for node in nodes if place_of[node] < 0]:
            raise EgoEmbedError(f"pos has no place for {listing(missing, 4)}. Give every node one.")
        pos = np.array(list(pos.values()))[[place_of[node] for node in nodes]]
    points = np.asarray(pos, float)
    if points.shape != (len(nodes), 2) or not np.isfinite(points).all():
        raise EgoEmbedError(f"pos must hold two finite numbers for each of {len(nodes):,} nodes.")
    return points


def _node_values(graph: WeightedGraph, given: Any, argument: str) -> pd.Series | None:
    """A value for each node, in order. One that is not given is missing."""
    if given is None:
        return None
    if isinstance(given, Mapping):
        given = pd.Series(list(given.values()), pd.Index(list(given), tupleize_cols=False))
    if not isinstance(given, pd.Series):
        return _column_or_list(graph, given, argument)
    if not given.index.is_unique:
        raise EgoEmbedError(f"{argument} names a node twice. Give one value for each.")
    rows = given.index.get_indexer(pd.Index(list(graph.nodes), tupleize_cols=False))
    if (rows < 0).all():  # the egonets of a graph are named by their egos' text
        rows = given.index.map(str).get_indexer([str(node) for node in graph.nodes])
    if (rows < 0).all():
        raise EgoEmbedError(
            f"{argument} names none of the nodes ({listing(given.index, 3)} against "
            f"{listing(graph.nodes, 3)}). Index it by node name."
        )
    return given.reset_index(drop=True).reindex(rows).reset_index(drop=True)


def _column_or_list(graph: WeightedGraph, given: Any, argument: str) -> pd.Series:
    if np.ndim(given) == 1 and not isinstance(given, tuple):
        if len(given) != graph.n_nodes:
            raise EgoEmbedError(
                f"{argument} has {len(given)} values for {graph.n_nodes} nodes. Give one for each."
            )
        return pd.Series(given)
    table = graph.node_data
    if not isinstance(given, Hashable) or given not in table.columns:
        raise EgoEmbedError(
            f"{argument} {show(given)} is no column of node_data, which has "
            f"{listing(table.columns) or 'none'}. Choose one, or pass a Series by node."
        )
    return table[given].reset_index(drop=True)


def _quantity(values: pd.Series) -> Array:
    if not pd.api.types.is_numeric_dtype(values):
        raise EgoEmbedError("size must hold numbers. For classes, use color.")
    return values.to_numpy(float, na_value=np.nan)


def _strongest_first(edges: _Edges, n_nodes: int) -> tuple[Array, _Edges]:
    """The nodes' strengths, and the sorted edges. Of equal ones, those between hubs come first."""
    magnitudes = np.abs(edges.weights) / np.abs(edges.weights).max(initial=1e-300)
    ends = np.append(edges.tails, edges.heads)
    strength = np.bincount(ends, np.tile(magnitudes, 2), n_nodes)
    weaker_end = np.minimum(strength[edges.tails], strength[edges.heads])
    return strength, edges.take(np.lexsort((-weaker_end, -magnitudes)))


def _most_edges(n_nodes: int, max_edges: int | None) -> int:
    if max_edges is not None:
        return whole_number("max_edges", max_edges)
    return min(max(_EDGES_FOR_A_NODE * n_nodes, _FEWEST_LEFT_OUT), _MOST_EDGES)


def _placed(
    n_nodes: int, edges: _Edges, n_drawn: int, seed: int, given: Array | None
) -> tuple[Array, Array]:
    """The nodes to show, and the place of each node. `edges` come strongest first.

    In a graph that is shown with all its nodes, each one's strongest edge also holds it in place.
    """
    if given is not None:
        return np.arange(n_nodes), given
    pulling = np.arange(n_drawn)
    if n_nodes <= _MOST_PLACED_NODES:
        shown = np.arange(n_nodes)
        _, firsts = np.unique(np.column_stack([edges.tails, edges.heads]), return_index=True)
        pulling = np.union1d(pulling, firsts // 2)
    elif n_drawn:
        shown = np.union1d(edges.tails[pulling], edges.heads[pulling])
    else:
        shown = np.arange(_MOST_PLACED_NODES)
    tails, heads, weights = edges.take(pulling)
    pulls = np.where(weights < 0, _NEGATIVE_PULL, 0.3 + 0.7 * _relative(weights))
    points = np.zeros((n_nodes, 2))
    points[shown] = layout(
        len(shown), shown.searchsorted(tails), shown.searchsorted(heads), pulls, seed
    )
    return shown, points


def _relative(weights: Array) -> Array:
    """The magnitudes from 0 to 1, by the root of their share of the largest.

    Equal ones are middling.
    """
    magnitudes = np.abs(weights)
    if not len(weights) or np.ptp(magnitudes) <= 1e-9 * magnitudes.max():
        return np.full(len(weights), 0.3)
    roots = np.sqrt(magnitudes / magnitudes.max())
    return (roots - roots.min()) / np.ptp(roots)


def _side(ax: Axes) -> float:
    """The shorter side of the axes, in points."""
    return min(ax.bbox.width, ax.bbox.height) * 72 / ax.figure.dpi


def _areas(values: Array, ax: Axes) -> Array:
    """The nodes' areas in square points, which suit their number and the size of the axes."""
    usual = _side(ax) ** 2 * min(0.045 / len(values), 0.0012)
    known = values[np.isfinite(values)]
    if not len(known) or not np.ptp(known):
        return np.full(len(values), usual)
    lowest = min(known.min(), 0)
    shares = np.nan_to_num((values - lowest) / (known.max() - lowest), posinf=1, neginf=0)
    return usual * (0.45 + 2.0 * shares)


def _draw_edges(
    ax: Axes, edges: _Edges, points: Array, areas: Array, directed: bool
) -> dict[str, Any]:
    """Draw the edges, and return what the legend needs to say of them."""
    is_negative = edges.weights < 0
    looks = [(_NEGATIVE, "--") if each else (_POSITIVE, "-") for each in is_negative]
    _draw_lines(ax, edges, points, areas, directed, _relative(edges.weights), looks)
    if not is_negative.any():
        return {}
    return {
        "positive": Line2D([], [], color=_POSITIVE),
        "negative": Line2D([], [], color=_NEGATIVE, linestyle="--"),
    }


def _draw_lines(
    ax: Axes,
    edges: _Edges,
    points: Array,
    areas: Array,
    directed: bool,
    relative: Array,
    looks: list[tuple[str, str]],
) -> None:
    """Draw each edge in its colour and dashes, the wider and darker the higher its `relative`."""
    widths = (0.4 + 2.6 * relative) * min(1.3, max(0.5, (120 / max(len(relative), 1)) ** 0.3))
    colours = to_rgba_array([colour for colour, _ in looks])
    colours[:, 3] = 0.3 + 0.55 * relative
    dashes = [pattern for _, pattern in looks]
    if directed:
        radii = np.sqrt(areas) / 2
        scale = _side(ax) / (np.ptp(points, axis=0).max() or 1)
        lengths = scale * np.linalg.norm(points[edges.tails] - points[edges.heads], axis=1)
        head_sizes = np.clip(0.5 * lengths, 2, 6 + 3 * widths)  # A short arc gets a small head.
        for arc, (tail, head) in enumerate(zip(edges.tails, edges.heads, strict=True)):
            look = {"color": colours[arc], "linewidth": widths[arc], "linestyle": dashes[arc]}
            arrow = FancyArrowPatch(
                points[tail],
                points[head],
                arrowstyle="-|>",
                connectionstyle="arc3,rad=0.12",
                mutation_scale=head_sizes[arc],
                shrinkA=radii[tail],
                shrinkB=radii[head],
                **look,
            )
            arrow.set_in_layout(False)
            ax.add_artist(arrow)
    elif len(relative):
        lines = np.stack([points[edges.tails], points[edges.heads]], axis=1)
        ax.add_collection(
            LineCollection(
                list(lines), colors=colours, linewidths=widths, linestyles=dashes, zorder=1
            )
        )


def _draw_nodes(
    ax: Axes,
    shown: Array,
    points: Array,
    areas: Array,
    values: pd.Series | None,
    sides: Array | None,
) -> dict[str, Any]:
    """Draw the nodes, and return what the legend needs to say of them."""
    side_of = np.zeros(len(points), int) if sides is None else sides.astype(int)
    colours = to_rgba_array([COLOURS[0], COLOURS[4]])[side_of]
    keys = {}
    if values is not None:
        colouring = Colouring.of(values)
        colours = colouring.colours
        colouring.add_bar(ax)
        keys = {name: _key("o", colour) for name, colour in colouring.classes.items()}
    for side in np.unique(side_of[shown]):
        own = shown[side_of[shown] == side]
        marker = _SIDE_MARKERS[side]
        _draw_markers(ax, own, points, areas, colours[own], marker)
        if sides is not None:
            keys[f"side {side}"] = _key(marker, colours[own[0]] if values is None else GREY)
    return keys


def _draw_markers(
    ax: Axes, nodes: Array, points: Array, areas: Array, colours: Any, marker: str
) -> None:
    rims: Any = np.minimum(areas[nodes] / 40, 0.5)
    x, y = points[nodes].T
    ax.scatter(
        x, y, areas[nodes], colours, marker=marker, edgecolors="white", linewidths=rims, zorder=2
    )


def _key(marker: str, colour: Any) -> Line2D:
    return Line2D([], [], linestyle="", marker=marker, color=colour)


def _name_nodes(
    ax: Axes, labels: Sequence[Hashable], ranked: Array, points: Array, areas: Array, names: Any
) -> None:
    """Name the nodes that `names` asks for. `ranked` holds those that are shown, best first."""
    if isinstance(names, Iterable):
        wanted = [names] if isinstance(names, str) else list(names)
        place_of = NodePlaces(labels)
        if unknown := [node for node in wanted if place_of[node] < 0]:
            raise EgoEmbedError(
                f"names: there is no node {listing(unknown, 4)}. Choose from {listing(labels, 4)}."
            )
        named = ranked[np.isin(ranked, [place_of[node] for node in wanted])].tolist()
    elif not isinstance(names, bool | np.bool_):
        named = ranked[: whole_number("names", names, 0)].tolist()
    elif not names or len(labels) <= _MOST_NAMED:
        named = ranked.tolist() if names else []
    else:
        named = _spaced(ranked[:_MOST_NAMED], points)
    scaled = points / (np.ptp(points, axis=0).max() or 1)
    for rank, node in enumerate(named):
        is_below = _is_covered(scaled[node], scaled[named[:rank]])
        offset = np.sqrt(areas[node]) / 2 + 2
        ax.annotate(
            plain(labels[node], 24),
            points[node],
            (0, -offset if is_below else offset),
            textcoords="offset points",
            ha="center",
            va="top" if is_below else "baseline",
            fontsize=8,
            path_effects=[withStroke(linewidth=2, foreground="white")],
        )


def _is_covered(point: Array, others: Array) -> bool:
    """Whether a name at a point would overlap one at the others, in a drawing of size 1."""
    return bool((np.abs(others - point) < (0.16, 0.03)).all(axis=1).any())


def _spaced(ranked: Array, points: Array) -> list[int]:
    """The first few nodes, without those whose name would cover an earlier one's."""
    scaled = points / (np.ptp(points, axis=0).max() or 1)
    named: list[int] = []
    for node in ranked:
        if len(named) < _ALWAYS_NAMED or not _is_covered(scaled[node], scaled[named]):
            named.append(node)
    return named[:_NAMED_HUBS]


def _caption(graph: WeightedGraph, n_edges: int, n_nodes: int) -> str:
    noun = "arcs" if graph.is_directed() else "edges"
    nodes = f"{graph.n_nodes:,} nodes"
    if n_nodes < graph.n_nodes:
        nodes = f"{n_nodes:,} of {nodes}"
    if n_edges == graph.n_edges:
        return f"{nodes}, {n_edges:,} {noun}"
    return f"{nodes}; the {n_edges:,} strongest of {graph.n_edges:,} {noun}"


_ITERATIONS = 80
_JITTER = 0.03  # which parts nodes that have the same neighbours
_MARGIN = 0.6  # around a component, in the room of one node


def layout(n_nodes: int, tails: Array, heads: Array, pulls: Array, seed: int) -> Array:
    """Two coordinates for each node. An edge pulls its ends together by its value in `pulls`."""
    joined = sparse.csr_array((pulls, (tails, heads)), (n_nodes, n_nodes))
    joined = joined.maximum(joined.T)
    _, component_of = connected_components(joined, directed=False)
    sizes = np.bincount(component_of)
    rng = np.random.default_rng(seed)
    members = [np.flatnonzero(component_of == each) for each in np.argsort(-sizes, kind="stable")]
    parts = [_component(joined[own][:, own], rng) for own in members]
    points = np.zeros((n_nodes, 2))
    for own, part, corner in zip(members, parts, _corners(parts), strict=True):
        points[own] = part + corner
    return points


def _component(joined: sparse.csr_array, rng: np.random.Generator) -> Array:
    """Forces start from classical scaling of the steps between nodes, which untangles long chains.

    The result lies above and right of 0, and has about one unit of area for each node.
    """
    n = joined.shape[0]
    if n <= 2:
        return np.array([[0.0, 0.0], [0.8, 0.0]])[:n]
    steps = shortest_path(joined, unweighted=True, directed=False)
    start = np.zeros((n, 2))
    scaled = Span.of(steps, most_axes=2).rows(steps)
    start[:, : scaled.shape[1]] = scaled / np.abs(scaled).max()
    start += rng.normal(0, _JITTER, start.shape)
    graph = nx.from_scipy_sparse_array(joined)
    places = nx.spring_layout(
        graph, pos=dict(enumerate(start / 2)), iterations=_ITERATIONS, method="force", seed=0
    )
    points = np.array([places[node] for node in range(n)])
    points -= points.mean(axis=0)
    _, _, axes = np.linalg.svd(points, full_matrices=False)
    points = _spread_out(points @ axes.T)
    points -= points.min(axis=0)
    return points * 1.2 * (np.sqrt(n) - 0.8) / points.max()


def _spread_out(points: Array) -> Array:
    """Forces crowd a dense core into a spot. Move each node part of the way to an even disc."""
    radii = np.linalg.norm(points, axis=1).clip(1e-9)
    even = np.sqrt((radii.argsort().argsort() + 0.5) / len(radii)) * radii.max()
    return points * ((radii + even) / 2 / radii)[:, None]


def _corners(parts: list[Array]) -> list[Array]:
    """The lower left corners of the components, which fill rows from the top."""
    boxes = np.array([part.max(axis=0) + _MARGIN for part in parts])
    width = max(boxes[:, 0].max(), 1.15 * np.sqrt(boxes.prod(axis=1).sum()))
    corners = []
    left = top = row_height = 0.0
    for box_width, box_height in boxes:
        if left + box_width > width + 1e-9:
            left = 0.0
            top -= row_height
            row_height = 0.0
        corners.append(np.array([left, top - box_height]))
        left += box_width
        row_height = max(row_height, box_height)
    return corners
