"""TU dataset folders: NAME_A.txt, NAME_graph_indicator.txt and NAME_graph_labels.txt."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._graph.node_data import NodeData
from .._graph.records import Records
from .._support.checks import Array
from .._support.errors import EgoEmbedError
from .._support.notices import Topic, notice
from .content import as_utf8, read_bytes
from .options import ParsedGraph, ReadOptions


def _sibling(edges: Path, part: str) -> Path | None:
    stem = edges.name.removesuffix(".gz").removesuffix("_A.txt")
    names = (f"{stem}_{part}.txt", f"{stem}_{part}.txt.gz")
    return next((edges.with_name(name) for name in names if edges.with_name(name).is_file()), None)


def is_tu(path: Path) -> bool:
    """Whether this is the edge file of a TU dataset."""
    return path.name.removesuffix(".gz").endswith("_A.txt") and _sibling(path, "graph_indicator") is not None


def _tokens(path: Path) -> list[bytes]:
    return as_utf8(read_bytes(path), None).replace(b",", b" ").split()


def _numbers(path: Path, width: int, kind: type) -> Array:
    try:
        return np.fromiter(map(kind, _tokens(path)), kind).reshape(-1, width)
    except (ValueError, OverflowError) as error:
        raise EgoEmbedError(f"each line of {path.name} must hold {width} number(s) ({error}). Correct it.") from None


def read_tu(path: Path, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read every graph. A repeated row is the same edge, and edges weigh 1 unless edge_attributes is asked for."""
    indicator_file = _sibling(path, "graph_indicator")
    if indicator_file is None:
        raise EgoEmbedError("a TU dataset needs NAME_A.txt beside NAME_graph_indicator.txt. Give their folder.")
    ends, owner = _numbers(path, 2, int) - 1, _numbers(indicator_file, 1, int)[:, 0]
    if (bad := np.flatnonzero(((ends < 0) | (ends >= len(owner))).any(axis=1))).size:
        raise EgoEmbedError(f"line {bad[0] + 1} names a node that {indicator_file.name} lacks. Correct it.")
    ids, owner, sizes = np.unique(owner, return_inverse=True, return_counts=True)
    if (bad := np.flatnonzero(owner[ends[:, 0]] != owner[ends[:, 1]])).size:
        raise EgoEmbedError(f"line {bad[0] + 1} joins nodes of two graphs. Correct it.")
    labels = None
    if label_file := _sibling(path, "graph_labels"):
        labels = [token.decode() for token in _tokens(label_file)]
        if len(labels) != len(ids):
            raise EgoEmbedError(f"{label_file.name} has {len(labels)} labels for {len(ids)} graphs. Correct it.")
    node_labels = _numbers(file, 1, int)[:, 0] if (file := _sibling(path, "node_labels")) else None
    weights = _weights(path, len(ends), options)
    kept = np.unique(ends.min(axis=1) * len(owner) + ends.max(axis=1), return_index=True)[1]
    kept = kept[np.argsort(owner[ends[kept, 0]], kind="stable")]
    members = np.split(np.argsort(owner, kind="stable"), np.cumsum(sizes)[:-1])
    rows = np.split(kept, np.cumsum(np.bincount(owner[ends[kept, 0]], minlength=len(ids)))[:-1])
    for i, (graph, nodes, own) in enumerate(zip(ids, members, rows, strict=False)):
        tails, heads = np.searchsorted(nodes, ends[own]).T
        records = Records([str(node + 1) for node in nodes.tolist()], tails, heads, weights[own], "undirected")
        if node_labels is not None:
            records.node_data = NodeData({"label": node_labels[nodes].tolist()})
        yield ParsedGraph(records, "TU dataset", part=str(graph), metadata={"label": labels[i]} if labels else {})


def _weights(path: Path, count: int, options: ReadOptions) -> Array:
    attributes = _sibling(path, "edge_attributes")
    if options.weight in ("auto", None):
        if attributes and options.weight:
            notice(Topic.UNUSED_WEIGHTS, f"all edges weigh 1. To use {attributes.name}, give --weight edge_attributes.")
        return np.ones(count)
    if options.weight != "edge_attributes" or not attributes or len(values := _numbers(attributes, 1, float)) != count:
        raise EgoEmbedError(
            "its only possible weight is 'edge_attributes', with one number for each row. Drop --weight."
        )
    return values[:, 0]
