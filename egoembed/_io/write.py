"""Writing one graph."""

import numpy as np
import pandas as pd

from .._graph.core import WeightedGraph, assemble, count_isolated, csr_of, edges_of, traits_of
from .._support.errors import EgoEmbedError, counted
from .._support.files import PathLike, atomic, write_csv
from .._support.notices import Topic, notice


def edge_table(graph: WeightedGraph) -> pd.DataFrame:
    """A row for each edge."""
    labels = np.fromiter(graph.nodes, object, graph.n_nodes)
    low, high, weights = edges_of(graph)
    return pd.DataFrame({"source": labels[low], "target": labels[high], "weight": weights}).infer_objects()


def write_graph(graph: WeightedGraph, path: PathLike) -> None:
    """Write GraphML or a CSV edge list, by the file's extension."""
    name = str(path).lower()
    if name.endswith(".graphml"):
        import networkx

        with atomic(path) as stream:
            networkx.write_graphml(assemble(csr_of(graph), graph.nodes, traits=traits_of(graph)).to_networkx(), stream)
    elif name.endswith((".csv", ".csv.gz", ".txt")):
        write_csv(edge_table(graph), path, index=False)
        if isolated := count_isolated(graph):
            notice(
                Topic.LOST_NODES,
                f"an edge list cannot hold the {counted(isolated, 'isolated node')}; a .graphml file can.",
            )
    else:
        raise EgoEmbedError(f"cannot tell a format from the name {path}. End it in .csv or .graphml.")
