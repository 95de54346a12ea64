"""Graphs in JSON. `_graph.node_link` knows the layouts."""

import json
import re
from dataclasses import replace
from typing import Any

from ..._graph.node_link import NodeLinkGraph, find_graphs
from ..._support.errors import EgoEmbedError
from ..._support.notices import about
from ..collector import GraphCollector
from ..options import NotAGraphError, ReadOptions
from ..parsed import Format, ParsedGraph, with_distinct_parts
from ..source import Source

_BANNER = re.compile(rb"""\s*(?:\{\s*["}]|\[\s*[\[{])""")


def parse(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read the one graph that the document is, or each of its members."""
    try:
        graphs = find_graphs(json.loads(source.text))
    except EgoEmbedError:
        raise
    except (ValueError, RecursionError) as error:
        raise EgoEmbedError(
            f"its JSON is broken ({error}). Correct it, or copy the file again."
        ) from None
    if graphs:
        return with_distinct_parts([_read(graph, options) for graph in graphs], "JSON")
    if b"CXVersion" in source.text_head or b"numberVerification" in source.text_head:
        raise NotAGraphError(
            "it is in Cytoscape's CX format, which is not supported. Export it as cyjs or GraphML."
        )
    raise NotAGraphError("it has no list of links, and other JSON is not supported.")


def _key(value: Any) -> str | None:
    """An id as text. In JSON, 1.0 and 1 are one number."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return None if value is None else str(value)


def _read(graph: NodeLinkGraph, options: ReadOptions) -> ParsedGraph:
    collector = GraphCollector(graph.kind(options.policy.bipartite), options, "link")
    links = [
        (_key(source), _key(target), attributes, directed)
        for source, target, attributes, directed in graph.read_links()
    ]
    ends = {end for source, target, _, _ in links for end in (source, target)}
    with about(graph.name and f"graph {graph.name!r}"):
        for own_id, label, data in graph.read_nodes(ends, _key):
            collector.add_node(_key(own_id), str(own_id if label is None else label), data)
        for number, (source, target, attributes, directed) in enumerate(links, 1):
            for name, value in attributes.items():
                if isinstance(value, bool | list | dict):
                    collector.textual.add(name)
            collector.add_edge(source, target, number, attributes, directed)
        parsed = collector.finish(graph.layout.title)
        if options.weight == "auto" and collector.weight_name is None:
            graph.report_unread_numbers()
    return replace(parsed, part=graph.name)


FORMAT = Format("json", parse, "json cyjs jgf", lambda source: _BANNER.match(source.text_head))
