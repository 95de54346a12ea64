"""Drawings of one graph, and of what changed between two."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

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
from ..stats._permutations import members
from ._style import (
    COLOURS,
    GREY,
    MISSING_COLOUR,
    add_colour_bar,
    axes,
    colour,
    is_quantity,
    legend,
    plain,
)

_EDGES_FOR_A_NODE = 4
_MOST_EDGES = 900
_FEWEST_LEFT_OUT = 120  # a graph with up to so many edges is always drawn whole
_MOST_PLACED_NODES = 450  # above this, nodes without a drawn edge are left out
_MOST_NAMED = 40
_NAMED_HUBS = 10
_ALWAYS_NAMED = 3
_NEGATIVE_PULL = 0.05
_DARK = "#4D4D4D"
# The colour and the dashes of each kind of edge.
_LOOKS: dict[str, tuple[str, Any]] = {
    "positive": (_DARK, "-"),
    "negative": (COLOURS[1], "--"),
    "lost": (COLOURS[1], "--"),
    "weaker": (COLOURS[4], ":"),
    "gained": (COLOURS[0], "-"),
    "stronger": (COLOURS[5], "-."),
    "changed sign": (COLOURS[3], (0, (6, 1.5, 1, 1.5, 1, 1.5))),
    "unchanged": (GREY, "-"),
}
Positions: TypeAlias = Mapping[Any, ArrayLike] | pd.DataFrame | ArrayLike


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
    if sizes is not None and not pd.api.types.is_numeric_dtype(sizes):
        raise EgoEmbedError("size must hold numbers. For classes, use color.")
    tails, heads, weights = edges_of(checked)
    magnitudes = np.abs(weights) / np.abs(weights).max(initial=1e-300)
    strength = np.bincount(np.append(tails, heads), np.tile(magnitudes, 2), checked.n_nodes)
    # Of equally strong edges, those between hubs come first.
    order = np.lexsort((-np.minimum(strength[tails], strength[heads]), -magnitudes))
    edges = pd.DataFrame({"tail": tails, "head": heads, "weight": weights}).iloc[order]
    by_size = strength if sizes is None else sizes.to_numpy(float, na_value=np.nan)
    drawing = _Drawing(checked.nodes, by_size, edges, max_edges, pos, random_state, ax, (7.2, 6))
    drawn = weights[drawing.edges.index]
    kinds = np.where(drawn < 0, "negative", "positive")
    drawing.draw_edges(kinds, _relative(drawn), checked.is_directed())
    if "negative" in kinds:
        drawing.keys = {kind: _line_key(kind) for kind in ("positive", "negative")}
    _draw_coloured_nodes(drawing, colours, sides_of(checked))
    drawing.name_nodes(drawing.ranked_by(drawing.areas), names)

    noun = "arcs" if checked.is_directed() else "edges"
    caption = f"{checked.n_nodes:,} nodes"
    if len(drawing.shown) < checked.n_nodes:
        caption = f"{len(drawing.shown):,} of {caption}"
    if len(drawn) < len(edges):
        caption += f"; the {len(drawn):,} strongest of {len(edges):,} {noun}"
    else:
        caption += f", {len(edges):,} {noun}"
    return drawing.finish(plain(checked.name or "", 60), caption)


def _draw_coloured_nodes(drawing: _Drawing, values: pd.Series | None, sides: Array | None) -> None:
    """Draw the nodes in the colours of their values, or else of their sides, which have shapes."""
    side_of = np.zeros(len(drawing.nodes), int) if sides is None else sides.astype(int)
    if values is None:
        colours = to_rgba_array([COLOURS[0], COLOURS[4]])[side_of]
    elif is_quantity(values):
        colours = add_colour_bar(drawing.ax, values)
    else:
        if values.dtype == object:  # Values of several types cannot be sorted.
            values = values.map(str, na_action="ignore")
        codes, classes = pd.factorize(values, sort=True)
        colours = to_rgba_array([*map(colour, range(len(classes))), MISSING_COLOUR])[codes]
        drawing.keys |= {str(name): _marker_key("o", colour(i)) for i, name in enumerate(classes)}
    for side in np.unique(side_of[drawing.shown]):
        marker = "s" if side else "o"
        drawing.draw_nodes(side_of == side, colours, marker)
        if sides is not None:
            in_key = colours[side_of == side][0] if values is None else GREY
            drawing.keys[f"side {side}"] = _marker_key(marker, in_key)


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
    space = PairSpace(graphs, is_undirected=not any(graph.directed for graph in graphs))
    is_edge = np.not_equal(*space.ends())
    tails, heads = (ends[is_edge] for ends in space.ends())
    first, second = space.table(graphs)[:, is_edge]
    gaps = np.where(
        np.isclose(first, second, rtol=1e-12, atol=0), 0, np.abs(second / 2 - first / 2)
    )
    changed = np.bincount(np.append(tails, heads), np.tile(gaps, 2), len(space.nodes))
    kinds = np.where(gaps > 0, kinds_of_change(first, second), "unchanged")
    weights = np.maximum(abs(first), abs(second))
    order = np.lexsort((-weights, -gaps))
    edges = pd.DataFrame({"tail": tails, "head": heads, "weight": weights}).iloc[order]
    drawing = _Drawing(space.nodes, changed, edges, max_edges, pos, random_state, ax, (8.4, 6.2))

    drawn = drawing.edges.index
    is_changed = gaps[drawn] > 0
    emphasis = np.zeros(len(drawn))
    emphasis[is_changed] = 0.2 + 0.8 * _relative(gaps[drawn][is_changed])
    drawing.draw_edges(kinds[drawn], emphasis, directed=not space.is_undirected)
    for kind in _LOOKS:
        if kind in kinds:
            drawing.keys[f"{kind} ({np.sum(kinds == kind):,})"] = _line_key(kind)
    in_a, in_b = (np.isin(range(len(changed)), space.places(graph.nodes)) for graph in graphs)
    for title, is_member, marker, shade in (
        ("in both", in_a & in_b, "o", _DARK),
        ("only in a", ~in_b, "v", _LOOKS["lost"][0]),
        ("only in b", ~in_a, "^", _LOOKS["gained"][0]),
    ):
        if is_member.any():
            drawing.draw_nodes(is_member, to_rgba_array([shade] * len(changed)), marker)
            drawing.keys[f"{title} ({is_member.sum():,})"] = _marker_key(marker, shade)
    ranked = drawing.ranked_by(changed)
    if names is True and len(ranked) > _MOST_NAMED:
        ranked = ranked[changed[ranked] > 0]
    drawing.name_nodes(ranked, names)
    titles = [
        f"{letter} ({plain(name)})" if name else letter
        for letter, name in zip("ab", pair.names, strict=True)
    ]
    caption = f"{len(drawn):,} of {len(edges):,} edges are drawn: those that changed most"
    return drawing.finish(
        "From {} to {}".format(*titles), caption if len(drawn) < len(edges) else ""
    )


class _Drawing:
    """A graph's nodes at their `points`, and the steps that draw it.

    The table of edges has each one's "tail", "head" and "weight", the most important first. Only
    the first rows are kept as `edges`, in reverse order, so that the important lie on top. `shown`
    are the nodes to draw, and `areas`, in square points, grow with their `sizes`. `keys` are the
    legend's artists by name. The other arguments are those of `network`.
    """

    def __init__(
        self,
        nodes: Sequence[Hashable],
        sizes: Array,
        edges: pd.DataFrame,
        max_edges: int | None,
        pos: Positions | None,
        random_state: Seed,
        ax: Axes | None,
        figure_size: tuple[float, float],
    ) -> None:
        if max_edges is None:
            max_edges = min(max(_EDGES_FOR_A_NODE * len(nodes), _FEWEST_LEFT_OUT), _MOST_EDGES)
        n_drawn = min(whole_number("max_edges", max_edges), len(edges))
        self.nodes = nodes
        self.edges = edges.iloc[:n_drawn][::-1]
        self.keys: dict[str, Line2D] = {}
        if pos is None:
            self.shown, self.points = _placed(len(nodes), edges, n_drawn, root_seed(random_state))
        else:
            self.shown = np.arange(len(nodes))
            self.points = _given(pos, nodes)
        self._extent = np.ptp(self.points, axis=0).max() or 1

        self.ax = ax = axes(ax, figure_size)
        self._side = min(ax.bbox.width, ax.bbox.height) * 72 / ax.figure.dpi  # in points
        usual = self._side**2 * min(0.045 / len(self.shown), 0.0012)
        self.areas = np.full(len(sizes), usual)
        known = sizes[self.shown][np.isfinite(sizes[self.shown])]
        if len(known) and np.ptp(known):
            lowest = min(known.min(), 0)
            shares = np.nan_to_num((sizes - lowest) / (known.max() - lowest), posinf=1, neginf=0)
            self.areas *= 0.45 + 2.0 * shares

    def draw_edges(self, kinds: Array, emphasis: Array, directed: bool) -> None:
        """Draw each edge in the look of its kind: wider and darker as its emphasis goes to 1."""
        if self.edges.empty:
            return
        widths = (0.4 + 2.6 * emphasis) * np.clip((120 / len(emphasis)) ** 0.3, 0.5, 1.3)
        shades, dashes = zip(*(_LOOKS[kind] for kind in kinds), strict=True)
        colours = to_rgba_array(list(shades), 0.3 + 0.55 * emphasis)
        ends = self.edges[["tail", "head"]].to_numpy()
        lines = self.points[ends]
        if not directed:
            look: Any = {"colors": colours, "linewidths": widths, "linestyles": list(dashes)}
            self.ax.add_collection(LineCollection(list(lines), zorder=1, **look))
            return
        lengths = self._side / self._extent * np.linalg.norm(lines[:, 0] - lines[:, 1], axis=1)
        head_sizes = np.clip(0.5 * lengths, 2, 6 + 3 * widths)  # A short arc gets a small head.
        for arc, (tail_radius, head_radius) in enumerate(np.sqrt(self.areas[ends]) / 2):
            arrow = FancyArrowPatch(
                *lines[arc],
                arrowstyle="-|>",
                connectionstyle="arc3,rad=0.12",
                mutation_scale=head_sizes[arc],
                shrinkA=tail_radius,
                shrinkB=head_radius,
                color=colours[arc],
                linewidth=widths[arc],
                linestyle=dashes[arc],
                in_layout=False,
            )
            self.ax.add_artist(arrow)

    def draw_nodes(self, is_member: Array, colours: Array, marker: str) -> None:
        """Draw the members among the shown nodes. Both arrays have a row for every node."""
        own = self.shown[is_member[self.shown]]
        rims: Any = {"edgecolors": "white", "linewidths": np.minimum(self.areas[own] / 40, 0.5)}
        x, y = self.points[own].T
        self.ax.scatter(x, y, self.areas[own], colours[own], marker=marker, zorder=2, **rims)

    def ranked_by(self, values: Array) -> Array:
        """The shown nodes, from the highest value to the lowest."""
        return self.shown[np.argsort(-values[self.shown], kind="stable")]

    def name_nodes(self, ranked: Array, names: Any) -> None:
        """Name those of the `ranked` nodes that the argument `names` of `network` asks for."""
        named = self._chosen(ranked, names)
        for rank, node in enumerate(named):
            is_below = self._is_covered(node, named[:rank])
            offset = np.sqrt(self.areas[node]) / 2 + 2
            self.ax.annotate(
                plain(self.nodes[node], 24),
                self.points[node],
                (0, -offset if is_below else offset),
                textcoords="offset points",
                ha="center",
                va="top" if is_below else "baseline",
                fontsize=8,
                path_effects=[withStroke(linewidth=2, foreground="white")],
            )

    def _chosen(self, ranked: Array, names: Any) -> list[int]:
        """The nodes to name. In a large graph, True takes the first few that do not overlap."""
        if isinstance(names, Iterable):
            wanted = [names] if isinstance(names, str) else list(names)
            place_of = NodePlaces(self.nodes)
            if unknown := [node for node in wanted if place_of[node] < 0]:
                raise EgoEmbedError(
                    f"names: there is no node {listing(unknown, 4)}. Choose from "
                    f"{listing(self.nodes, 4)}."
                )
            return ranked[np.isin(ranked, [place_of[node] for node in wanted])].tolist()
        if not isinstance(names, bool | np.bool_):
            return ranked[: whole_number("names", names, 0)].tolist()
        if not names or len(self.nodes) <= _MOST_NAMED:
            return ranked.tolist() if names else []
        named: list[int] = []
        for node in ranked[:_MOST_NAMED]:
            if len(named) < _ALWAYS_NAMED or not self._is_covered(node, named):
                named.append(node)
        return named[:_NAMED_HUBS]

    def _is_covered(self, node: int, others: list[int]) -> bool:
        """Whether a node's name would overlap that of one of the others."""
        gaps = np.abs(self.points[others] - self.points[node]) / self._extent
        return bool((gaps < (0.16, 0.03)).all(axis=1).any())

    def finish(self, title: str, caption: str) -> Axes:
        """Add the legend, the title and the caption, and hide the frame."""
        if self.keys:
            legend(self.ax, list(self.keys.values()), self.keys, outside=True)
        self.ax.set(xticks=[], yticks=[], frame_on=False, title=title)
        self.ax.set_xlabel(caption, color=GREY, fontsize="small")
        self.ax.margins(0.06)
        self.ax.set_aspect("equal", adjustable="datalim")
        return self.ax


