"""Speed and memory, as ratios beside peers in one run. One thread, unless a line says otherwise."""

import common  # isort: skip
import tempfile
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from common import once, peer, process, race, row
from scipy import sparse

import egoembed as ee
from egoembed.datasets import make_graph


def with_degree(model: str, n: int, degree: float, seed: int = 0) -> ee.WeightedGraph:
    return make_graph(model, n, degree / n, random_state=seed)


def kernel() -> None:
    """all three features against the peers' clustering alone; times faster"""
    import networkit

    networkit.setNumberOfThreads(1)
    for model, n, degree in (
        ("ER-R", 4000, 80),
        ("BA-R", 4000, 80),
        ("GEO-R", 4000, 80),
        ("BA-R", 200_000, 20),
    ):
        graph = with_degree(model, n, degree)
        name, other, kit = (
            f"{model}, {graph.n_edges:,} edges:",
            graph.to_igraph(),
            networkit.Graph(n),
        )
        kit.addEdges(tuple(np.array(other.get_edgelist(), np.uint64).T.copy()))
        ours, weighted, *unweighted = race(
            partial(ee.egonet_features, graph),
            partial(other.transitivity_local_undirected, weights="weight"),
            other.transitivity_local_undirected,
            *(
                lambda t=turbo, kit=kit: networkit.centrality.LocalClusteringCoefficient(
                    kit, t
                ).run()
                for turbo in (0, 1)
            ),
            rounds=15,
        )
        row(f"{name} igraph, weighted", weighted / ours, least=5, note=f"ours {ours * 1e3:.1f} ms")
        row(
            f"{name} faster of igraph and NetworKit, unweighted",
            min(unweighted) / ours,
            least=2 if n == 4000 else 1,
        )
        if n == 4000:
            G = graph.to_networkx()
            theirs, converted, dispatched, ours = race(
                partial(nx.clustering, G, weight="weight"),
                partial(ee.egonet_features, G),
                partial(nx.clustering, G, weight="weight", backend="egoembed"),
                partial(ee.egonet_features, graph),
                rounds=5,
            )
            row(f"{name} NetworkX", theirs / ours, least=500, note=f"theirs {theirs:.1f} s")
            row(f"{name} NetworkX, ours from an nx.Graph", theirs / converted, least=25)
            row(f"{name} NetworkX, ours as its backend", theirs / dispatched, least=25)


def graph_tool() -> None:
    """all three features against graph-tool's weighted clustering, if installed; times faster"""
    try:
        from graph_tool import Graph, clustering
    except ImportError:
        print("graph-tool is not installed; conda-forge has it.")
        return
    for model, n, degree in (("GEO-R", 4000, 80), ("BA-R", 200_000, 20)):
        graph = with_degree(model, n, degree)
        other = Graph(sparse.triu(graph.weights, format="csr"), directed=False)
        ours, theirs = race(
            partial(ee.egonet_features, graph),
            partial(clustering.local_clustering, other, weight=other.ep["weight"]),
        )
        row(f"{model}, {graph.n_edges:,} edges", theirs / ours, note=f"{other.num_edges():,} edges")


def conversion() -> None:
    """a weighted NetworkX barabasi_albert_graph(4000, 40), conversion included; times faster than
    its clustering
    """
    G = nx.barabasi_albert_graph(4000, 40, seed=0)
    nx.set_edge_attributes(
        G,
        dict(zip(G.edges, np.random.default_rng(0).random(G.size()).tolist(), strict=True)),
        "weight",
    )
    ours = partial(ee.egonet_features, G)
    theirs, *times = race(partial(nx.clustering, G, weight="weight"), ours, ours, ours, rounds=3)
    row("NetworkX", theirs / min(times), least=150, note=f"ours {min(times) * 1e3:.0f} ms")


def dense() -> None:
    """a complete graph of 2,000 nodes, in float64 matrix products of that size"""
    W = np.triu(np.random.default_rng(0).random((2000, 2000)), 1)
    W += W.T
    graph, other = ee.as_graph(W), W.copy()
    product, checked, array = race(
        lambda: W @ other, lambda: ee.egonet_features(graph), lambda: ee.egonet_features(W)
    )
    row("from a WeightedGraph", checked / product, most=3, note=f"product {product * 1e3:.0f} ms")
    row("from an array", array / product, most=3)


