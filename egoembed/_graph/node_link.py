"""Graphs as lists of nodes and links, in a JSON file or in the dict that one gives.

NetworkX, d3, Cytoscape.js, Gephi, JSON Graph Format and VOSviewer differ mostly in spelling.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._support.errors import EgoEmbedError, listing, show
from .._support.notices import Topic, notice
from . import columns
from .attributes import set_edge_attributes
from .data import Attributes
from .direction import mixed_kind
from .policy import Policy
from .records import Kind, Records

# The spellings of each part. The first that is present counts.
_NODE_LISTS = ("nodes", "items", "vertices")
_LINK_LISTS = ("links", "edges")
_NODE_IDS = ("id", "key", "name", "label")
_SOURCES = ("source", "from", "source_id")
_TARGETS = ("target", "to", "target_id")
_ATTRIBUTE_HOLDERS = ("attributes", "metadata", "data", "properties")

_NOT_ATTRIBUTES = {*_SOURCES, *_TARGETS, "id", "key", "index"}
_WEIGHT_WORDS = (*columns.WEIGHT_WORDS, *columns.LIKELY_WEIGHT_WORDS, "values")


class Layout(NamedTuple):
    """What the key around a graph tells about it."""

    title: str
    kind: Kind = "rows"  # unless the graph declares another
    prefers_labels: bool = False  # its ids are generated, so labels name the nodes


_PLAIN = Layout("node-link JSON")
_WRAPPED = {
    "elements": Layout("Cytoscape.js JSON", prefers_labels=True),
    "graph": Layout("JSON Graph Format", "arcs"),
    "network": Layout("VOSviewer JSON", "undirected", prefers_labels=True),
}

Fields = Mapping[str, Any]
KeyOf = Callable[[Any], Hashable]  # from an id to the form in which links and nodes are matched


@dataclass
class NodeLinkGraph:
    """One graph's lists, and the object that holds them with whatever else it declares."""

    layout: Layout
    holder: Fields
    nodes: list[Any]
    links: list[Any]
    name: str | None = None

    @property
    def is_from_networkx(self) -> bool:
        """NetworkX writes attributes as they are, so that none of their names has a meaning."""
        return "multigraph" in self.holder

    def kind(self, bipartite: bool) -> Kind:
        """What the direction of a link means."""
        if self.holder.get("directed") is True:
            return "directed"
        if self.holder.get("directed") is False:
            return "undirected"
        options = self.holder.get("options")
        declared = options.get("type") if isinstance(options, Mapping) else None
        if declared in ("directed", "mixed"):
            return "directed"
        if declared == "undirected":
            return "undirected"
        return "rows" if bipartite else self.layout.kind

    def _flattened(self, item: Fields) -> Fields:
        """A node's or link's fields, with those that it keeps under a key such as attributes."""
        if self.is_from_networkx:
            return item
        for holder in _ATTRIBUTE_HOLDERS:
            if isinstance(item.get(holder), Mapping):
                own = {name: value for name, value in item.items() if name != holder}
                item = {**item[holder], **own}
        return item

    def read_links(self) -> Iterator[tuple[Any, Any, dict[str, Any], bool | None]]:
        """Each link's source, target and attributes, and its direction if it has its own."""
        for link in self.links:
            if not isinstance(link, dict):
                link = _pair_as_link(link)
            fields = self._flattened(link)
            source = _plain_id(_first(fields, _SOURCES))
            target = _plain_id(_first(fields, _TARGETS))
            attributes = {
                name: value
                for name, value in fields.items()
                if name not in _NOT_ATTRIBUTES and value is not None
            }
            yield source, target, attributes, None if self.is_from_networkx else _direction(link)

    def read_nodes(
        self, ends: set[Any], key_of: KeyOf
    ) -> Iterator[tuple[Any, Any, dict[Hashable, Any]]]:
        """Each node's id, its label if that should name it, and its attributes.

        The id is the field by which the links' `ends` call the nodes, or else their position.
        """
        nodes = [
            self._flattened(node) if isinstance(node, Mapping) else {"id": node}
            for node in self.nodes
        ]
        choices = [[_plain_id(node.get(name)) for node in nodes] for name in _NODE_IDS]
        choices = [ids for ids in choices if None not in ids] + [list(range(len(nodes)))]
        ids = next((ids for ids in choices if ends <= set(map(key_of, ids))), choices[0])
        for own_id, node in zip(ids, nodes, strict=True):
            label = None
            if self.layout.prefers_labels or own_id != _plain_id(node.get("id")):
                label = _plain_id(_first(node, ("name", "label", "id")))
            yield own_id, label, {name: value for name, value in node.items() if name != "id"}

    def report_unread_numbers(self) -> None:
        """For a graph that was read as unweighted, warn of numbers that may be its weights."""
        unread = dict.fromkeys(
            name
            for _, _, attributes, _ in self.read_links()
            for name, value in attributes.items()
            if isinstance(value, Mapping | list) and _holds_number(value)
        )
        for name, value in self.holder.items():
            if name in (*_NODE_LISTS, *_LINK_LISTS, "adjacency"):
                continue
            has_one_for_each = isinstance(value, list) and len(value) == len(self.links)
            is_called_weight = columns.word(name) in _WEIGHT_WORDS or "weights" in str(name).lower()
            if (has_one_for_each or is_called_weight) and _holds_number(value):
                unread[name] = None
        if unread:
            notice(
                Topic.UNUSED_WEIGHTS,
                f"all edges weigh 1, since the numbers under {listing(unread)} were not "
                "understood. Give each link a number called weight, or give --unweighted "
                "(weight=None).",
            )


