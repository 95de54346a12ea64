"""The jobs that batches.py times. Run as a program, it answers each job's name with its CPU time.

It uses only names that every release has, so that it runs under any of them.
"""

import common  # isort: skip
import sys
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

import egoembed as ee

Job = Callable[[], Any]


@cache
def molecules() -> list[ee.WeightedGraph]:
    return ee.read_graphs(common.DATA / "tu/NCI1")


@cache
def networkx_molecules() -> list[nx.Graph]:
    return [nx.from_scipy_sparse_array(graph.weights) for graph in molecules()]


def table_to_rows(folder: Path) -> Job:
    read = getattr(ee, "GraphCollection", ee.read_graphs)
    return lambda: ee.EgoSignature().transform(read(folder / "edges.csv"))


def classifier(folder: Path) -> Job:
    graphs = ee.read_graphs(folder / "edges.csv")
    return partial(ee.GraphClassifier().fit, graphs, np.arange(len(graphs)) % 3)


def pair(convert: Callable[[nx.Graph], Any]) -> Job:
    graphs = convert(nx.karate_club_graph()), convert(nx.les_miserables_graph())
    return lambda: [ee.ego_distance(*graphs) for _ in range(300)]


def large(transformer: Any) -> Job:
    graph = ee.datasets.make_graph("BA-R", 200_000, 1e-4, random_state=0)
    return partial(transformer.transform, [graph])


JOBS: dict[str, Callable[[Path], Job]] = {
    "profile": lambda _: partial(ee.EgoProfile().transform, molecules()),
    "signature": lambda _: partial(ee.EgoSignature().transform, molecules()),
    "index": lambda _: partial(ee.GraphNeighbors().fit, molecules()),
    "networkx": lambda _: partial(ee.EgoSignature().transform, networkx_molecules()),
    "table": table_to_rows,
    "classifier": classifier,
    "pair": lambda _: pair(ee.as_graph),
    "networkx pair": lambda _: pair(lambda graph: graph),
    "large dcp": lambda _: large(ee.EgoNetEmbedder()),
    "large signature": lambda _: large(ee.EgoSignature()),
    "large profile": lambda _: large(ee.EgoProfile()),
}


def serve(folder: Path) -> None:
    prepared = cache(lambda name: JOBS[name](folder))
    for line in sys.stdin:
        job = prepared(line.strip())
        start = time.process_time()
        job()
        print(time.process_time() - start, flush=True)


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