def threads() -> None:
    """two threads against one; times faster"""
    for model, n, degree in (
        ("GEO-R", 20_000, 400),
        ("BA-R", 200_000, 20),
        ("ER-R", 1_000_000, 10),
    ):
        graph = with_degree(model, n, degree)
        one, two = race(
            *(partial(ee.egonet_features, graph, n_jobs=jobs) for jobs in (1, 2)), rounds=15
        )
        row(f"one {model} graph, {graph.n_edges:,} edges", one / two, least=1.6)
    graphs = ee.datasets.make_testbed(replications=2, random_state=0).graphs
    one, two = race(
        *(partial(ee.pairwise_distances, graphs, n_jobs=jobs) for jobs in (1, 2)), rounds=15
    )
    row(
        f"dcp matrix of {len(graphs)} testbed graphs",
        one / two,
        least=1.6,
        note=f"one thread {one:.2f} s",
    )


_PEAK = """
import sys, tracemalloc, egoembed as ee
ee.egonet_features(ee.datasets.make_graph("ER-R", 99, 0.1))
n_nodes, degree = map(int, sys.argv[1:3])
graph = ee.datasets.make_graph("ER-R", n_nodes, degree / n_nodes, random_state=0)
tracemalloc.start()
ee.egonet_features(graph)
print(tracemalloc.get_traced_memory()[1])
"""


def scaling() -> None:
    """growth with size"""
    for model in ("ER-R", "BA-R"):
        small, large = race(
            *(partial(ee.egonet_features, with_degree(model, n, 10)) for n in (10**5, 10**6))
        )
        row(
            f"{model}, mean degree 10, 10^6 against 10^5 nodes: time",
            large / small,
            most=20,
            note=f"{large:.2f} s",
        )
    small, large = (float(process("-c", _PEAK, n, 10)[2]) for n in (10**5, 10**6))
    row("ER-R, the same: memory allocated", large / small, most=11, note=f"{large / 1e6:.0f} MB")
    row(
        "10 million edges, generated and measured: peak GB",
        process("-c", _PEAK, 10**6, 20)[1] / 1e3,
        most=1.5,
    )
    star = ee.as_graph(pd.DataFrame({"source": 0, "target": np.arange(1, 10**6 + 1)}))
    star = ee.as_graph(star.weights)
    for n in (10**6, 10**5):
        ours, er = race(
            partial(ee.egonet_features, star),
            partial(ee.egonet_features, with_degree("ER-R", n, 2e6 / n)),
        )
        row(
            f"star of 10^6 leaves against ER with as many edges on {n:,} nodes: time",
            ours / er,
            most=1,
        )
    for density in (0.004, 0.01, 0.02):
        beds = [
            ee.datasets.make_testbed(sizes=[n], densities=[density], random_state=0)
            for n in (1000, 2000, 4000)
        ]
        times = race(*(partial(ee.pairwise_distances, bed.graphs) for bed in beds), rounds=3)
        exponent = np.polyfit(np.log([1000, 2000, 4000]), np.log(times), 1)[0]
        row(
            f"time exponent, 120 graphs at density {density} (paper 2.3 to 2.5)",
            exponent,
            note=f"{np.round(times, 2)} s",
        )


def sampling() -> None:
    """1,000 nodes of a 20,000-node GEO graph at density 0.02"""
    graph, exact = with_degree("GEO-R", 20_000, 400), ee.distances.Ego()
    whole, sampled = race(
        *(partial(ee.egonet_features, graph, sample_size=size) for size in (None, 1000)), rounds=3
    )
    row("times faster", whole / sampled, least=2, note=f"exact {whole:.2f} s")
    truth = exact.summarize(graph)
    errors = [
        exact.compare(truth, ee.distances.Ego("dcp", 0.01, 1000, seed).summarize(graph))
        for seed in range(20)
    ]
    row("dcp from the exact run, median of 20 seeds", np.median(errors), most=0.02)
    row("dcp from the exact run, worst of 20 seeds", max(errors), most=0.02)


def signature() -> None:
    """cost against egonet_features"""
    sets = {
        "testbed": ee.datasets.make_testbed(replications=1, random_state=0).graphs,
        "graphs of 30 nodes": [with_degree("GEO-R", 30, 6, seed) for seed in range(300)],
        "BA, 2 million edges": [with_degree("BA-R", 200_000, 20)],
        "complete, 300 nodes": [make_graph("ER-R", 300, 1, random_state=0)] * 10,
    }
    for name, graphs in sets.items():
        ours, base = race(
            partial(ee.EgoSignature().transform, graphs),
            lambda g=graphs: list(map(ee.egonet_features, g)),
        )
        row(name, ours / base, most=5)


