"""Many small graphs: beside the release that took them one at a time, and beside peers."""

import common  # isort: skip
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from batch_jobs import molecules, networkx_molecules
from common import peer, process, race, row

import egoembed as ee

ROOT = Path(__file__).parents[1]
RELEASE = "198154f"
NOISE = 0.9  # "no slower", as the least ratio that passes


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


class Version:
    """A process that times jobs under one version of the package."""

    def __init__(self, source: Path, folder: Path) -> None:
        self.environment = os.environ | {"PYTHONPATH": str(source)}
        self.folder = folder
        command = [sys.executable, ROOT / "benchmarks/batch_jobs.py", folder]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process = subprocess.Popen(command, env=self.environment, text=True, **pipes)

    def seconds(self, job: str) -> float:
        print(job, file=self.process.stdin, flush=True)
        return float(self.process.stdout.readline())

    def demo_seconds(self, cache: str) -> float:
        environment = self.environment | {"NUMBA_CACHE_DIR": cache}
        command = [sys.executable, "-m", "egoembed", "demo"]
        before = os.times()
        subprocess.run(command, env=environment, cwd=self.folder, capture_output=True, check=True)
        after = os.times()
        user = after.children_user - before.children_user
        return user + after.children_system - before.children_system


@contextmanager
def versions() -> Iterator[tuple[Version, Version]]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "old").mkdir()
        archive = subprocess.check_output(["git", "archive", RELEASE, "egoembed"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder / "old"], input=archive, check=True)
        write_table(folder / "edges.csv", 20_000, 20)
        both = Version(folder / "old", folder), Version(ROOT, folder)
        yield both
        for version in both:
            version.process.communicate()


def _compare(
    old: Version, new: Version, job: str, title: str, least: float, rounds: int = 15
) -> None:
    times = [(old.seconds(job), new.seconds(job)) for _ in range(rounds)]
    before, now = np.min(times, axis=0)
    row(title, before / now, least=least, note=f"{before:.2f} s, now {now:.3f} s")


def release() -> None:
    """CPU time on one thread; times faster than the release"""
    with versions() as both:
        compare = partial(_compare, *both)
        compare("profile", "NCI1, EgoProfile", 15)
        compare("signature", "NCI1, EgoSignature", 15)
        compare("index", "NCI1, GraphNeighbors.fit", 10)
        compare("networkx", "NCI1 as NetworkX graphs, EgoSignature", 6)
        compare("table", "a CSV table of 20,000 graphs to signature rows", 8, rounds=4)
        compare("classifier", "GraphClassifier.fit on them", 3, rounds=1)


def single() -> None:
    """what must not be slower than in the release; times faster"""
    with versions() as both:
        compare = partial(_compare, *both, least=NOISE, rounds=7)
        compare("pair", "one pair of small graphs")
        compare("networkx pair", "the same from NetworkX")
        for method in ("dcp", "signature", "profile"):
            compare(f"large {method}", f"one graph of 2 million edges, {method}", rounds=4)
        times = []
        for version in both * 2:
            with tempfile.TemporaryDirectory() as cache:
                times.append([version.demo_seconds(cache) for _ in range(3)])
        old = np.min(times[0::2], axis=0)
        new = np.min(times[1::2], axis=0)
        row("the first demo", old[0] / new[0], least=NOISE, note=f"now {new[0]:.1f} s")
        row("a later demo", old.min() / new.min(), least=NOISE, note=f"now {new.min():.1f} s")


def threads() -> None:
    """two threads against one, on five copies of NCI1; times faster"""
    graphs = molecules() * 5
    for given in (graphs, ee.GraphCollection(dict(enumerate(graphs)))):
        for transformer in (ee.EgoProfile, ee.EgoSignature):
            one, two = race(*(partial(transformer(n_jobs=n).transform, given) for n in (1, 2)))
            row(f"{transformer.__name__} of a {type(given).__name__}", one / two, least=1.6)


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
    graphs = networkx_molecules()[:1000]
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


def cluster() -> None:
    """two local Dask workers that are running already, against one thread; times faster"""
    import joblib
    from distributed import Client, LocalCluster

    local = {
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    collection = ee.GraphCollection(dict(enumerate(molecules() * 25)))
    jobs = {f"{count:,} molecules": collection[:count] for count in (1000, 10_000, 100_000)}
    for n_nodes in (300, 3000, 30_000):
        graph = ee.datasets.make_graph("GEO-R", n_nodes, 40 / n_nodes, random_state=0)
        jobs[f"60 graphs of {graph.n_edges:,} edges"] = [graph] * 60
    on_workers = ee.EgoProfile(n_jobs=-1).transform
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as workers, Client(workers):
        for title, graphs in jobs.items():
            (alone,) = race(partial(ee.EgoProfile().transform, graphs), rounds=2)
            with joblib.parallel_config(backend="dask"):
                (shared,) = race(partial(on_workers, graphs), rounds=3)
            row(f"profiles of {title}", alone / shared, note=f"alone {alone:.2f} s")


if __name__ == "__main__":
    common.main(__doc__, [release, single, threads, peers, million, cluster])
