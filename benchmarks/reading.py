"""The cost of reading files, as ratios beside pandas in one run."""

import common  # isort: skip
import tempfile
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from common import process, race, row

import egoembed as ee

SCRATCH = tempfile.TemporaryDirectory()
FOLDER = Path(SCRATCH.name)


def with_pandas(path: Path) -> None:
    table = pd.read_csv(path)
    pd.factorize(pd.concat([table["source"], table["target"]]))


def edges() -> None:
    """2 million rows, over read_csv and factorize"""
    rng = np.random.default_rng(0)
    n = 2_000_000
    path = FOLDER / "edges.csv"
    for name, ids in (
        ("10,000 whole numbers", np.arange(10**4)),
        ("a million whole numbers", np.arange(10**6)),
        ("a million short texts", np.array([f"user_{i}" for i in range(10**6)], object)),
    ):
        ends = {
            key: ids.astype(object)[rng.integers(0, len(ids), n)] for key in ("source", "target")
        }
        pd.DataFrame({**ends, "weight": rng.random(n).round(6)}).to_csv(path, index=False)
        ours, theirs = race(partial(ee.read_graph, path), partial(with_pandas, path), rounds=3)
        row(f"names are {name}", ours / theirs, note=f"{ours:.1f} s")


def matrix() -> None:
    """a dense matrix of 2,000 nodes, over read_csv"""
    weights = np.triu(np.random.default_rng(0).random((2000, 2000)).round(6), 1)
    path = FOLDER / "matrix.csv"
    for labelled in (True, False):
        pd.DataFrame(weights + weights.T).add_prefix("r").add_prefix("r", axis=0).to_csv(
            path, header=labelled, index=labelled
        )
        ours, theirs = race(partial(ee.read_graph, path), partial(pd.read_csv, path), rounds=3)
        row("labelled" if labelled else "bare", ours / theirs, note=f"{ours:.2f} s")


def markup() -> None:
    """peak bytes for each of 100,000 edges, above a tiny file's"""
    large = ee.datasets.make_graph("ER-R", 10_000, 20 / 10_000, random_state=0).to_networkx()
    for name, write in {
        "g.graphml": nx.write_graphml,
        "g.gexf": nx.write_gexf,
        "g.gml": nx.write_gml,
    }.items():
        peaks = []
        for graph in (nx.path_graph(9), nx.path_graph(9), large):
            write(graph, FOLDER / name)
            code = "import sys, egoembed; egoembed.read_graph(sys.argv[1])"
            _, megabytes, _ = process("-c", code, FOLDER / name)
            peaks.append(megabytes)
        row(name, 1e6 * (peaks[2] - peaks[1]) / large.number_of_edges())


def folder() -> None:
    """2,000 files of 20 nodes, over read_csv on each"""
    graphs = [ee.datasets.make_graph("ER-R", 20, 0.2, random_state=i) for i in range(2000)]
    tables = [nx.to_pandas_edgelist(graph.to_networkx()) for graph in graphs]
    for name, more in (("plain", {}), ("with a column of remarks", {"remark": "seen twice"})):
        small = FOLDER / name
        small.mkdir()
        for i, table in enumerate(tables):
            table.assign(**more).to_csv(small / f"g{i}.csv", index=False)
        ours, theirs = race(partial(ee.read_graphs, small), partial(each_file, small), rounds=2)
        row(name, ours / theirs, note=f"{ours / 2:.2f} ms a file")


def each_file(small: Path) -> list[pd.DataFrame]:
    return [pd.read_csv(path) for path in small.iterdir()]


if __name__ == "__main__":
    common.main(__doc__, [edges, matrix, markup, folder])
