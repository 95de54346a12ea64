"""GEXF, Gephi's format, in any version."""

import re
from collections.abc import Iterator

from ..listing import Listing, typed
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph, numbered
from ..source import Source
from ..xml_events import stream_xml

_TEXTUAL = ("string", "boolean", "liststring", "anyURI")


class _Reader:
    """The state between events."""

    def __init__(self, options: ReadOptions) -> None:
        self.options, self.edges, self.owner = options, 0, "node"
        self.graphs: list[Listing] = []
        self.declared: dict[str, dict[str, dict[str, str]]] = {"node": {}, "edge": {}}
        # Each node or edge, and its values by id.
        self.open: list[tuple[str, dict[str, str], dict[str, str]]] = []
        self.last: dict[str, str] = {}

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("node", "edge") and self.graphs:
            self.open.append((tag, attributes, {}))
            self.edges += tag == "edge"
        elif tag == "attvalue" and self.open:
            (kind, _, values), key = self.open[-1], attributes.get("for", attributes.get("id", ""))
            if (
                values.setdefault(key, attributes.get("value", "")) != attributes.get("value", "")
                and kind == "edge"
            ):
                self.graphs[-1].timed.setdefault(self._title("edge", key), self.edges)
        elif tag == "attributes":
            self.owner = "edge" if attributes.get("class") == "edge" else "node"
        elif tag == "attribute" and self.graphs:
            self.last = self.declared[self.owner][attributes.get("id", "")] = attributes
            if self.owner == "edge" and attributes.get("type") in _TEXTUAL:
                self.graphs[-1].textual.add(self._title("edge", attributes.get("id", "")))
        elif tag == "graph":
            directed = attributes.get("defaultedgetype") == "directed"
            self.graphs.append(
                Listing("directed" if directed else "undirected", self.options, "<edge>")
            )

    def end(self, tag: str, text: str) -> None:
        if tag == "default" and text:
            self.last["default"] = text
        elif tag in ("node", "edge") and self.graphs:
            (_, own, given), declared = self.open.pop(), self.declared[tag]
            values = {
                key: each["default"] for key, each in declared.items() if "default" in each
            } | given
            if tag == "node":
                data = {
                    self._title(tag, k): typed(v, declared.get(k, {}).get("type"))
                    for k, v in values.items()
                }
                self.graphs[-1].add_node(own.get("id"), own.get("label"), data)
                return
            named = ({"weight": own["weight"]} if "weight" in own else {}) | {
                self._title(tag, k): v for k, v in values.items()
            }
            named.pop("networkx_key", None)
            # A mutual edge runs both ways.
            directed = own["type"] == "directed" if "type" in own else None
            self.graphs[-1].add_edge(
                own.get("source"), own.get("target"), self.edges, named, directed
            )

    def _title(self, kind: str, key: str) -> str:
        """The attribute with the id 'weight' overrides an edge's own weight, whatever its title."""
        title = self.declared[kind].get(key, {}).get("title") or key
        asked = str(self.options.weight).casefold() == title.casefold()
        return "weight" if kind == "edge" and key == "weight" and not asked else title


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read the graph. An edge without a weight weighs 1."""
    reader = _Reader(options)
    stream_xml(source, reader.start, reader.end)
    return numbered((graph.finish("GEXF", implied="weight") for graph in reader.graphs), "GEXF")


def _test(source: Source) -> object:
    return re.match(rb"(?s)\s*<(?:.*?<)?gexf[\s>]", source.text_head)


FORMAT = Format("gexf", parse, ("gexf",), _test)
