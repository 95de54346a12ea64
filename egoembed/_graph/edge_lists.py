"""Edges that come one by one: as tuples, as lines of a file, or as links of a node-link document.

NetworkX, d3, Cytoscape.js, Gephi, JSON Graph Format and VOSviewer differ mostly in spelling.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import chain
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._support.errors import EgoEmbedError, WrongTypeError, show
from .adapters import set_edge_attributes
from .data import Attributes
from .policy import Policy
from .records import Kind, Records


class Edge(NamedTuple):
    """One edge. `number` tells where it stands, and `directed` overrides the graph's kind."""

    source: Any
    target: Any
    attributes: dict[Any, Any]
    number: int
    directed: bool | None = None


class EdgeList(NamedTuple):
    """A graph as its input lists it.

    Attributes
    ----------
    nodes : mapping or None
        Each node's attributes by its id. With None, the nodes are those that the edges name.
    labels : sequence or None
        A name or None for each node. They name the nodes if they are distinct; otherwise ids do.
    unit : str
        What the edges' numbers count, such as lines.
    default_weight : float or None
        What the format gives an edge without a weight.
    """

    edges: Sequence[Edge]
    kind: Kind = "rows"
    nodes: Mapping[Any, Mapping[Any, Any]] | None = None
    labels: Sequence[Any] | None = None
    unit: str = "line"
    default_weight: float | None = None

    def records(self, policy: Policy) -> Records:
        """Number the nodes, and choose the weight."""
        ends = list(chain.from_iterable(edge[:2] for edge in self.edges))
        numbers = [edge.number for edge in self.edges]
        unit = self.unit
        ids = list(dict.fromkeys(ends) if self.nodes is None else self.nodes)
        position = {key: i for i, key in enumerate(ids) if key not in (None, "") and key == key}
        codes = np.array([position.get(end, -1) for end in ends], np.int32)
        if codes.min(initial=0) < 0:
            end = int(codes.argmin())
            raise EgoEmbedError(
                f"{unit} {numbers[end // 2]} lacks a node: it ends at {show(ends[end])}, which is "
                "none of the graph's. Correct it."
            )
        records = Records(
            self._names(ids), codes[::2], codes[1::2], np.ones(len(numbers)), self.kind
        )
        records.place = lambda edge: f"{unit} {numbers[edge]}"
        self._set_direction(records)
        if self.nodes and policy.node_data:
            records.node_data = Attributes.from_rows(self.nodes.values(), policy.node_data)
        attributes = [edge.attributes for edge in self.edges]
        set_edge_attributes(records, attributes, policy, self.default_weight)
        return records

    def _names(self, ids: list[Hashable]) -> list[Hashable]:
        """The nodes' labels, with the id for a missing one, if they are distinct. Else the ids."""
        if self.labels is None:
            return ids
        pairs = zip(ids, self.labels, strict=True)
        names = [key if label in (None, "") else label for key, label in pairs]
        return names if len(set(names)) == len(names) else ids

    def _set_direction(self, records: Records) -> None:
        """Where edges declare their own direction, any arc makes the graph directed."""
        directions = [edge.directed for edge in self.edges]
        if directions.count(None) == len(directions):
            return
        default = self.kind in ("directed", "arcs")
        is_arc = np.array([default if own is None else own for own in directions])
        records.kind = "directed" if is_arc.any() else "undirected"
        if is_arc.any() and not is_arc.all():
            records.mutual = ~is_arc


def nodes_by_id(ids: Sequence[Any], attributes: Iterable[Any]) -> dict[Any, Any]:
    """Each declared node's attributes by its id, which must be its own."""
    nodes = dict(zip(ids, attributes, strict=True))
    if len(nodes) < len(ids) or None in nodes:
        raise EgoEmbedError("a node has no id, or two have the same. Give each its own.")
    return nodes


