"""GraphML. NetworkX's reader ignores a key's default, and merges edges that share an id."""

import re
from typing import Any

from ..._graph.records import Kind
from ..._support.errors import EgoEmbedError
from ..collector import GraphCollector, typed
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph, with_distinct_parts
from ..source import Source
from ..xml_events import has_root, read_xml

_KINDS: dict[str | None, Kind] = {"directed": "directed", "undirected": "undirected"}
_GENERATED_ID = re.compile(r"n\d+")  # as igraph and yEd number their nodes
_TEXTUAL = ("string", "boolean")
Fields = dict[str, str]


class _Handler:
    """The state between events. Nested graphs are flattened into their top-level one."""

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.graphs: list[GraphCollector] = []
        self.n_edges = 0
        self.keys: dict[str, Fields] = {}
        self.key = ""  # of the <key> or <data> that is open
        self.defaults: dict[str, Fields] = {}
        self.open_kinds: list[Kind] = []  # of each graph that is open
        # The XML attributes and the data by key of each node or edge that is open.
        self.open: list[tuple[Fields, Fields]] = []

    def start(self, tag: str, attributes: Fields) -> None:
        if tag == "data":
            self.key = attributes.get("key", "")
        elif tag in ("node", "edge") and self.open_kinds:
            self.open.append((attributes, {}))
        elif tag == "key":
            self.key = attributes.get("id", "")
            self.keys[self.key] = attributes
        elif tag == "graph":
            outer: Kind = self.open_kinds[-1] if self.open_kinds else "rows"
            self.open_kinds.append(_KINDS.get(attributes.get("edgedefault"), outer))
            if len(self.open_kinds) == 1:
                self._start_graph()
        elif tag == "hyperedge":
            raise EgoEmbedError(
                "it has hyperedges, which a weighted graph cannot hold. Replace them with edges."
            )

    def _start_graph(self) -> None:
        graph = GraphCollector(self.open_kinds[0], self.options, "<edge>")
        self.graphs.append(graph)
        self.n_edges = 0
        graph.textual = {
            self._name(key) for key in self._keys_for("edge") if self._type(key) in _TEXTUAL
        }
        for owner in ("node", "edge"):
            keys = self._keys_for(owner)
            self.defaults[owner] = {
                key: keys[key]["default"] for key in keys if "default" in keys[key]
            }

    def _keys_for(self, owner: str) -> dict[str, Fields]:
        return {
            key: each for key, each in self.keys.items() if each.get("for", "all") in (owner, "all")
        }

    def end(self, tag: str, text: str) -> None:
        if tag == "data" and text and self.open:
            _, data = self.open[-1]
            data[self.key] = text
        elif tag == "edge" and self.open_kinds:
            self._add_edge(*self.open.pop())
        elif tag == "node" and self.open_kinds:
            self._add_node(*self.open.pop())
        elif tag == "default" and text and self.key in self.keys:
            self.keys[self.key]["default"] = text
        elif tag == "graph":
            self.open_kinds.pop()

    def _add_edge(self, edge: Fields, data: Fields) -> None:
        graph = self.graphs[-1]
        self.n_edges += 1
        values = self._values("edge", data)
        directed = None
        if "directed" in edge:
            directed = edge["directed"] in ("true", "1")
        elif self.open_kinds[-1] != graph.kind:
            directed = self.open_kinds[-1] == "directed"
        graph.add_edge(edge.get("source"), edge.get("target"), self.n_edges, values, directed)

    def _add_node(self, node: Fields, data: Fields) -> None:
        values = self._values("node", data)
        label = str(values.get("name", values.get("label", "")))
        is_generated = _GENERATED_ID.fullmatch(node.get("id", ""))
        self.graphs[-1].add_node(node.get("id"), label if is_generated else None, values)

    def _values(self, owner: str, data: Fields) -> dict[str, Any]:
        """The typed attributes of a node or an edge, with the defaults of those that it lacks."""
        return {
            self._name(key): typed(text, self._type(key))
            for key, text in (self.defaults[owner] | data).items()
        }

    def _name(self, key: str) -> str:
        return self.keys.get(key, {}).get("attr.name") or key

    def _type(self, key: str) -> str | None:
        return self.keys.get(key, {}).get("attr.type")


def parse(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read every top-level graph."""
    graphs = read_xml(source, lambda: _Handler(options)).graphs
    return with_distinct_parts([graph.finish("GraphML") for graph in graphs], "GraphML")


FORMAT = Format("graphml", parse, "graphml", lambda source: has_root(source, b"graphml"))
