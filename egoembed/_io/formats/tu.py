"""TU datasets: NAME_A.txt beside NAME_graph_indicator.txt, and perhaps labels and attributes."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from ..._graph.data import Attributes, Column, Keys, wanted
from ..._graph.long_table import LongTable
from ..._graph.records import Records
from ..._graph.tables.cells import typed_column
from ..._support.checks import Array
from ..._support.errors import EgoEmbedError, listing, notice
from ..options import Format, ParsedGraph, ReadOptions
from ..source import Source, uncompressed_name
from .documents import typed

_PARTS = {"label": "labels", "attributes": "attributes"}  # each attribute, and its file's ending


def dataset_name(name: str) -> str | None:
    """The NAME in the name of a dataset's edge file."""
    name = uncompressed_name(name)
    return name.removesuffix("_A.txt") if name.endswith("_A.txt") else None


def _companion(source: Source, part: str) -> Source | None:
    """The file NAME_part.txt beside NAME_A.txt, if there is one."""
    name = dataset_name(source.name)
    return source.sibling(f"{name}_{part}.txt") if name else None


def _numbers(source: Source, width: int, kind: type) -> Array:
    """A file's numbers of this type, as rows of this width."""
    try:
        words = source.text.replace(b",", b" ").split()
        return np.fromiter(map(kind, words), kind).reshape(-1, width)
    except (ValueError, OverflowError) as error:
        raise EgoEmbedError(
            f"each line of {source.name} must hold {width} number(s) ({error}). Correct it."
        ) from None


