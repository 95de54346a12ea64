"""GML, GraphML and GEXF.

NetworkX's readers are not used, because they lose weights in silence: its GML reader takes 1e-05 for 1, and
its GraphML reader ignores a key's default and merges edges that share an id.
"""

import html
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

from .._support.errors import EgoEmbedError
from .listed import Listing
from .options import NotAGraphError, ParsedGraph, ReadOptions

_GML_TOKEN = re.compile(r'\n|#[^\n]*|"[^"]*"|[\[\]]|[^\s\[\]]+')


def _gml_tree(text: str) -> list[tuple[str, Any, int]]:
    """Nested lists of (key, value, line)."""
    stack: list[list[tuple[str, Any, int]]] = [[]]
    key, line = None, 1
    for token in _GML_TOKEN.findall(text):
        if token == "\n" or token[0] == "#":
            line += token == "\n"
        elif key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token
        elif key is None or token == "]":
            raise EgoEmbedError(f"line {line} is not valid GML at {token[:30]!r}. Correct it.")
        else:
            value: Any = [] if token == "[" else html.unescape(token.strip('"'))
            stack[-1].append((key, value, line))
            stack += [value] if token == "[" else []
            key, line = None, line + token.count("\n")
    if len(stack) > 1 or key is not None:
        raise EgoEmbedError(f"the GML ends at line {line} with a bracket open. The file is truncated; copy it again.")
    return stack[0]


def read_gml(data: bytes, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read every graph of a GML file."""
    graphs = []
    for name, items, _ in _gml_tree(data.decode()):
        if name.lower() != "graph" or isinstance(items, str):
            continue
        graphs.append(graph := Listing())
        for key, value, line in items:
            if isinstance(value, str):
                graph.directed |= key == "directed" and value == "1"
                continue
            fields = {k: v for k, v, _ in value if isinstance(v, str)}
            if key == "node":
                graph.add_node(fields.get("id"), fields.get("label", fields.get("name")))
            elif key == "edge":
                graph.edges.append((fields.pop("source", None), fields.pop("target", None), fields, f"line {line}"))
    return _numbered([graph.found("GML", options) for graph in graphs], "GML")


def _numbered(graphs: list[ParsedGraph], kind: str) -> Iterator[ParsedGraph]:
    if not graphs:
        raise NotAGraphError(f"it holds no {kind} graph. Check the file, or give --format.")
    return (replace(graph, part=str(i) if len(graphs) > 1 else None) for i, graph in enumerate(graphs))


def _xml(data: bytes) -> ElementTree.Element:
    if b"<!ENTITY" in data:
        raise EgoEmbedError("it defines XML entities, which are never expanded. Save it without them.")
    try:
        root = ElementTree.fromstring(data.decode().lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        raise EgoEmbedError(f"its XML is broken ({error}). Correct it, or copy the file again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def read_graphml(data: bytes, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read every top-level graph of a GraphML file."""
    root, graphs = _xml(data), []
    if root.find(".//hyperedge") is not None:
        raise EgoEmbedError("it has hyperedges, which a weighted graph cannot hold. Replace them with edges.")
    names = {key.get("id"): key.get("attr.name") or key.get("id", "") for key in root.iter("key")}
    defaults = {
        names[key.get("id")]: default.strip()
        for key in root.iter("key")
        if key.get("for", "all") in ("edge", "all") and (default := key.findtext("default"))
    }

    def values(element: ElementTree.Element) -> dict[str, str]:
        texts = ((item.get("key", ""), (item.text or "").strip()) for item in element.findall("data"))
        return {names.get(key, key): text for key, text in texts if text}

    for element in root.findall("graph"):
        graphs.append(graph := Listing(directed=element.get("edgedefault") == "directed"))
        for node in element.iter("node"):
            own = values(node) if re.fullmatch(r"n\d+", node.get("id", "")) else {}
            graph.add_node(node.get("id"), own.get("name", own.get("label")))
        for i, edge in enumerate(element.iter("edge"), 1):
            graph.edges.append((edge.get("source"), edge.get("target"), defaults | values(edge), f"<edge> {i}"))
    return _numbered([graph.found("GraphML", options) for graph in graphs], "GraphML")


def read_gexf(data: bytes, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read a GEXF file of any version."""
    graphs = []
    for element in _xml(data).findall("graph"):
        graphs.append(graph := Listing(directed=element.get("defaultedgetype") == "directed"))
        declared = element.findall("attributes[@class='edge']/attribute")
        names = {each.get("id"): each.get("title") or each.get("id", "") for each in declared}
        defaults = {names[each.get("id")]: text.strip() for each in declared if (text := each.findtext("default"))}
        for node in element.iter("node"):
            graph.add_node(node.get("id"), node.get("label"))
        for i, edge in enumerate(element.iter("edge"), 1):
            pairs = [(each.get("for", each.get("id", "")), each.get("value", "")) for each in edge.iter("attvalue")]
            own = {names.get(key, key): value for key, value in pairs}
            if len(own) < len(pairs) and options.weight is not None:
                raise EgoEmbedError(
                    f"<edge> {i} has values that change over time. Export one period, or give --unweighted."
                )
            own.pop("networkx_key", None)
            weight = {"weight": edge.attrib["weight"]} if "weight" in edge.attrib else {}
            graph.edges.append((edge.get("source"), edge.get("target"), defaults | own | weight, f"<edge> {i}"))
    return _numbered([graph.found("GEXF", options, unit_default=True) for graph in graphs], "GEXF")
