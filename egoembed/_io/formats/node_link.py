"""JSON graphs: the node-link form of D3 and NetworkX, and the elements of Cytoscape.js."""

import json
import re
from collections.abc import Iterator
from typing import Any

from ..._support.errors import EgoEmbedError
from ..listing import Listing
from ..options import NotAGraphError, ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source

_OWN_KEYS = ("id", "source", "target", "from", "to", "key", "index")


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read the nodes and links.

    An end is a node's id or, where nodes have none, its name or its place in the list.
    """
    try:
        document = json.loads(source.text)
    except (ValueError, RecursionError) as error:
        raise EgoEmbedError(
            f"its JSON is broken ({error}). Correct it, or copy the file again."
        ) from None
    nodes, links, cytoscape = _lists(document)
    if (
        not isinstance(links, list)
        or not all(isinstance(each, dict) for each in links)
        or not isinstance(nodes, list)
    ):
        if b"CXVersion" in source.text_head or b"numberVerification" in source.text_head:
            raise NotAGraphError(
                "it is in Cytoscape's CX format, which is not supported. Export it as cyjs or "
                "GraphML."
            )
        raise NotAGraphError(
            "this JSON is not supported: it has no lists of nodes and links. Save the graph as CSV."
        )
    declared = document.get("directed") if isinstance(document, dict) else None
    kind: Any = (
        "rows" if not isinstance(declared, bool) else "directed" if declared else "undirected"
    )
    graph, nodes = (
        Listing(kind, options, "link"),
        [each if isinstance(each, dict) else {"id": each} for each in nodes],
    )
    ends = [
        [_end(link.get(a, link.get(b))) for a, b in (("source", "from"), ("target", "to"))]
        for link in links
    ]
    keys = _keys(nodes, {end for pair in ends for end in pair})
    for key, node in zip(keys, nodes, strict=True):
        label = (
            _end(node.get("name", node.get("label", node.get("id"))))
            if cytoscape or key != _end(node.get("id"))
            else None
        )
        graph.add_node(key, label, {name: value for name, value in node.items() if name != "id"})
    for number, (link, (tail, head)) in enumerate(zip(links, ends, strict=True), 1):
        graph.textual.update(
            name for name, value in link.items() if isinstance(value, bool | list | dict)
        )
        graph.add_edge(
            tail,
            head,
            number,
            {k: v for k, v in link.items() if k not in _OWN_KEYS and v is not None},
        )
    yield graph.finish("Cytoscape.js JSON" if cytoscape else "node-link JSON")


def _lists(document: Any) -> tuple[Any, Any, bool]:
    """The nodes, the links, and whether they are Cytoscape's."""
    if not isinstance(document, dict):
        listed = isinstance(document, list) and all(
            isinstance(each, dict) and "source" in each for each in document
        )
        return [], document if listed and document else None, False
    elements = document.get("elements")
    if isinstance(elements, dict):
        elements = [
            each
            for key in ("nodes", "edges")
            if isinstance(elements.get(key), list)
            for each in elements[key]
        ]
    if not isinstance(elements, list):
        inner = (
            document["graph"]
            if "nodes" not in document and isinstance(document.get("graph"), dict)
            else document
        )
        return inner.get("nodes", []), inner.get("links", inner.get("edges")), False
    data = [
        each["data"]
        for each in elements
        if isinstance(each, dict) and isinstance(each.get("data"), dict)
    ]
    links = [each for each in data if "source" in each and "target" in each]
    return [each for each in data if not ("source" in each and "target" in each)], links, True


def _end(value: Any) -> str | None:
    """D3 replaces an id by the whole node once it has drawn a graph."""
    value = value.get("id", value.get("name")) if isinstance(value, dict) else value
    return None if value is None else str(tuple(value) if isinstance(value, list) else value)


def _keys(nodes: list[dict[str, Any]], ends: set[str | None]) -> list[Any]:
    """What the links call the nodes."""
    choices: list[Any] = [
        [_end(node.get(key)) for node in nodes] for key in ("id", "key", "name", "label")
    ]
    choices = [keys for keys in [*choices, list(map(str, range(len(nodes))))] if None not in keys]
    return next((keys for keys in choices if ends <= set(keys)), choices[0])


def _test(source: Source) -> object:
    return re.match(rb"""\s*(?:\{\s*["}]|\[\s*[\[{])""", source.text_head)


FORMAT = Format("json", parse, ("json", "cyjs"), _test)