def profile() -> None:
    """cost against the signature of the same graph; the signature folds a directed one, and takes
    no signs
    """
    signature, wide, rng = (
        ee.EgoSignature().transform,
        ee.EgoProfile().transform,
        np.random.default_rng(0),
    )
    for model, n, degree in (("BA-R", 200_000, 20), ("ER-R", 400_000, 10), ("GEO-R", 40_000, 100)):
        graph = with_degree(model, n, degree)
        arcs = graph.weights.copy()
        arcs.data = arcs.data * rng.random(arcs.nnz)
        directed = ee.as_graph(arcs, directed=True)
        arcs = graph.weights.copy()
        arcs.data -= 0.2
        signed = ee.as_graph(arcs, negative="keep")
        calls = (
            (signature, graph),
            (signature, directed),
            (wide, graph),
            (wide, directed),
            (wide, signed),
        )
        base, folding, plain, with_arcs, with_signs = race(
            *(partial(call, [each]) for call, each in calls), rounds=3
        )
        row(f"{model}, {graph.n_edges:,} edges", plain / base, most=6, note=f"{plain:.2f} s")
        row(
            "the same, directed",
            with_arcs / folding,
            most=6,
            note=f"{with_arcs / base:.1f} of the undirected signature",
        )
        row("the same, signed, against the signature without signs", with_signs / base, most=6)
    for model in ("ER-R", "BA-R"):
        small, large = race(
            *(partial(wide, [with_degree(model, n, 10)]) for n in (40_000, 400_000)), rounds=3
        )
        row(f"{model}, ten times the nodes", large / small, most=20)


def peers() -> None:
    """whole distance matrices against other libraries; times faster"""
    import netlsd
    from scipy.spatial.distance import pdist

    def their_netlsd(graphs: list[nx.Graph]) -> None:
        pdist([netlsd.heat(graph) for graph in graphs])

    def feather(graphs: list[nx.Graph]) -> None:
        model = peer("karateclub", "graph_embedding.feathergraph", "FeatherGraph")()
        model.fit([graph.copy() for graph in graphs])  # it adds self-loops to its input
        pdist(model.get_embedding())

    models, sizes = ee.datasets.MODELS, np.linspace(50, 2000, 60).astype(int)
    graphs = [with_degree(models[i % 12], n, 8, i).to_networkx() for i, n in enumerate(sizes)]
    ours, copying = race(
        partial(ee.pairwise_distances, graphs), lambda: [graph.copy() for graph in graphs], rounds=3
    )
    theirs = race(partial(feather, graphs), rounds=2)[0] - copying
    row(
        "dcp, 60 NetworkX graphs of 50 to 2,000 nodes: FeatherGraph",
        theirs / ours,
        least=5,
        note=f"ours {ours:.2f} s",
    )
    row("the same: netlsd package", once(partial(their_netlsd, graphs)) / ours, least=20)
    graphs = [with_degree(models[i % 12], 500, 10, i).to_networkx() for i in range(20)]
    ours, theirs = race(
        partial(ee.pairwise_distances, graphs, metric="netlsd"),
        partial(their_netlsd, graphs),
        rounds=3,
    )
    row("netlsd, 20 graphs of 500 nodes: netlsd package", theirs / ours, least=1)
    divergence = peer("netrd", "distance.portrait_divergence", "PortraitDivergence")()
    ours = race(partial(ee.pairwise_distances, graphs, metric="portrait"), rounds=2)[0]
    theirs = once(lambda: [divergence.dist(a, b) for i, a in enumerate(graphs) for b in graphs[:i]])
    row(
        "portrait, the same graphs, all 190 pairs: netrd",
        theirs / ours,
        least=30,
        note=f"ours {ours:.2f} s",
    )


_INDEX = """
import sys, egoembed as ee, numpy as np
def graphs(count):
    for i in range(count):
        model = ee.datasets.MODELS[i % 12]
        yield ee.datasets.make_graph(model, 90 + i % 21, 0.06 + i % 5 / 50, random_state=i)
index = ee.GraphNeighbors().fit(graphs(int(sys.argv[1])))
index.save(sys.argv[2])
if sys.argv[3:]:
    make = ee.datasets.make_graph
    queries = [make(model, 100, 0.1, random_state=10**6) for model in ee.datasets.MODELS]
    D = ee.pairwise_distances(queries, graphs(int(sys.argv[1])))
    print(np.mean(index.kneighbors(queries)[1] == np.argsort(D, kind="stable")[:, :5]))
"""


