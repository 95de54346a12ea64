"""Many small graphs, beside peers."""

import common  # isort: skip
import tempfile
from functools import cache, partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from common import peer, process, race, row

import egoembed as ee


@cache
def molecules() -> list[ee.WeightedGraph]:
    return ee.read_graphs(common.DATA / "tu/NCI1")


def write_table(path: Path, n_graphs: int, n_nodes: int) -> None:
    """A long table of random weighted graphs, in three classes of density."""
    rng = np.random.default_rng(0)
    tails, heads = np.triu_indices(n_nodes, 1)
    for first in range(0, n_graphs, 20_000):
        numbers = np.arange(first, min(first + 20_000, n_graphs))
        densities = (3.5 + numbers % 3 / 2) / n_nodes
        graphs, pairs = np.nonzero(rng.random((len(numbers), len(tails))) < densities[:, None])
        columns = {"graph": numbers[graphs], "source": tails[pairs], "target": heads[pairs]}
        table = pd.DataFrame(columns).assign(weight=rng.integers(1, 1000, len(pairs)) / 100)
        table.to_csv(path, mode="a", header=not first, index=False)


def _igraph_loop(graphs: list) -> None:
    for graph in graphs:
        measures = [graph.strength(), graph.transitivity_local_undirected(mode="zero")]
        np.quantile(measures, np.linspace(0, 1, 16), axis=1)


def _karateclub(graphs: list, path: str, name: str) -> None:
    model = peer("karateclub", f"graph_embedding.{path}", name)()
    model.fit([graph.copy() for graph in graphs])  # It adds self-loops to its input.


def _grakel(graphs: list) -> None:
    from grakel import WeisfeilerLehman

    WeisfeilerLehman(n_iter=3).fit(graphs)


def _neext(graphs: list) -> None:
    from NEExT import NEExT

    library = NEExT(log_level="ERROR")
    collection = library.load_from_networkx(graphs)
    features = library.compute_node_features(
        collection, ["degree_centrality", "clustering_coefficient"], show_progress=False, n_jobs=1
    )
    library.compute_graph_embeddings(collection, features, "approx_wasserstein", 6)


def peers() -> None:
    """1,000 molecules from NetworkX graphs, or from a peer's own, to rows; times faster"""
    graphs = [nx.from_scipy_sparse_array(graph.weights) for graph in molecules()[:1000]]
    igraphs = [graph.to_igraph() for graph in molecules()[:1000]]
    ours = race(*(partial(each().transform, graphs) for each in (ee.EgoProfile, ee.EgoSignature)))
    labelled = [[nx.to_dict_of_lists(graph), dict(graph.degree)] for graph in graphs]
    rivals = {
        "a loop over igraph": partial(_igraph_loop, igraphs),
        "karateclub's FeatherGraph": partial(_karateclub, graphs, "feathergraph", "FeatherGraph"),
        "karateclub's LDP": partial(_karateclub, graphs, "ldp", "LDP"),
        "GraKeL's Weisfeiler-Lehman counts": partial(_grakel, labelled),
        "NEExT": partial(_neext, graphs),
    }
    for name, rival in rivals.items():
        try:
            (theirs,) = race(rival, rounds=2)
        except ImportError as error:
            print(f"{name} is not installed: {error}")
            continue
        row(f"{name}, profile", theirs / ours[0], note=f"theirs {theirs:.2f} s")
        row(f"{name}, signature", theirs / ours[1])


def million() -> None:
    """a million graphs of 25 nodes, from a CSV file to a saved index and a query"""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_table(folder / "edges.csv", 10**6, 25)
        write_table(folder / "query.csv", 10, 25)
        index = folder / "index"
        commands = {
            "index": ["index", folder / "edges.csv", "-o", index],
            "query of ten graphs": ["query", index, folder / "query.csv"],
        }
        for title, words in commands.items():
            seconds, peak, _ = process("-m", "egoembed", *words)
            row(f"{title}, peak GB", peak / 1e3, most=4, note=f"{seconds:.0f} s")
        row("the table, MB", (folder / "edges.csv").stat().st_size / 1e6)
        row("the index, MB", index.stat().st_size / 1e6)


if __name__ == "__main__":
    common.main(__doc__, [peers, million])
