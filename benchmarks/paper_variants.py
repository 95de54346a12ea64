"""Other readings of the paper's methods, and the error of our approximation."""

import common  # isort: skip
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd
from accuracy import both, show
from common import DATA, row
from scipy.special import entr

import egoembed as ee
from egoembed._distances.rivals import paths
from egoembed._distances.rivals.wd import WD, mean_hops
from egoembed._distances.summaries import Summary
from egoembed.datasets import make_testbed


@dataclass(frozen=True)
class OtherWD(WD):
    """WD with other choices for an edge's length, the rounding of lengths, and the dispersion's
    normaliser.
    """

    inverse: bool = True
    rounding: str = "up"
    occupied: bool = False

    def summarize(self, graph: ee.WeightedGraph, threads: int = 1) -> Summary:
        csr, n = graph._csr, graph.n_nodes
        weights = csr.data / csr.data.max()
        lengths = paths.path_lengths(csr, 1 / weights if self.inverse else weights)[
            ~np.eye(n, dtype=bool)
        ]
        lengths *= mean_hops(csr) / lengths[np.isfinite(lengths)].mean()
        rounded = np.ceil(lengths - 1e-9) if self.rounding == "up" else np.rint(lengths)
        codes, bins = pd.factorize(np.clip(rounded, 1, 2**62).astype(np.int64), sort=True)
        shares = np.bincount(
            np.repeat(np.arange(n), n - 1) * len(bins) + codes, minlength=n * len(bins)
        ) / (n - 1)
        profile, finite = shares.reshape(n, -1).mean(axis=0), bins[bins < 2**62]
        nnd = max(entr(profile).sum() - entr(shares).sum() / n, 0) / np.log(
            1 + (len(finite) if self.occupied else finite.max())
        )
        return super().summarize(graph) | {"bins": bins, "profile": profile, "nnd": np.array([nnd])}


def wd() -> None:
    """readings of wd on the 1,000-node slice (the paper: 0.300 mixed)"""
    bed = make_testbed(sizes=[1000], random_state=0)
    readings = {
        "ours: length 1/w, rounded up": OtherWD(),
        "rounded to the nearest bin": OtherWD(rounding="nearest"),
        "normaliser counts occupied bins": OtherWD(occupied=True),
        "length w": OtherWD(inverse=False),
    }
    matrices = {
        name: ee.pairwise_distances(bed.graphs, metric=each, n_jobs=-1)
        for name, each in readings.items()
    }
    show("Reading", {name: both(D, bed.model, bed.density, "AUPR") for name, D in matrices.items()})


def portrait() -> None:
    """readings of the portrait on the 1,000-node slice, by the sketch (the paper: 0.408 mixed)"""
    bed = make_testbed(sizes=[1000], random_state=0)
    scaled = [ee.as_graph(graph.weights / graph.weights.max()) for graph in bed.graphs]
    readings = {
        "ours: length w, 100 bins": (bed.graphs, {}),
        "10 bins": (bed.graphs, {"bins": 10}),
        "length 1/w": (bed.graphs, {"length": "inverse"}),
        "length w over the largest weight": (scaled, {}),
        "length the largest weight over w": (scaled, {"length": "inverse"}),
    }
    rows = {}
    for name, (graphs, settings) in readings.items():
        D = ee.pairwise_distances(
            graphs, metric=ee.distances.Portrait(sketch=True, **settings), n_jobs=-1
        )
        rows[name] = both(D, bed.model, bed.density, "AUPR")
    show("Reading", rows)


def sketch() -> None:
    """the portrait sketch against the exact divergence, on 108 testbed graphs of 1,000 nodes"""
    bed = make_testbed(sizes=[1000], replications=3, random_state=0)
    for name in ("portrait", "portrait-inverse"):
        exact, rough = (
            ee.pairwise_distances(bed.graphs, metric=m, n_jobs=-1) for m in (name, f"{name}-sketch")
        )
        errors = np.abs(exact - rough)[np.triu_indices(len(exact), 1)]
        row(
            f"{name}: median absolute error",
            np.median(errors),
            note=f"99% {np.quantile(errors, 0.99):.3f}, largest {errors.max():.3f}",
        )
        show(
            name,
            {
                key: both(D, bed.model, bed.density, "AUPR")
                for key, D in (("exact", exact), ("sketch", rough))
            },
        )


def backbones() -> None:
    """dcp from the original at 5% of the weight removed, and what asymptotic Polya keeps"""
    table = {}
    for name in ("USairport_2010.txt", "world_trade_2014_baci.txt"):
        graph = ee.read_graph(DATA / "applications" / name)
        curves = dict(list(ee.backbone.filter_curves(graph).groupby("filter", sort=False)))
        table[name] = {
            key: np.interp(0.05, rows["weight_removed"], rows["distance"])
            for key, rows in curves.items()
        }
        a = np.interp(
            0.05,
            curves["polya-asymptotic"]["weight_removed"],
            curves["polya-asymptotic"]["parameter"],
        )
        edges = ee.backbone.edge_pvalues(graph, a, method="asymptotic")
        mean = dict(
            zip(graph.nodes, graph.weights.sum(axis=1) / np.diff(graph.weights.indptr), strict=True)
        )
        ends = np.array([edges[end].map(mean) for end in ("source", "target")])
        kept = edges["pvalue"] < 0.05
        strong = kept & (ee.backbone.edge_pvalues(graph, a)["pvalue"] < 0.5)
        weak = kept & ~strong
        without = nx.empty_graph(graph.nodes)
        without.add_weighted_edges_from(
            edges.loc[strong, ["source", "target", "weight"]].itertuples(index=False)
        )
        table[name] |= {
            "edges kept": kept.mean(),
            "of them weak": weak.sum() / kept.sum(),
            "weak below both means": (edges["weight"] < ends.min(axis=0))[weak].mean(),
            "their weight": edges["weight"][weak].sum() / edges["weight"].sum(),
            "dcp without them": ee.ego_distance(graph, without),
        }
    show("Network", table)


if __name__ == "__main__":
    common.main(__doc__, [wd, portrait, sketch, backbones])
