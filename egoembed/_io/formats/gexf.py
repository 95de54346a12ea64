"""GEXF, Gephi's format, in any version."""

from typing import Any

from ..collector import GraphCollector, typed
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph, with_distinct_parts
from ..source import Source
from ..xml_events import has_root, read_xml

_TEXTUAL = ("string", "boolean", "liststring", "anyURI")
Fields = dict[str, str]


class _Handler:
    """The state between events."""

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.graphs: list[GraphCollector] = []
        self.n_edges = 0
        self.declared: dict[str, dict[str, Fields]] = {"node": {}, "edge": {}}  # attributes by id
        self.declaring = "node"
        self.last_declared: Fields = {}
        # The tag, the XML attributes and the values by id of each node or edge that is open.
        self.open: list[tuple[str, Fields, Fields]] = []

    def start(self, tag: str, attributes: Fields) -> None:
        if tag in ("node", "edge") and self.graphs:
            self.open.append((tag, attributes, {}))
            if tag == "edge":
                self.n_edges += 1
        elif tag == "attvalue" and self.open:
            owner, _, values = self.open[-1]
            key = attributes.get("for", attributes.get("id", ""))
            value = attributes.get("value", "")
            if values.setdefault(key, value) != value and owner == "edge":
                self.graphs[-1].timed.setdefault(self._title("edge", key), self.n_edges)
        elif tag == "attributes":
            self.declaring = "edge" if attributes.get("class") == "edge" else "node"
        elif tag == "attribute" and self.graphs:
            key = attributes.get("id", "")
            self.declared[self.declaring][key] = self.last_declared = attributes
            if self.declaring == "edge" and attributes.get("type") in _TEXTUAL:
                self.graphs[-1].textual.add(self._title("edge", key))
        elif tag == "graph":
            is_directed = attributes.get("defaultedgetype") == "directed"
            self.graphs.append(
                GraphCollector("directed" if is_directed else "undirected", self.options, "<edge>")
            )

    def end(self, tag: str, text: str) -> None:
        if tag == "default" and text:
            self.last_declared["default"] = text
        elif tag == "node" and self.graphs:
            _, node, values = self.open.pop()
            data = self._typed("node", self._defaults("node") | values)
            self.graphs[-1].add_node(node.get("id"), node.get("label"), data)
        elif tag == "edge" and self.graphs:
            _, edge, values = self.open.pop()
            self._add_edge(edge, values)

    def _add_edge(self, edge: Fields, values: Fields) -> None:
        """An attribute's value overrides the edge's own weight, which overrides a default."""
        named = self._typed("edge", self._defaults("edge"))
        if "weight" in edge:
            named[self._title("edge", "weight")] = typed(edge["weight"], "double")
        if edge.get("label") and "label" not in named:
            named["label"] = edge["label"]
            self.graphs[-1].textual.add("label")
        named |= self._typed("edge", values)
        named.pop("networkx_key", None)
        directed = edge["type"] == "directed" if "type" in edge else None  # the third is "mutual"
        self.graphs[-1].add_edge(
            edge.get("source"), edge.get("target"), self.n_edges, named, directed
        )

    def _typed(self, owner: str, values: Fields) -> dict[str, Any]:
        """Values by their titles, in their declared types."""
        declared = self.declared[owner]
        return {
            self._title(owner, key): typed(text, declared.get(key, {}).get("type"))
            for key, text in values.items()
        }

    def _defaults(self, owner: str) -> Fields:
        declared = self.declared[owner]
        return {key: each["default"] for key, each in declared.items() if "default" in each}

    def _title(self, owner: str, key: str) -> str:
        """The edges' attribute with the id 'weight' is the weight, whatever its title."""
        title = self.declared[owner].get(key, {}).get("title") or key
        if owner == "edge" and key == "weight":
            is_asked_for = str(self.options.weight).casefold() == title.casefold()
            return title if is_asked_for else "weight"
        return title


def parse(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read the graph. An edge without a weight weighs 1."""
    graphs = read_xml(source, lambda: _Handler(options)).graphs
    return with_distinct_parts([graph.finish("GEXF", implied="weight") for graph in graphs], "GEXF")


FORMAT = Format("gexf", parse, "gexf", lambda source: has_root(source, b"gexf"))
