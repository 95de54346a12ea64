"""Writing one graph."""

import re

import numpy as np
import pandas as pd

from .._graph.core import (
    WeightedGraph,
    assemble,
    check_distinct,
    count_isolated,
    csr_of,
    edges_of,
    traits_of,
)
from .._support.errors import EgoEmbedError, counted, printable, show
from .._support.files import PathLike, atomic, write_csv
from .._support.notices import Topic, notice
from .source import extension


def edge_table(graph: WeightedGraph) -> pd.DataFrame:
    """A row for each edge."""
    labels = np.fromiter(graph.nodes, object, graph.n_nodes)
    tails, heads, weights = edges_of(graph)
    table = pd.DataFrame({"source": labels[tails], "target": labels[heads], "weight": weights})
    return table.infer_objects()


def write_graph(graph: WeightedGraph, path: PathLike) -> None:
    """Write GraphML, CSV or NetworkX's weighted edge list, by the file's extension."""
    if str(path).lower().endswith(".graphml"):
        _write_graphml(graph, path)
        return
    if extension(str(path)) == "csv":
        write_csv(edge_table(graph), path, index=False)
    elif extension(str(path)) == "txt":
        table = edge_table(graph).rename(columns={"source": "# source"})
        write_csv(table, path, index=False, delimiter="\t")
        if odd := [node for node in graph.nodes if re.search(r'[\s#"]', str(node))]:
            notice(
                Topic.ODD_NAMES,
                f"other programs may cut names such as {show(odd[0])} in a .txt file; use .csv.",
            )
    else:
        raise EgoEmbedError(
            f"cannot tell a format from the name {path}. End it in .csv, .txt or .graphml."
        )
    if n_isolated := count_isolated(graph):
        lost = counted(n_isolated, "isolated node")
        notice(Topic.LOST_NODES, f"an edge list cannot hold the {lost}; a .graphml file can.")


def _write_graphml(graph: WeightedGraph, path: PathLike) -> None:
    import networkx

    nodes = [printable(node) if isinstance(node, str) else node for node in graph.nodes]
    check_distinct(nodes, "GraphML would merge them")
    safe = assemble(csr_of(graph), nodes, traits=traits_of(graph))
    with atomic(path) as stream:
        networkx.write_graphml(safe.to_networkx(), stream)
