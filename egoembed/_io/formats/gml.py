"""GML. NetworkX's reader takes 1e-05 for 1, and igraph's holds the whole tree."""

import html
import re
from typing import Any

from ..._support.errors import EgoEmbedError
from ..collector import GraphCollector, typed
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph, with_distinct_parts
from ..source import Source

_TOKEN = re.compile(rb'\n|#[^\n]*|"[^"]*"|[\[\]]|[^\s\[\]]+')
_BANNER = re.compile(rb"(?:[ \t]*(?:(?:#|Creator|Version)[^\n]*)?\n)*+[ \t]*graph\s*\[")
_ENTITY = re.compile(r"&#?\w+;")  # without the semicolon it is text, as in 'R&D&notes'
_ITEM_DEPTH = 2  # the lists that are open inside a node or an edge


def parse(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read every graph of the file, holding one node or edge at a time."""
    graphs: list[GraphCollector] = []
    path: list[str] = []  # the keys of the lists that are open
    item: dict[str, str] = {}
    key = None  # which is waiting for its value
    line = item_line = 1
    for match in _TOKEN.finditer(source.text):
        token = match[0].decode(errors="replace")
        if token == "\n":
            line += 1
        elif token[0] == "#":
            continue
        elif key is None and token == "]" and path:
            if len(path) == _ITEM_DEPTH and path[0] == "graph":
                _add_item(graphs[-1], path[1], item, item_line)
            path.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token
        elif key is None or token == "]":
            raise EgoEmbedError(f"line {line} is not valid GML at {token[:30]!r}. Correct it.")
        elif token == "[":
            path.append(key if path else key.lower())
            key = None
            if len(path) == _ITEM_DEPTH:
                item = {}
                item_line = line
            elif path == ["graph"]:
                graphs.append(GraphCollector("undirected", options))
        else:
            if len(path) == _ITEM_DEPTH:
                item[key] = token
            elif path == ["graph"] and key == "directed" and token == "1":
                graphs[-1].kind = "directed"
            key = None
            line += token.count("\n")
    if path or key is not None:
        raise EgoEmbedError(
            f"the GML ends at line {line} with a bracket open. The file is truncated; copy it "
            "again."
        )
    return with_distinct_parts([graph.finish("GML") for graph in graphs], "GML")


def _text(token: str) -> str:
    if token[0] != '"':
        return token
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), token.strip('"'))


def _value(token: str) -> Any:
    if token[0] == '"':
        return _text(token)
    return typed(token, "int" if token.lstrip("-").isdecimal() else "float")


def _add_item(graph: GraphCollector, kind: str, tokens: dict[str, str], line: int) -> None:
    def take(key: str) -> str | None:
        return _text(tokens.pop(key)) if key in tokens else None

    def other_values() -> dict[str, Any]:
        return {key: _value(token) for key, token in tokens.items()}

    if kind == "edge":
        graph.add_edge(take("source"), take("target"), line, other_values())
    elif kind == "node":
        # A node that no edge refers to needs no id.
        key = take("id") if "id" in tokens else f"(node {graph.n_nodes + 1})"
        label = take("label" if "label" in tokens else "name")
        graph.add_node(key, label, other_values())


FORMAT = Format("gml", parse, "gml", lambda source: _BANNER.match(source.text_head))