def parse(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read the whole dataset. Edges weigh 1 unless edge_attributes is asked for."""
    indicator = _companion(source, "graph_indicator")
    if indicator is None:
        raise EgoEmbedError(
            "a TU dataset needs NAME_A.txt beside NAME_graph_indicator.txt. Give their folder."
        )
    ends = _numbers(source, 2, int) - 1
    graph_ids, node_graphs = np.unique(_numbers(indicator, 1, int)[:, 0], return_inverse=True)
    n_nodes = len(node_graphs)
    if not n_nodes:
        raise EgoEmbedError(f"{indicator.name} lists no nodes. Copy it again.")
    bad = np.flatnonzero(((ends < 0) | (ends >= n_nodes)).any(axis=1))
    if bad.size:
        raise EgoEmbedError(
            f"line {bad[0] + 1} names a node that {indicator.name} lacks. Correct it."
        )
    bad = np.flatnonzero(node_graphs[ends[:, 0]] != node_graphs[ends[:, 1]])
    if bad.size:
        raise EgoEmbedError(f"line {bad[0] + 1} joins nodes of two graphs. Correct it.")

    weights = _weights(source, len(ends), options)
    policy = options.policy
    is_undirected = (
        not policy.names_weight and policy.combine in (None, "sum") and policy.directed is not True
    )
    if is_undirected:
        # An edge without a weight is there or not, from whichever end it is listed.
        ends = np.sort(ends, axis=1)
    kept = np.flatnonzero(~pd.DataFrame(ends).assign(weight=weights).duplicated())
    tails, heads = ends[kept].T
    nodes = list(map(str, range(1, n_nodes + 1)))
    records = Records(nodes, tails, heads, weights[kept], "undirected" if is_undirected else "rows")
    records.weight_name = "edge_attributes" if options.weight == "edge_attributes" else None
    records.node_data = _data(source, "node", n_nodes, options.policy.node_data)
    edge_keys = wanted(["label"] if records.weight_name else _PARTS, options.policy.edge_data)
    records.edge_data = _data(source, "edge", len(weights), tuple(edge_keys)).take(kept)
    names = list(map(str, graph_ids.tolist()))
    metadata = _graph_metadata(source, graph_ids.tolist())
    _add_graph_attributes(metadata, source, graph_ids)
    table = LongTable(records, node_graphs[tails], names, metadata, node_graphs)
    return [ParsedGraph(table, "TU dataset")]


def _labels(file: Source) -> list[str]:
    """The lines of a file that are not blank."""
    return list(filter(None, map(str.strip, file.text.decode().split("\n"))))


def _column(file: Source, key: Hashable) -> Column:
    """A file of labels, or of attributes. Several numbers on a line are one vector."""
    if key == "attributes":
        first_line, _, _ = file.text_head.lstrip().partition(b"\n")
        return Column.of_rows(_numbers(file, len(first_line.replace(b",", b" ").split()), float))
    labels, codes = np.unique(_labels(file), return_inverse=True)
    return Column.of([typed(label, "int") for label in labels.tolist()]).take(codes)


def _checked_column(source: Source, noun: str, key: Hashable, *counts: int) -> Column | None:
    """One of the files about nodes, edges or graphs, if it has one of these numbers of lines."""
    file = _companion(source, f"{noun}_{_PARTS[str(key)]}")
    if file is None:
        return None
    try:
        column = _column(file, key)
        if len(column.values) not in counts:
            raise EgoEmbedError(
                f"{file.name} has {len(column.values)} {_PARTS[str(key)]} for {counts[0]} "
                f"{noun}s. Correct it."
            )
    except EgoEmbedError as error:
        if (noun, key) == ("node", "label"):
            raise
        notice("skipped file", f"skipped a file: {error}", subject=file.name)
        return None
    return column


def _data(source: Source, noun: str, count: int, keys: Keys) -> Attributes:
    """The wanted attributes of the nodes, or of the rows of edges."""
    columns = {key: _checked_column(source, noun, key, count) for key in wanted(_PARTS, keys)}
    return Attributes({key: column for key, column in columns.items() if column is not None})


def _add_graph_attributes(metadata: list[dict[str, Any]], source: Source, ids: Array) -> None:
    """Put the graphs' numbers in their metadata as "attributes". Several are also numbered."""
    column = _checked_column(source, "graph", "attributes", len(ids), ids[-1])
    if column is None:
        return
    values = column.values if len(column.values) == len(ids) else column.values[ids - 1]
    for own, value in zip(metadata, values.tolist(), strict=True):
        own["attributes"] = value
        if values.ndim > 1:
            own.update({f"attributes{j}": number for j, number in enumerate(value)})


def _graph_metadata(source: Source, ids: list[int]) -> list[dict[str, Any]]:
    """Each graph's label. Line i has that of graph i, even if an earlier graph has no nodes."""
    file = _companion(source, "graph_labels")
    if file is None:
        return [{} for _ in ids]
    labels = typed_column(np.array(_labels(file), object)).to_list(None)
    if len(labels) == len(ids):
        return [{"label": label} for label in labels]
    if not 1 <= ids[0] <= ids[-1] <= len(labels):
        raise EgoEmbedError(
            f"{file.name} has {len(labels)} labels for {len(ids)} graphs. Correct it."
        )
    empty = sorted(set(range(1, len(labels) + 1)) - set(ids))
    notice(
        "absent graph",
        f"skipped the graphs that {file.name} labels but that have no nodes: {listing(empty)}.",
    )
    return [{"label": labels[graph - 1]} for graph in ids]


def _weights(source: Source, count: int, options: ReadOptions) -> Array:
    """The weight of each of `count` rows: 1, or its edge attribute if that is asked for."""
    if options.weight in (None, "auto", "weight"):
        return np.ones(count)
    attributes = _companion(source, "edge_attributes")
    if options.weight == "edge_attributes" and attributes:
        values = _numbers(attributes, 1, float)[:, 0]
        if len(values) == count:
            return values
    raise EgoEmbedError(
        "its only possible weight is 'edge_attributes', with one number for each row. Drop "
        "--weight."
    )


FORMAT = Format(
    "tu", parse, test=lambda source: _companion(source, "graph_indicator"), takes="weight"
)
