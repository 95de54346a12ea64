"""TU datasets: NAME_A.txt beside NAME_graph_indicator.txt, and perhaps files of labels."""

from collections.abc import Iterator

import numpy as np

from ..._graph.node_data import NodeData
from ..._graph.records import Records
from ..._support.checks import Array
from ..._support.errors import EgoEmbedError
from ..._support.notices import Topic, notice
from ..listing import typed
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source, unpacked_name


def dataset_name(name: str) -> str | None:
    """The NAME in the name of a dataset's edge file."""
    return (
        unpacked_name(name).removesuffix("_A.txt")
        if unpacked_name(name).endswith("_A.txt")
        else None
    )


def _part(source: Source, part: str) -> Source | None:
    return source.sibling(f"{name}_{part}.txt") if (name := dataset_name(source.name)) else None


def _tokens(source: Source) -> list[bytes]:
    return source.text.replace(b",", b" ").split()


def _numbers(source: Source, width: int, kind: type) -> Array:
    try:
        return np.fromiter(map(kind, _tokens(source)), kind).reshape(-1, width)
    except (ValueError, OverflowError) as error:
        raise EgoEmbedError(
            f"each line of {source.name} must hold {width} number(s) ({error}). Correct it."
        ) from None


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read every graph.

    A row that is repeated whole counts once. Edges weigh 1 unless edge_attributes is asked for.
    """
    if (indicator := _part(source, "graph_indicator")) is None:
        raise EgoEmbedError(
            "a TU dataset needs NAME_A.txt beside NAME_graph_indicator.txt. Give their folder."
        )
    ends, owner = _numbers(source, 2, int) - 1, _numbers(indicator, 1, int)[:, 0]
    if (bad := np.flatnonzero(((ends < 0) | (ends >= len(owner))).any(axis=1))).size:
        raise EgoEmbedError(
            f"line {bad[0] + 1} names a node that {indicator.name} lacks. Correct it."
        )
    ids, owner, sizes = np.unique(owner, return_inverse=True, return_counts=True)
    if (bad := np.flatnonzero(owner[ends[:, 0]] != owner[ends[:, 1]])).size:
        raise EgoEmbedError(f"line {bad[0] + 1} joins nodes of two graphs. Correct it.")
    labels, node_labels = _labels(source, "graph", len(ids)), _labels(source, "node", len(owner))
    weights, policy = _weights(source, len(ends), options), options.policy
    if options.weight != "edge_attributes" and policy.combine == "sum" and not policy.directed:
        # An edge without a weight is there or not, from whichever end it is listed.
        ends = np.sort(ends, axis=1)
    order = np.lexsort((weights, ends[:, 1], ends[:, 0], owner[ends[:, 0]]))
    kept = order[
        np.append(True, np.diff(ends[order], axis=0).any(axis=1) | (np.diff(weights[order]) != 0))[
            : len(order)
        ]
    ]
    members = np.split(np.argsort(owner, kind="stable"), np.cumsum(sizes)[:-1])
    rows = np.split(kept, np.cumsum(np.bincount(owner[ends[kept, 0]], minlength=len(ids)))[:-1])
    for i, (graph, nodes, own) in enumerate(zip(ids, members, rows, strict=False)):
        tails, heads = np.searchsorted(nodes, ends[own]).T
        records = Records(
            [str(node + 1) for node in nodes.tolist()], tails, heads, weights[own], "rows"
        )
        if node_labels:
            records.node_data = NodeData(
                {"label": [typed(node_labels[node], "int") for node in nodes.tolist()]}
            )
        yield ParsedGraph(
            records, "TU dataset", part=str(graph), metadata={"label": labels[i]} if labels else {}
        )


def _labels(source: Source, noun: str, count: int) -> list[str]:
    file = _part(source, f"{noun}_labels")
    labels = [line.strip() for _, line in file.lines()] if file else []
    if file and len(labels) != count:
        raise EgoEmbedError(
            f"{file.name} has {len(labels)} labels for {count} {noun}s. Correct it."
        )
    return labels


def _weights(source: Source, count: int, options: ReadOptions) -> Array:
    attributes = _part(source, "edge_attributes")
    if options.weight in ("auto", None):
        if attributes and options.weight:
            notice(
                Topic.UNUSED_WEIGHTS,
                f"all edges weigh 1. To use {attributes.name}, give --weight edge_attributes.",
            )
        return np.ones(count)
    if (
        options.weight != "edge_attributes"
        or not attributes
        or len(values := _numbers(attributes, 1, float)) != count
    ):
        raise EgoEmbedError(
            "its only possible weight is 'edge_attributes', with one number for each row. Drop "
            "--weight."
        )
    return values[:, 0]


FORMAT = Format(
    "tu", parse, test=lambda source: _part(source, "graph_indicator"), takes=("weight",)
)
