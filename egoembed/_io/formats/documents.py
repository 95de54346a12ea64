"""Formats that list nodes and edges with their attributes: GML, JSON, GraphML and GEXF.

GraphML and GEXF are read from the XML tree. The readers of igraph and NetworkX refuse or change
graphs of mixed direction, Cytoscape's repeated keys, and Gephi's weights over time.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ..._graph.edge_lists import Edge, EdgeList, find_graphs, nodes_by_id
from ..._graph.records import Kind
from ..._graph.tables.cells import are_distinct, cell_text
from ..._graph.tables.table import PaperworkError
from ..._support.errors import EgoEmbedError, about, notice, show
from ..options import (
    Format,
    NotAGraphError,
    ParsedGraph,
    ReadOptions,
    from_edge_list,
    with_distinct_parts,
)
from ..source import Source, library_errors

_GML_BANNER = re.compile(rb"(?:[ \t]*(?:(?:#|Creator|Version)[^\n]*)?\n)*+[ \t]*graph\s*\[")
_GML_PAIR = re.compile(
    r'#.*|([^\s\[\]"]++)\s*("(?:\\"(?![ \t]*[\n\]])|[^"])*+"|\[|[^\s\[\]"]+)'  # a key and its value
)
_GML_NODE_WITHOUT_ID = re.compile(r"(?![^\]]*\[)(?![^\]]*\bid\s)")
_JSON_BANNER = re.compile(rb"""\s*(?:\{\s*["}]|\[\s*[\[{])""")
_GENERATED_ID = re.compile(r"n\d+")  # as igraph and yEd number their nodes
_KINDS: dict[str | None, Kind] = {"directed": "directed", "undirected": "undirected"}
_WHOLE_TYPES = ("int", "integer", "long", "short", "byte", "biginteger")
_REAL_TYPES = ("float", "double", "bigdecimal")


def typed(text: str, kind: str | None) -> Any:
    """An attribute's value in its declared type, or as text if it does not fit that."""
    if kind == "boolean":
        return text.lower() in ("true", "1")
    if kind and kind.startswith("list") and kind != "liststring":
        items = re.split(r"[,;|]", text.strip("[]()"))
        return [typed(item.strip(), kind.removeprefix("list")) for item in items]
    with suppress(ValueError):
        if kind in _WHOLE_TYPES or kind in _REAL_TYPES:
            return int(text) if kind in _WHOLE_TYPES else float(text)
    return text


def _with_metadata(graph: ParsedGraph, attributes: dict[str, Any]) -> ParsedGraph:
    """A graph with its own attributes, other than its name and any tables of defaults."""
    kept = {key: value for key, value in attributes.items() if not isinstance(value, dict)}
    kept.pop("name", None)
    return replace(graph, metadata=kept)


def _labelled(listed: EdgeList, *keys: str) -> EdgeList:
    """Name the nodes by the first of these attributes. Labels that repeat stay an attribute."""
    nodes = listed.nodes or {}
    key = next((key for key in keys if any(key in node for node in nodes.values())), None)
    labels = [str(node.get(key) or own_id) for own_id, node in nodes.items()]
    if not are_distinct(labels):
        return listed
    others = {own_id: {k: node[k] for k in node if k != key} for own_id, node in nodes.items()}
    return listed._replace(nodes=others, labels=labels)


def _repaired_gml(match: re.Match[str]) -> str:
    """Spell a key and its value as NetworkX needs them, and not as yEd, igraph or Gephi may."""
    key, value = match.groups()
    if key in (None, "multigraph") or (key == "key" and value != "["):
        return ""
    if (key, value) == ("graph", "["):
        return "graph [ multigraph 1"  # so that edges may be parallel
    if key == "node" and _GML_NODE_WITHOUT_ID.match(match.string, match.end()):
        return f'node [ id "(node at {match.start()})"'
    if isinstance(number := typed(value, "double"), str) and value != "[":
        text = value[1:-1] if value.startswith('"') else value
        value = '"' + text.replace("\n", "&#10;").replace('\\"', "&quot;") + '"'
    elif isinstance(number, float) and not value.lstrip("+-").isdecimal():
        value = f"{number:.17E}"
    return " ".join(["", re.sub(r"\W", "_", key).lstrip("_"), value])


def _parse_gml(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read GML through NetworkX, after repairing what other programs write differently."""
    import networkx

    text = source.text.decode().encode("ascii", "xmlcharrefreplace").decode()
    with library_errors("GML"):
        graph = networkx.parse_gml(_GML_PAIR.sub(_repaired_gml, text), label=None)
    edges = [Edge._make([*edge, n, None]) for n, edge in enumerate(graph.edges(data=True), 1)]
    kind: Kind = "directed" if graph.is_directed() else "undirected"
    listed = _labelled(EdgeList(edges, kind, dict(graph.nodes), unit="edge"), "label", "name")
    return [_with_metadata(from_edge_list(listed, "GML", options), graph.graph)]


def _parse_json(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read the one graph that the document is, or each of its members."""
    with library_errors("JSON"):
        members = find_graphs(json.loads(source.text))
    if b"CXVersion" in source.text_head or b"numberVerification" in source.text_head:
        raise NotAGraphError(
            "it is in Cytoscape's CX format, which is not supported. Export it as cyjs or GraphML."
        )
    if not members:
        raise PaperworkError("it has no list of links, and other JSON is not supported.")
    graphs = []
    for name, graph in members:
        if graph is None:
            notice("absent graph", f"skipped graph {show(name)}, which has no nodes.")
            continue
        with about(name and f"graph {name!r}"):
            parsed = from_edge_list(graph.edge_list(options.policy, cell_text), "JSON", options)
        parsed.part = None if name is None else str(name)
        graphs.append(_with_metadata(parsed, graph.metadata))
    return with_distinct_parts(graphs, "JSON")


def _has_root(tag: bytes, source: Source) -> object:
    """Whether a file is XML with this element near its start, under any prefix."""
    return re.match(rb"(?s)\s*<(?:.*?<)?(?:[\w.-]+:)?%b[\s>]" % tag, source.text_head)


def _read_xml(source: Source) -> Element:
    """The root, with the namespaces taken off all tags."""
    if b"<!ENTITY" in source.text_head:
        raise EgoEmbedError(
            "it defines XML entities, which are never expanded. Save it without them."
        )
    try:
        root = ElementTree.fromstring(
            source.text.decode() if source.encoding else source.data.lstrip()
        )
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise EgoEmbedError(
            f"its XML is broken ({error}). Correct it or, if its encoding is the cause, name that "
            "with encoding= (--encoding)."
        ) from None
    for element in root.iter():
        _, _, element.tag = element.tag.rpartition("}")
    return root


class _Declared:
    """The attributes that an XML file declares for its nodes, for its edges or for its graphs."""

    def __init__(
        self, elements: list[Element], name_field: str, type_field: str, owner: str
    ) -> None:
        self.names = {each.get("id"): each.get(name_field) or each.get("id") for each in elements}
        self.types = {each.get("id"): each.get(type_field) for each in elements}
        self.defaults = {
            each.get("id"): each.findtext("default")
            for each in elements
            if each.get("for", "all") in (owner, "all")
        }

    def values(self, texts: dict[Any, Any]) -> dict[Any, Any]:
        """Typed values by name, from texts by id, with the defaults of those that are absent."""
        return {
            self.names.get(key, key): typed(text.strip(), self.types.get(key))
            for key, text in (self.defaults | texts).items()
            if text and text.strip()
        }


def _parse_graphml(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read every top-level graph, with those that are nested in it."""
    root = _read_xml(source)
    if root.find(".//hyperedge") is not None:
        raise EgoEmbedError(
            "it has hyperedges, which a weighted graph cannot hold. Replace them with edges."
        )
    keys = root.findall("key")
    declared = {
        owner: _Declared(keys, "attr.name", "attr.type", owner)
        for owner in ("node", "edge", "graph")
    }

    def values(element: Element) -> dict[Any, Any]:
        texts = {data.get("key"): data.text for data in element.findall("data")}
        return declared[element.tag].values(texts)

    graphs = []
    for graph in root.findall("graph"):
        nodes = list(graph.iter("node"))
        by_id = nodes_by_id([node.get("id") for node in nodes], map(values, nodes))
        labels = [
            str(node.get("name", node.get("label", ""))) if _GENERATED_ID.fullmatch(key) else None
            for key, node in by_id.items()
        ]
        edges = [
            Edge(edge.get("source"), edge.get("target"), values(edge), number, directed)
            for number, (edge, directed) in enumerate(_graphml_edges(graph), 1)
        ]
        kind = _KINDS.get(graph.get("edgedefault"), "rows")
        parsed = from_edge_list(
            EdgeList(edges, kind, by_id or None, labels or None, "<edge>", 1), "GraphML", options
        )
        graphs.append(_with_metadata(parsed, values(graph)))
    return with_distinct_parts(graphs, "GraphML")


def _graphml_edges(outer: Element) -> Iterator[tuple[Element, bool | None]]:
    """Each edge, and its direction by its own word or by that of the graph that holds it."""
    for graph in outer.iter("graph"):
        default = {"directed": True, "undirected": False}.get(graph.get("edgedefault", ""))
        for edge in graph.findall("edge"):
            own = edge.get("directed")
            yield edge, default if own is None else own in ("true", "1")


def _parse_gexf(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read Gephi's format, in any version."""
    graphs = [_gexf_graph(graph, options) for graph in _read_xml(source).findall("graph")]
    return with_distinct_parts(graphs, "GEXF")


def _gexf_graph(graph: Element, options: ReadOptions) -> ParsedGraph:
    """Read one <graph>. An attribute that changes over time keeps its first value."""
    on_nodes, on_edges = (
        _Declared(graph.findall(f"attributes[@class='{owner}']/attribute"), "title", "type", owner)
        for owner in ("node", "edge")
    )
    # The attribute with the id 'weight' is the weight, whatever its title.
    if str(options.weight).casefold() != str(on_edges.names.get("weight")).casefold():
        on_edges.names["weight"] = "weight"
    on_edges.types.setdefault("weight", "double")
    changing: set[Any] = set()

    def values(element: Element, declared: _Declared, *fields: str) -> dict[Any, Any]:
        """Each attribute's first value, or else the element's own field, or else a default."""
        texts: dict[Any, Any] = {}
        for value in element.findall("attvalues/attvalue"):
            key = value.get("for", value.get("id"))
            if texts.setdefault(key, value.get("value")) != value.get("value"):
                changing.add(declared.names.get(key, key))
        own = {field: element.get(field) for field in fields if field in element.attrib}
        found = declared.values(own | texts)
        found.pop("networkx_key", None)
        return found

    nodes = list(graph.iter("node"))
    by_id = nodes_by_id(
        [node.get("id") for node in nodes], (values(node, on_nodes) for node in nodes)
    )
    labels = [node.get("label") or node.get("id") for node in nodes]
    if not are_distinct(labels):
        by_id = {
            key: {"label": label} | by_id[key] for key, label in zip(by_id, labels, strict=True)
        }
    edges = [
        Edge(
            edge.get("source"),
            edge.get("target"),
            values(edge, on_edges, "weight", "label"),
            number,
            edge.get("type") == "directed" if "type" in edge.attrib else None,
        )
        for number, edge in enumerate(graph.iter("edge"), 1)
    ]
    kind = _KINDS.get(graph.get("defaultedgetype"), "undirected")
    parsed = from_edge_list(
        EdgeList(edges, kind, by_id or None, labels or None, "<edge>", 1), "GEXF", options
    )
    if (weight := getattr(parsed.content, "weight_name", None)) in changing:
        raise EgoEmbedError(
            f"the values of {show(weight)} change over time. Export one period, or give "
            "weight=None (--unweighted)."
        )
    if changing:
        notice(
            "skipped columns",
            f"the values of {show(min(changing, key=str))} change over time, and only the first "
            "was kept. Export one period to choose another.",
        )
    return parsed


GML = Format("gml", _parse_gml, "gml", lambda source: _GML_BANNER.match(source.text_head))
JSON = Format(
    "json", _parse_json, "json cyjs jgf", lambda source: _JSON_BANNER.match(source.text_head)
)
GRAPHML = Format("graphml", _parse_graphml, "graphml", partial(_has_root, b"graphml"))
GEXF = Format("gexf", _parse_gexf, "gexf", partial(_has_root, b"gexf"))