def tuple_records(edges: Iterable[Any], policy: Policy) -> Records:
    """Read (source, target), (source, target, weight) or (source, target, attributes) tuples."""
    rows = list(edges)
    if not rows:
        raise EgoEmbedError("the list has no edges, so the graph has no nodes. Add edges.")
    for position, row in enumerate(rows):
        if not isinstance(row, tuple | list) or len(row) not in (2, 3):
            raise WrongTypeError(
                f"item {position} of this list is {show(row)}, not an edge. Give (source, target) "
                "or (source, target, weight) tuples or, for a matrix, a NumPy array."
            )
    if all(_is_row_of_matrix(row, len(rows)) for row in rows):
        raise EgoEmbedError(
            "these nested lists could be a matrix or edges. Pass numpy.array(rows), or a tuple "
            "for each edge."
        )
    listed = [Edge(row[0], row[1], attributes_after_ends(row), i) for i, row in enumerate(rows)]
    return EdgeList(listed, unit="item").records(policy)


def _is_row_of_matrix(row: Sequence[Any], size: int) -> bool:
    """Whether this is a list of as many numbers as a square matrix of this size has columns."""
    return isinstance(row, list) and len(row) == size and np.asarray(row).dtype.kind in "biuf"


def attributes_after_ends(edge: Sequence[Any]) -> dict[Any, Any]:
    """What follows an edge's two ends, as a dict: nothing, its weight, or its attributes."""
    if len(edge) == 2:
        return {}
    return dict(edge[2]) if isinstance(edge[2], Mapping) else {"weight": edge[2]}


# The spellings of each part. The first that is present counts.
_NODE_LISTS = ("nodes", "items", "vertices")
_LINK_LISTS = ("links", "edges")
_NODE_IDS = ("id", "key", "name", "label")
_SOURCES = ("source", "from", "source_id")
_TARGETS = ("target", "to", "target_id")
_NOT_ATTRIBUTES = {*_SOURCES, *_TARGETS, "id", "key", "index"}
# The key under which a program puts the graph, and what a link's direction then means.
_WRAPPERS: dict[str, Kind] = {"elements": "rows", "graph": "arcs", "network": "undirected"}
_GENERATE_IDS = ("elements", "network")  # so that labels name the nodes

Fields = Mapping[str, Any]