def _first(fields: Fields, spellings: tuple[str, ...]) -> Any:
    for name in spellings:
        if name in fields:
            return fields[name]
    return None


def _plain_id(value: Any) -> Any:
    """JSON turns a tuple into a list, and d3 replaces an id by the whole node once it has drawn."""
    if isinstance(value, dict):
        value = _first(value, ("id", "name"))
    if isinstance(value, list):
        return tuple(map(_plain_id, value))
    return str(value) if isinstance(value, dict) else value


def _direction(link: Fields) -> bool | None:
    if isinstance(link.get("undirected"), bool):
        return not link["undirected"]
    if isinstance(link.get("directed"), bool):
        return link["directed"]
    return None


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _holds_number(value: Any) -> bool:
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list):
        return any(map(_holds_number, value))
    return _is_number(value) or (isinstance(value, str) and value.replace(".", "", 1).isdecimal())


def _pair_as_link(pair: list[Any]) -> dict[str, Any]:
    source, target, *more = pair
    link = {"source": source, "target": target}
    if more and isinstance(more[0], Mapping):
        return {**more[0], **link}
    return {**link, "weight": more[0]} if more else link


def _is_pair(link: Any) -> bool:
    """Whether this is two ends of one type, perhaps followed by a weight or by attributes."""
    if not isinstance(link, list | tuple) or len(link) not in (2, 3):
        return False
    if len(link) == 3 and not (_is_number(link[2]) or isinstance(link[2], Mapping)):
        return False
    ends = link[:2]
    if all(isinstance(end, str) for end in ends):
        return True
    return all(_is_number(end) and end % 1 == 0 for end in ends)


def _lists_in(holder: Fields) -> tuple[Any, Any]:
    """What stands for the nodes and for the links."""
    nodes = _first(holder, _NODE_LISTS)
    if isinstance(nodes, Mapping):  # JSON Graph Format, from version 2
        nodes = [
            {**node, "id": key} if isinstance(node, Mapping) else key for key, node in nodes.items()
        ]
    if "multigraph" in holder and "adjacency" in holder:
        return nodes, _adjacency_links(holder)
    return [] if nodes is None else nodes, _first(holder, _LINK_LISTS)


def _adjacency_links(holder: Fields) -> list[Any] | None:
    """The links of NetworkX's adjacency_data, which lists an undirected one at both ends."""
    links = []
    passed = set()
    try:
        for node, neighbours in zip(holder["nodes"], holder["adjacency"], strict=True):
            for link in neighbours:
                if holder.get("directed") or _plain_id(link) not in passed:
                    links.append({**link, "source": node, "target": link})
            passed.add(_plain_id(node))
    except (KeyError, TypeError, ValueError):
        return None
    return links


def _graph_in(holder: Fields, layout: Layout) -> NodeLinkGraph | None:
    nodes, links = _lists_in(holder)
    if links is None and layout == _WRAPPED["graph"] and nodes and "hyperedges" not in holder:
        links = []  # that format may leave out an empty list
    if not isinstance(nodes, list) or not isinstance(links, list):
        return None
    if not all(isinstance(link, dict) or _is_pair(link) for link in links):
        return None
    return NodeLinkGraph(layout, holder, nodes, links)


