"""Writing one graph."""

import re

import numpy as np
import pandas as pd

from .._graph.core import (
    WeightedGraph,
    check_distinct,
    edges_and_loops,
    edges_of,
)
from .._support.errors import EgoEmbedError, notice, printable, show
from .._support.files import PathLike, atomic, write_csv
from .source import extension


def edge_table(graph: WeightedGraph, whole: bool = False) -> pd.DataFrame:
    """A row for each edge. The `whole` graph adds loops, and isolated nodes with weight 0."""
    labels = np.fromiter(graph.nodes, object, graph.n_nodes)
    tails, heads, weights = edges_and_loops(graph) if whole else edges_of(graph)
    if whole:
        isolated = np.setdiff1d(np.arange(graph.n_nodes), [tails, heads])
        tails, heads = np.append(tails, isolated), np.append(heads, isolated)
        weights = np.append(weights, np.zeros(len(isolated)))
    table = pd.DataFrame({"source": labels[tails], "target": labels[heads], "weight": weights})
    return table.infer_objects()


def write_graph(graph: WeightedGraph, path: PathLike) -> None:
    """Write GraphML, CSV or NetworkX's weighted edge list, by the file's extension."""
    if str(path).lower().endswith(".graphml"):
        _write_graphml(graph, path)
    elif extension(str(path)) == "csv":
        write_csv(edge_table(graph, whole=True), path, index=False)
    elif extension(str(path)) == "txt":
        table = edge_table(graph, whole=True).rename(columns={"source": "# source"})
        write_csv(table, path, index=False, delimiter="\t")
        if odd := [node for node in graph.nodes if re.search(r'[\s#"]', str(node))]:
            notice(
                "odd names",
                f"other programs may cut names such as {show(odd[0])} in a .txt file; use .csv.",
            )
    else:
        raise EgoEmbedError(
            f"cannot tell a format from the name {path}. End it in .csv, .txt or .graphml."
        )


def _write_graphml(graph: WeightedGraph, path: PathLike) -> None:
    """Write the nodes, edges, loops and weights, without other attributes."""
    import networkx

    nodes = [printable(node) if isinstance(node, str) else node for node in graph.nodes]
    check_distinct(nodes, "GraphML would merge them")
    plain = networkx.DiGraph() if graph.is_directed() else networkx.Graph()
    plain.add_nodes_from(nodes)
    edges = zip(*(each.tolist() for each in edges_and_loops(graph)), strict=True)
    plain.add_weighted_edges_from(
        (nodes[tail], nodes[head], weight) for tail, head, weight in edges
    )
    with atomic(path) as stream:
        networkx.write_graphml(plain, stream)
