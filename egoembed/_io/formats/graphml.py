"""GraphML. NetworkX's reader is not used: it ignores a key's default, and merges edges that share
an id.
"""

import re
from collections.abc import Iterator
from typing import Any

from ..._support.errors import EgoEmbedError
from ..listing import Listing, typed
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph, numbered
from ..source import Source
from ..xml_events import stream_xml


class _Reader:
    """The state between events. Nested graphs are flattened into their top-level one."""

    def __init__(self, options: ReadOptions) -> None:
        self.options, self.depth, self.edges = options, 0, 0
        self.graphs: list[Listing] = []
        self.keys: dict[str, dict[str, str]] = {}
        # Each node or edge, and its data by key.
        self.open: list[tuple[dict[str, str], dict[str, str]]] = []
        self.key = ""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "data":
            self.key = attributes.get("key", "")
        elif tag in ("node", "edge") and self.depth:
            self.open.append((attributes, {}))
        elif tag == "key":
            self.key = attributes.get("id", "")
            self.keys[self.key] = attributes
        elif tag == "graph":
            self.depth += 1
            if self.depth == 1:
                kinds: Any = {"directed": "directed", "undirected": "undirected"}
                self.graphs.append(
                    Listing(
                        kinds.get(attributes.get("edgedefault"), "rows"), self.options, "<edge>"
                    )
                )
                own = [
                    key for key in self.keys if self.keys[key].get("for", "all") in ("edge", "all")
                ]
                self.graphs[-1].textual = {
                    self._name(k)
                    for k in own
                    if self.keys[k].get("attr.type") in ("string", "boolean")
                }
                self.defaults, self.edges = (
                    {kind: self._defaults(kind) for kind in ("node", "edge")},
                    0,
                )
        elif tag == "hyperedge":
            raise EgoEmbedError(
                "it has hyperedges, which a weighted graph cannot hold. Replace them with edges."
            )

    def end(self, tag: str, text: str) -> None:
        if tag == "data" and text and self.open:
            self.open[-1][1][self.key] = text
        elif tag == "edge" and self.depth:
            (edge, data), self.edges = self.open.pop(), self.edges + 1
            values = {
                self._name(key): value for key, value in (self.defaults["edge"] | data).items()
            }
            directed = edge["directed"] in ("true", "1") if "directed" in edge else None
            self.graphs[-1].add_edge(
                edge.get("source"), edge.get("target"), self.edges, values, directed
            )
        elif tag == "node" and self.depth:
            node, data = self.open.pop()
            own = {
                self._name(k): typed(v, self.keys.get(k, {}).get("attr.type"))
                for k, v in (self.defaults["node"] | data).items()
            }
            # As igraph and yEd number their nodes.
            generated = re.fullmatch(r"n\d+", node.get("id", ""))
            label = own.get("name", own.get("label")) if generated else None
            self.graphs[-1].add_node(node.get("id"), None if label is None else str(label), own)
        elif tag == "default" and text and self.key in self.keys:
            self.keys[self.key]["default"] = text
        elif tag == "graph":
            self.depth -= 1

    def _name(self, key: str) -> str:
        return self.keys.get(key, {}).get("attr.name") or key

    def _defaults(self, kind: str) -> dict[str, str]:
        return {
            k: key["default"]
            for k, key in self.keys.items()
            if "default" in key and key.get("for", "all") in (kind, "all")
        }


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read every top-level graph."""
    reader = _Reader(options)
    stream_xml(source, reader.start, reader.end)
    return numbered((graph.finish("GraphML") for graph in reader.graphs), "GraphML")


def _test(source: Source) -> object:
    return re.match(rb"(?s)\s*<(?:.*?<)?graphml[\s>]", source.text_head)


FORMAT = Format("graphml", parse, ("graphml",), _test)