def _cytoscape_lists(elements: Any) -> dict[str, list[Any]]:
    """Cytoscape keeps what is not about drawing under data, and may mix nodes and edges."""
    if isinstance(elements, Mapping):
        groups = [elements.get("nodes"), elements.get("edges")]
        elements = [each for group in groups if isinstance(group, list) for each in group]
    lists: dict[str, list[Any]] = {"nodes": [], "edges": []}
    for element in elements:
        data = element.get("data") if isinstance(element, Mapping) else None
        if isinstance(data, Mapping):
            lists["edges" if "source" in data and "target" in data else "nodes"].append(data)
    return lists


def _graph_in_list(items: list[Any]) -> NodeLinkGraph | None:
    """A bare list of pairs, of links or of Cytoscape's elements."""
    if all(isinstance(item, dict) and not item.keys().isdisjoint(_SOURCES) for item in items):
        return NodeLinkGraph(_PLAIN, {}, [], items)
    if not all(map(_is_pair, items)):
        lists = _cytoscape_lists(items)
        return _graph_in(lists, _WRAPPED["elements"]) if lists["edges"] else None
    if len(items) == 3 and all(len(row) == 3 and all(map(_is_number, row)) for row in items):
        values = np.array(items, float)
        if np.array_equal(values, values.T) or not values.diagonal().any():
            raise EgoEmbedError(
                "a 3 x 3 block of numbers could be a matrix or a list of 3 edges. Put edges under "
                'the key "edges", or save a matrix as CSV.'
            )
    return NodeLinkGraph(_PLAIN, {}, [], items)


def find_graph(document: Any) -> NodeLinkGraph | None:
    """The one graph that a document is, or None."""
    if isinstance(document, list):
        return _graph_in_list(document) if document else None
    if not isinstance(document, Mapping):
        return None
    if isinstance(document.get("elements"), Mapping | list):
        lists = _cytoscape_lists(document["elements"])
        if any(lists.values()):
            return _graph_in({**document, **lists}, _WRAPPED["elements"])
    graph = _graph_in(document, _PLAIN)
    for key in ("graph", "network"):
        if graph is None and isinstance(document.get(key), Mapping):
            graph = _graph_in({**document, **document[key]}, _WRAPPED[key])
    return graph


def find_graphs(document: Any) -> list[NodeLinkGraph]:
    """The graphs of a document: itself, or all of its members if each is a graph."""
    graph = find_graph(document)
    if graph:
        return [graph]
    if isinstance(document, Mapping) and isinstance(document.get("graphs"), list):
        document = [{"graph": member} for member in document["graphs"]]
    if isinstance(document, list):
        graphs = list(map(find_graph, document))
        names = [graph and _first(graph.holder, ("id", "label", "name")) for graph in graphs]
    elif isinstance(document, Mapping):
        graphs = list(map(find_graph, document.values()))
        names = list(document)
    else:
        return []
    if not any(graphs):
        return []
    members = document.values() if isinstance(document, Mapping) else document
    found = []
    for name, graph, member in zip(names, graphs, members, strict=True):
        if graph:
            graph.name = None if name is None else str(name)
            found.append(graph)
        elif member == []:
            notice(Topic.ABSENT_GRAPH, f"skipped graph {show(name)}, which has no nodes.")
        else:
            return []
    return found


def node_link_records(document: Any, policy: Policy) -> Records:
    """Read a dict in memory. As in a NetworkX graph, ids keep their types."""
    graph = find_graph(document)
    assert graph is not None
    links = list(graph.read_links())
    ends = [end for source, target, _, _ in links for end in (source, target)]
    nodes = list(graph.read_nodes(set(ends), lambda own_id: own_id))
    ids = [own_id for own_id, _, _ in nodes] or list(dict.fromkeys(ends))
    position = {own_id: i for i, own_id in enumerate(ids)}
    if len(position) < len(ids):
        raise EgoEmbedError("two nodes have the same id. Give each its own.")
    for i, end in enumerate(ends):
        if end is None or end not in position:
            raise EgoEmbedError(f"link {i // 2} ends at {show(end)}, which is no node. Correct it.")
    tails, heads = np.array([position[end] for end in ends], np.int32).reshape(-1, 2).T

    labels = [own_id if label is None else label for own_id, label, _ in nodes]
    names = labels if len(set(labels)) == len(ids) else ids
    kind, mutual = mixed_kind(graph.kind(policy.bipartite), [own for _, _, _, own in links])
    node_data = Attributes.from_rows(own for _, _, own in nodes if policy.node_data)
    records = Records(names, tails, heads, np.ones(len(links)), kind, None, node_data, mutual)
    set_edge_attributes(records, [own for _, _, own, _ in links], policy)
    if policy.attribute is not None and records.weight_name is None:
        graph.report_unread_numbers()
    return records
