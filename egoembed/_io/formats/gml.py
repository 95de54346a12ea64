"""GML. NetworkX's reader is not used, because it takes 1e-05 for 1, and igraph's holds the whole
tree.
"""

import html
import re
from collections.abc import Iterator
from typing import Any

from ..._support.errors import EgoEmbedError
from ..listing import Listing, typed
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph, numbered
from ..source import Source

_TOKEN = re.compile(rb'\n|#[^\n]*|"[^"]*"|[\[\]]|[^\s\[\]]+')
_BANNER = re.compile(rb"(?:[ \t]*(?:(?:#|Creator|Version)[^\n]*)?\n)*+[ \t]*graph\s*\[")


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read every graph of the file, holding one node or edge at a time."""
    graphs: list[Listing] = []
    path: list[str] = []
    fields: dict[str, str] = {}
    key, line, opened = None, 1, 1
    for match in _TOKEN.finditer(source.text):
        token = match[0].decode(errors="replace")
        if token == "\n" or token[0] == "#":
            line += token == "\n"
        elif key is None and token == "]" and path:
            if len(path) == 2 and path[0] == "graph":
                _add(graphs[-1], path[1], fields, opened)
            path.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token
        elif key is None or token == "]":
            raise EgoEmbedError(f"line {line} is not valid GML at {token[:30]!r}. Correct it.")
        else:
            if token == "[":
                path.append(key if path else key.lower())
                graphs += [Listing("undirected", options)] if path == ["graph"] else []
                fields, opened = ({}, line) if len(path) == 2 else (fields, opened)
            elif len(path) == 2:
                fields[key] = token
            elif path == ["graph"] and (key, token) == ("directed", "1"):
                graphs[-1].kind = "directed"
            key, line = None, line + token.count("\n")
    if path or key is not None:
        raise EgoEmbedError(
            f"the GML ends at line {line} with a bracket open. The file is truncated; copy it "
            "again."
        )
    return numbered((graph.finish("GML") for graph in graphs), "GML")


def _text(token: str) -> str:
    """Only an entity that ends in a semicolon is one: 'R&D&notes' stays as it is."""
    return (
        re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), token.strip('"'))
        if token[0] == '"'
        else token
    )


def _add(graph: Listing, kind: str, tokens: dict[str, str], line: int) -> None:
    fields: dict[str, Any] = {key: _text(token) for key, token in tokens.items()}
    if kind == "edge":
        graph.add_edge(fields.pop("source", None), fields.pop("target", None), line, fields)
    elif kind == "node":
        key, label = (
            fields.pop("id", None),
            fields.pop("label" if "label" in fields else "name", None),
        )
        kinds = {
            name: None
            if tokens[name][0] == '"'
            else "int"
            if tokens[name].lstrip("-").isdecimal()
            else "float"
            for name in fields
        }
        graph.add_node(
            key, label, {name: typed(text, kinds[name]) for name, text in fields.items()}
        )


FORMAT = Format("gml", parse, ("gml",), lambda source: _BANNER.match(source.text_head))