class NodeLinkGraph(NamedTuple):
    """One graph's lists, the object that holds them, and the key under which that stands."""

    nodes: list[Any]
    links: list[Any]
    holder: Fields
    wrapper: str = ""

    @property
    def is_from_networkx(self) -> bool:
        """NetworkX writes attributes as they are, so that none of their names has a meaning."""
        return "multigraph" in self.holder

    @property
    def metadata(self) -> dict[str, Any]:
        """The attributes of the whole graph, where NetworkX wrote some."""
        attributes = self.holder.get("graph") if self.is_from_networkx else None
        return dict(attributes) if isinstance(attributes, Mapping) else {}

    def edge_list(self, policy: Policy, key_of: Callable[[Any], Any]) -> EdgeList:
        """The nodes and links. `key_of` gives the form of an id in which they are matched."""
        edges = [self._edge(link, number, key_of) for number, link in enumerate(self.links, 1)]
        self._refuse_weights_apart(policy)
        kind = self._kind(policy.bipartite)
        if not self.nodes:
            return EdgeList(edges, kind, unit="link")
        nodes = [
            self._flattened(node) if isinstance(node, Mapping) else {"id": node}
            for node in self.nodes
        ]
        # The id is the field by which the links call the nodes, or else their position.
        ends = {end for edge in edges for end in edge[:2]}
        choices = {name: [_plain_id(node.get(name)) for node in nodes] for name in _NODE_IDS}
        choices = {name: ids for name, ids in choices.items() if None not in ids}
        choices["position"] = list(range(len(nodes)))
        fitting = (name for name, ids in choices.items() if ends <= set(map(key_of, ids)))
        field = next(fitting, next(iter(choices)))
        labels = None
        if field != "id" or self.wrapper in _GENERATE_IDS:
            labels = [_plain_id(_first(node, ("name", "label", "id"))) for node in nodes]
        attributes = ({name: node[name] for name in node if name != "id"} for node in nodes)
        by_id = nodes_by_id(list(map(key_of, choices[field])), attributes)
        return EdgeList(edges, kind, by_id, labels, "link")

    def _kind(self, bipartite: bool) -> Kind:
        """What a link's direction means, by the document's word or by its program's custom."""
        options = self.holder.get("options")
        declared = options.get("type") if isinstance(options, Mapping) else None
        if self.holder.get("directed") is True or declared in ("directed", "mixed"):
            return "directed"
        if self.holder.get("directed") is False or declared == "undirected":
            return "undirected"
        return "rows" if bipartite else _WRAPPERS.get(self.wrapper, "rows")

    def _flattened(self, item: Fields) -> Fields:
        """A node's or link's fields, with those that it keeps under a key such as attributes."""
        if self.is_from_networkx:
            return item
        nested = [name for name in item if isinstance(item[name], Mapping)]
        nested = [name for name in nested if name not in _NOT_ATTRIBUTES]
        inner = {key: value for name in nested for key, value in item[name].items()}
        return inner | {name: item[name] for name in item if name not in nested}

    def _edge(self, link: Any, number: int, key_of: Callable[[Any], Any]) -> Edge:
        """The edge of a link, which is a dict or a pair. `key_of` gives the form of its ids."""
        if not isinstance(link, dict):
            return Edge(key_of(link[0]), key_of(link[1]), attributes_after_ends(link), number)
        fields = self._flattened(link)
        source, target = (key_of(_plain_id(_first(fields, end))) for end in (_SOURCES, _TARGETS))
        attributes = {
            name: value
            for name, value in fields.items()
            if name not in _NOT_ATTRIBUTES and value is not None
        }
        directed = None if self.is_from_networkx else _direction(link)
        return Edge(source, target, attributes, number, directed)

    def _refuse_weights_apart(self, policy: Policy) -> None:
        """A list of weights beside the links would be lost."""
        for name, value in self.holder.items():
            is_weights = "weight" in str(name).lower() and isinstance(value, list | dict)
            if is_weights and policy.attribute is not None:
                raise EgoEmbedError(
                    f"its numbers under {name!r} stand apart from the links. Give each link a "
                    "number called weight, or give weight=None (--unweighted)."
                )


def _first(fields: Fields, spellings: tuple[str, ...]) -> Any:
    """The value of the first of these fields that is present, or None."""
    return next((fields[name] for name in spellings if name in fields), None)


def _plain_id(value: Any) -> Any:
    """JSON turns a tuple into a list, and d3 replaces an id by the whole node once it has drawn."""
    if isinstance(value, dict):
        return _plain_id(_first(value, ("id", "name")))
    return tuple(map(_plain_id, value)) if isinstance(value, list) else value


def _direction(link: Fields) -> bool | None:
    """Whether a link declares itself an arc, or None if it says nothing."""
    if isinstance(link.get("undirected"), bool):
        return not link["undirected"]
    return link["directed"] if isinstance(link.get("directed"), bool) else None


def _is_pair(link: Any) -> bool:
    """Whether this is two ends of one type, perhaps followed by a weight or by attributes."""
    if not isinstance(link, list | tuple) or len(link) not in (2, 3):
        return False
    are_names = all(isinstance(end, str) for end in link[:2])
    are_ids = all(isinstance(end, Real) and end % 1 == 0 for end in link[:2])
    return (are_names or are_ids) and all(isinstance(rest, Real | Mapping) for rest in link[2:])


