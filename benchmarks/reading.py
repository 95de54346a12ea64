"""The cost of reading files, as ratios beside pandas and NetworkX in one run."""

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
    """5 million rows, over read_csv and factorize"""
    rng = np.random.default_rng(0)
    n = 5_000_000
    path = FOLDER / "edges.csv"
    for name, ids, last in (
        ("10,000 whole numbers", np.arange(10**4), ""),
        ("a million whole numbers", np.arange(10**6), ""),
        ("the same, with #tag and 't Hooft", np.arange(10**6), "17,#tag,2\n't Hooft,3,1\n"),
        ("a million short texts", np.array([f"user_{i}" for i in range(10**6)], object), ""),
        (
            "100,000 long texts",
            np.array([f"Department of Ecology, Zürich, research group {i}" for i in range(10**5)]),
            "",
        ),
    ):
        ends = {
            key: ids.astype(object)[rng.integers(0, len(ids), n)] for key in ("source", "target")
        }
        pd.DataFrame({**ends, "weight": rng.random(n).round(6)}).to_csv(path, index=False)
        with path.open("a") as stream:
            stream.write(last)
        ours, theirs = race(partial(ee.read_graph, path), partial(with_pandas, path), rounds=3)
        row(f"names are {name}", ours / theirs, most=1.5, note=f"{ours:.1f} s")


def odd_names() -> None:
    """300,000 rows with text names and one odd name, over the same without it"""
    rng = np.random.default_rng(0)
    rows = [f"user_{i},user_{j},1\n" for i, j in rng.integers(0, 10**5, (300_000, 2))]
    plain = FOLDER / "plain.csv"
    plain.write_text("".join(["source,target,weight\n", *rows]))
    odd = FOLDER / "odd.csv"
    for name in ("#tag", "'t Hooft", "Zoe\u0308", '"Smith, J."', "A name far longer than the rest"):
        lines = ["source,target,weight\n", *rows[:200_000], f"{name},user_1,1\n", *rows[200_000:]]
        odd.write_text("".join(lines), "utf-8")
        with_odd, without = race(partial(ee.read_graph, odd), partial(ee.read_graph, plain))
        row(name, with_odd / without, most=1.5)


def matrix() -> None:
    """a dense matrix of 2,000 nodes, over read_csv"""
    weights = np.triu(np.random.default_rng(0).random((2000, 2000)).round(6), 1)
    path = FOLDER / "matrix.csv"
    for labelled in (True, False):
        pd.DataFrame(weights + weights.T).add_prefix("r").add_prefix("r", axis=0).to_csv(
            path, header=labelled, index=labelled
        )
        ours, theirs = race(partial(ee.read_graph, path), partial(pd.read_csv, path), rounds=3)
        row("labelled" if labelled else "bare", ours / theirs, most=2, note=f"{ours:.2f} s")


def markup() -> None:
    """peak bytes for each of 300,000 edges, above a tiny file's"""
    large = ee.datasets.make_graph("ER-R", 30_000, 20 / 30_000, random_state=0).to_networkx()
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
        row(name, 1e6 * (peaks[2] - peaks[1]) / large.number_of_edges(), most=400)


def folder() -> None:
    """3,000 files of 20 nodes, over read_csv on each"""
    small = FOLDER / "small"
    small.mkdir()
    for i in range(3000):
        graph = ee.datasets.make_graph("ER-R", 20, 0.2, random_state=i).to_networkx()
        nx.to_pandas_edgelist(graph).to_csv(small / f"g{i}.csv", index=False)
    ours, theirs = race(
        partial(ee.read_graphs, small),
        lambda: [pd.read_csv(path) for path in small.iterdir()],
        rounds=3,
    )
    row("read_graphs", ours / theirs, note=f"{ours / 3:.2f} ms a file")


if __name__ == "__main__":
    common.main(__doc__, [edges, odd_names, matrix, markup, folder])