def search() -> None:
    """an index of 100,000 graphs of about 100 nodes"""
    from sklearn.neighbors import NearestNeighbors

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "index")
        row(
            "share of neighbours equal to pairwise_distances",
            float(process("-c", _INDEX, 10**5, path, 1)[2]),
            least=1,
        )
        process("-c", _INDEX, 12, path.with_name("tiny"))
        empty = process("-c", _INDEX, 12, path.with_name("tiny"))[1]
        seconds, peak, _ = process("-c", _INDEX, 10**5, path)
        row("file, MB", path.stat().st_size / 1e6, most=300)
        row(
            "memory above an empty index while building, MB",
            peak - empty,
            most=300,
            note=f"built in {seconds:.0f} s",
        )
        index = ee.GraphNeighbors.load(path)
    graphs = [
        make_graph(model, 100, 0.1, random_state=seed)
        for model in ee.datasets.MODELS
        for seed in range(20)
    ]
    embedder, query = ee.EgoNetEmbedder(), graphs[150:151]
    flat, vector = NearestNeighbors().fit(embedder.transform(graphs)), embedder.transform(query)
    ours, theirs = race(partial(index.kneighbors, query), partial(flat.kneighbors, vector))
    ratio = theirs / len(graphs) / (ours / 10**5)
    row(
        "query, times faster for each stored graph than NearestNeighbors",
        ratio,
        least=1000,
        note=f"{ours * 1e3:.0f} ms",
    )


def files() -> None:
    """collections larger than memory"""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.csv")
        graph = with_degree("GEO-R", 2000, 40)
        nx.write_weighted_edgelist(graph.to_networkx(), path)
        code = (
            "import sys, egoembed as ee; ee.GraphNeighbors().fit([sys.argv[1]] * int(sys.argv[2]))"
        )
        few, many = (process("-c", code, path, count)[1] for count in (100, 1000))
        added = (
            900 * sum(array.nbytes for array in ee.distances.Ego().summarize(graph).values()) / 1e6
        )
        held = 900 * 24 * graph.n_edges / 1e6
        row(
            "1,000 files against 100: more memory, MB",
            many - few,
            note=f"summaries {added:.1f}, graphs {held:.0f}",
        )


def startup() -> None:
    """the command line and imports"""
    with tempfile.TemporaryDirectory() as folder:
        for name, graph in (
            ("a.txt", nx.karate_club_graph()),
            ("b.txt", nx.les_miserables_graph()),
        ):
            nx.write_weighted_edgelist(graph, Path(folder, name))
        commands = [
            ("-m", "egoembed", "compare", folder),
            ("-c", "import numba, pandas, scipy.sparse"),
        ]
        ours, bare = np.min(
            [[process(*command)[0] for command in commands] for _ in range(7)], axis=0
        )
    row(
        "warm compare of two small files over a bare import",
        ours / bare,
        most=2,
        note=f"{ours:.2f} s",
    )
    code = (
        "import time, importlib.metadata; t = time.perf_counter(); import {}; "
        "print(time.perf_counter() - t)"
    )
    ours, whole = (
        min(float(process("-c", code.format(name))[2]) for _ in range(7))
        for name in ("egoembed._plugins", "networkx")
    )
    row("our share of 'import networkx', %", 100 * ours / whole, most=5)


def commands() -> None:
    """whole commands, on all cores"""
    G = make_graph("GEO-R", 4000, 0.02, random_state=0, output="networkx")
    budget = 3 * once(partial(nx.clustering, G, weight="weight"))
    with tempfile.TemporaryDirectory() as folder:
        seconds, peak, _ = process("-m", "egoembed", "reproduce", "--output", folder)
        row(
            "reproduce over NetworkX's clustering of three GEO-R graphs",
            seconds / budget,
            most=1,
            note=f"{seconds:.0f} s",
        )
        row("reproduce, peak GB", peak / 1e3, most=2)
        if (brains := common.DATA / "collections/mouse_connectomes/edges.csv.gz").exists():
            seconds, peak, _ = process(
                "-m", "egoembed", "compare", brains, "--output", Path(folder, "out.csv")
            )
            row("compare on 32 mouse brains, peak GB", peak / 1e3, most=1, note=f"{seconds:.1f} s")


if __name__ == "__main__":
    common.main(
        __doc__,
        [
            kernel,
            graph_tool,
            conversion,
            dense,
            threads,
            scaling,
            sampling,
            signature,
            profile,
            peers,
            search,
            files,
            startup,
            commands,
        ],
    )