def _graph_in(holder: Fields, wrapper: str = "") -> NodeLinkGraph | None:
    """The graph whose lists of nodes and links an object holds, or None.

    `wrapper` is the key under which that object stands in its document.
    """
    nodes = _first(holder, _NODE_LISTS)
    links = _first(holder, _LINK_LISTS)
    if isinstance(nodes, Mapping):  # JSON Graph Format, from version 2
        nodes = [
            {**node, "id": key} if isinstance(node, Mapping) else key for key, node in nodes.items()
        ]
    if "multigraph" in holder and "adjacency" in holder:
        import networkx

        links = list(networkx.adjacency_graph(holder).edges(data=True))
        links = [{**data, "source": source, "target": target} for source, target, data in links]
    if links is None and wrapper == "graph" and nodes and "hyperedges" not in holder:
        links = []  # JSON Graph Format may leave out an empty list
    if not isinstance(nodes, list | None) or not isinstance(links, list):
        return None
    are_links = all(isinstance(link, dict) or _is_pair(link) for link in links)
    return NodeLinkGraph(nodes or [], links, holder, wrapper) if are_links else None


def _cytoscape_graph(elements: Any, holder: Fields) -> NodeLinkGraph | None:
    """Cytoscape keeps what is not about drawing under data, and may mix nodes and edges."""
    if isinstance(elements, Mapping):
        groups = [elements.get("nodes"), elements.get("edges")]
        elements = [each for group in groups if isinstance(group, list) for each in group]
    found = [each.get("data") for each in elements if isinstance(each, Mapping)]
    items = [item for item in found if isinstance(item, dict)]
    nodes = [item for item in items if not {"source", "target"} <= item.keys()]
    links = [item for item in items if {"source", "target"} <= item.keys()]
    return NodeLinkGraph(nodes, links, holder, "elements") if items else None


def _graph_in_list(items: list[Any]) -> NodeLinkGraph | None:
    """A bare list of pairs, of links or of Cytoscape's elements."""
    if all(isinstance(item, dict) and not item.keys().isdisjoint(_SOURCES) for item in items):
        return NodeLinkGraph([], items, {})
    if not all(map(_is_pair, items)):
        graph = _cytoscape_graph(items, {})
        return graph if graph and graph.links else None
    if len(items) == 3 and all(len(row) == 3 and row[i] == 0 for i, row in enumerate(items)):
        raise EgoEmbedError(
            "a 3 x 3 block of numbers could be a matrix or a list of 3 edges. Put edges under "
            'the key "edges", or save a matrix as CSV.'
        )
    return NodeLinkGraph([], items, {})


def find_graph(document: Any) -> NodeLinkGraph | None:
    """The one graph that a document is, or None."""
    if isinstance(document, list):
        return _graph_in_list(document) if document else None
    if not isinstance(document, Mapping):
        return None
    if isinstance(document.get("elements"), Mapping | list):
        return _cytoscape_graph(document["elements"], document)
    wrappers = (key for key in _WRAPPERS if isinstance(document.get(key), Mapping))
    wrapped = (_graph_in({**document, **document[key]}, key) for key in wrappers)
    return _graph_in(document) or next(filter(None, wrapped), None)


def find_graphs(document: Any) -> list[tuple[Any, NodeLinkGraph | None]]:
    """The graphs of a document with their names: itself, or its members. An empty one is None."""
    if graph := find_graph(document):
        return [(None, graph)]
    if isinstance(document, Mapping) and isinstance(document.get("graphs"), list):
        document = [{"graph": member} for member in document["graphs"]]
    if isinstance(document, Mapping):
        members = [(name, find_graph(member)) for name, member in document.items()]
        n_empty = list(document.values()).count([])
    elif isinstance(document, list):
        graphs = map(find_graph, document)
        members = [(each and _first(each.holder, ("id", "label", "name")), each) for each in graphs]
        n_empty = document.count([])
    else:
        return []
    n_graphs = sum(graph is not None for _, graph in members)
    return members if n_graphs and n_graphs + n_empty == len(members) else []


def node_link_records(document: Any, policy: Policy) -> Records:
    """Read a dict in memory. As in a NetworkX graph, ids keep their types."""
    graph = find_graph(document)
    assert graph is not None
    return graph.edge_list(policy, lambda key: key).records(policy)