def _line_key(kind: str) -> Line2D:
    """The legend's artist for a kind of edge."""
    shade, dashes = _LOOKS[kind]
    return Line2D([], [], color=shade, linestyle=dashes)


def _marker_key(marker: str, shade: Any) -> Line2D:
    """The legend's artist for a kind of node."""
    return Line2D([], [], linestyle="", marker=marker, color=shade)


def _given(pos: Positions, nodes: Sequence[Hashable]) -> Array:
    """The caller's coordinates in the order of the nodes."""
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
    """The nodes' values from a list in their order, or from the column of `node_data` it names."""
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


def _placed(n_nodes: int, edges: pd.DataFrame, n_drawn: int, seed: int) -> tuple[Array, Array]:
    """The nodes to show, and the place of each node, as the first `n_drawn` edges pull them.

    In a graph that is shown with all its nodes, each one's first edge also holds it in place.
    """
    ends = edges[["tail", "head"]].to_numpy()
    pulling = np.arange(n_drawn)
    shown = np.arange(min(n_nodes, _MOST_PLACED_NODES))
    if n_nodes <= _MOST_PLACED_NODES:
        _, firsts = np.unique(ends, return_index=True)
        pulling = np.union1d(pulling, firsts // 2)
    elif n_drawn:
        shown = np.unique(ends[pulling])
    weights = edges["weight"].to_numpy()[pulling]
    pulls = np.where(weights < 0, _NEGATIVE_PULL, 0.3 + 0.7 * _relative(weights))
    joined = sparse.csr_array((pulls, shown.searchsorted(ends[pulling].T)), (len(shown),) * 2)
    points = np.zeros((n_nodes, 2))
    points[shown] = _layout(joined.maximum(joined.T), np.random.default_rng(seed))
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


_ITERATIONS = 80
_JITTER = 0.03  # which parts nodes that have the same neighbours
_MARGIN = 0.6  # around a component, in the room of one node


def _layout(joined: sparse.csr_array, rng: np.random.Generator) -> Array:
    """Two coordinates for each node of a symmetric matrix, whose cells pull their ends together.

    The components are laid out one by one, and fill rows from the top, the largest first.
    """
    _, component_of = connected_components(joined, directed=False)
    components = sorted(members(component_of), key=len, reverse=True)
    parts = [_component(joined[own][:, own], rng) for own in components]
    boxes = np.array([part.max(axis=0) + _MARGIN for part in parts])
    width = max(boxes[:, 0].max(), 1.15 * np.sqrt(boxes.prod(axis=1).sum()))
    points = np.zeros((len(component_of), 2))
    left = top = bottom = 0.0
    for own, part, (box_width, box_height) in zip(components, parts, boxes, strict=True):
        if left + box_width > width + 1e-9:
            left = 0.0
            top = bottom
        points[own] = np.add(part, (left, top - box_height))
        left += box_width
        bottom = min(bottom, top - box_height)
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
