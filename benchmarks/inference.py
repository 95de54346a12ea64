"""The statistical tests: false positives and power by simulation, cost beside bctpy, and two real
studies.
"""

import common  # isort: skip
import contextlib
import io
from functools import partial

import numpy as np
import pandas as pd
from common import DATA, once, process, race, row, show
from joblib import Parallel, delayed
from scipy.spatial.distance import pdist, squareform

import egoembed as ee

ROUNDS, LEVEL, NODES = 1000, 0.05, 10
DESIGNS = ("plain", "confounder", "repeated subjects", "unequal repeats", "paired")


def cohort(
    design: str, effect: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, dict]:
    """36 graphs with skewed weights.

    Age acts on every edge and differs by class; the effect is on four edges.
    """
    sizes = {
        "repeated subjects": [2] * 18,
        "unequal repeats": [1, 2, 3] * 6,
        "paired": [2] * 18,
    }.get(design, [1] * 36)
    subject, pairs = np.repeat(range(len(sizes)), sizes), NODES * (NODES - 1) // 2
    label = np.arange(36) % 2 if design == "paired" else subject % 2
    age = label + (
        rng.normal(size=36) if design == "paired" else rng.normal(size=len(sizes))[subject]
    )
    values = 10 + rng.gamma(4, 0.4, (len(sizes), pairs))[subject] + rng.gamma(4, 0.3, (36, pairs))
    values[:, :4] += effect * label[:, None]
    if design == "plain":
        return values, label, {}
    return (
        values + 0.5 * age[:, None],
        label,
        {"covariates": age, "groups": subject if len(sizes) < 36 else None},
    )


def _study(design: str, effect: float, seed: int) -> dict[str, float]:
    rng = np.random.default_rng([seed, DESIGNS.index(design)])
    values, label, settings = cohort(design, effect, rng)
    graphs, matrix = [ee.as_graph(squareform(each)) for each in values], squareform(pdist(values))
    test = {"n_permutations": 199, "random_state": rng}
    whole = ee.permutation_test(matrix, label, metric="precomputed", **settings, **test)
    found = {"`permutation_test`": whole.pvalue}
    for correction in ("max", "fdr", "nbs"):
        threshold = {"threshold": 2} if correction == "nbs" else {}
        table = ee.stats.edge_test(
            graphs, label, correction=correction, **threshold, **settings, **test
        )
        found[f"`edge_test`, {correction}"] = table["pvalue"].min()
    found["`node_test`"] = ee.stats.node_test(graphs, label, **settings, **test)["pvalue"].min()
    if not effect:
        found["unequal spread"] = whole.spread_pvalue
        found["`permutation_test`, design ignored"] = ee.permutation_test(
            matrix, label, metric="precomputed", **test
        ).pvalue
    return found


def _rates(job: partial, rounds: int) -> pd.Series:
    return (pd.DataFrame(Parallel(-1)(map(delayed(job), range(rounds)))) <= LEVEL).mean()


def cohorts() -> None:
    """the share of simulated studies with any p <= 0.05"""
    for title, effect, rounds in (("No effect", 0, ROUNDS), ("Power", 1, ROUNDS // 5)):
        rates = pd.DataFrame(
            {design: _rates(partial(_study, design, effect), rounds) for design in DESIGNS}
        )
        show(f"{title}, {rounds} studies", rates.to_dict("index"))
    print(f"\nSampling error with no effect: {1.96 * (LEVEL * (1 - LEVEL) / ROUNDS) ** 0.5:.3f}")


def _single(structured: bool, seed: int) -> dict[str, float]:
    """Counts between 20 nodes, which are higher inside two halves if `structured`."""
    rng, half = np.random.default_rng(seed), np.arange(20) % 2
    counts = rng.poisson(0.5 * (1 + structured * np.where(half[:, None] == half, 0.6, -0.6)))
    plain, test = ee.as_graph(np.triu(counts, 1)), {"n_permutations": 39, "random_state": rng}
    cases = {
        "weights": plain,
        "degree": plain,
        "margins": plain,
        "margins, two-mode": ee.as_graph(counts, bipartite=True),
    }
    found = {
        f"`null_test`, {name}": ee.stats.null_test(g, null=name.split(",")[0], **test).pvalue
        for name, g in cases.items()
    }
    points = rng.normal(size=(30, 20)) + structured * 0.4 * rng.normal(size=(10, 20)).repeat(
        3, axis=0
    )
    reliability = ee.stats.discriminability(
        pdist(points), np.arange(30) // 3, metric="precomputed", **test
    )
    return found | {"`discriminability`": reliability.pvalue}


def others() -> None:
    """the same for null models and reliability"""
    rates = {
        "no structure": _rates(partial(_single, False), ROUNDS),
        "power": _rates(partial(_single, True), ROUNDS // 5),
    }
    show(f"{ROUNDS} and {ROUNDS // 5} trials", pd.DataFrame(rates).to_dict("index"))


_ABIDE = """
import sys, pandas as pd, egoembed as ee
graphs = ee.read_graphs(sys.argv[1], negative="keep")
facts = pd.DataFrame([graph.metadata for graph in graphs])
covariates = facts[["age", "sex", "head_motion"]]
study = {"covariates": covariates, "n_permutations": 5000, "random_state": 0}
print(ee.permutation_test(graphs, facts["label"], metric="edge-correlation", **study))
tests = [(ee.stats.edge_test, each) for each in ("max", "fdr", "nbs")]
for test, correction in [*tests, (ee.stats.node_test, "max")]:
    table = test(graphs, facts["label"], correction=correction, **study)
    print(table.attrs["summary"], table.head(3).to_string(), sep="\\n")
"""


def abide() -> None:
    """autism against controls, adjusted for age, sex and head motion"""
    import bct

    _, peak, printed = process("-c", _ABIDE, DATA / "studies/abide")
    print(printed)
    row("peak GB, with 5,000 permutations", peak / 1e3, most=1)
    graphs = ee.read_graphs(DATA / "studies/abide", negative="keep")
    weights, sick = (
        np.array([g.weights.toarray() for g in graphs]),
        np.array([g.metadata["label"] == "autism" for g in graphs]),
    )
    with contextlib.redirect_stdout(io.StringIO()):
        theirs = once(partial(bct.nbs_bct, weights[sick].T, weights[~sick].T, 3.1, k=100))
    ours = race(
        partial(
            ee.stats.edge_test, weights, sick, correction="nbs", threshold=3.1, n_permutations=100
        )
    )[0]
    row(
        "network-based statistic, 100 permutations: times faster than bctpy",
        theirs / ours,
        least=20,
    )


def hnu1() -> None:
    """the reliability of repeated brain scans"""
    graphs, rows = ee.read_graphs(DATA / "studies/hnu1"), {}
    metrics = [
        "edge-hellinger",
        "edge-jaccard",
        "edge-correlation",
        "edge-euclidean",
        "deltacon",
        "profile",
        "signature",
    ]
    for metric in [
        *metrics,
        "dcp",
        "sum",
        "cp",
        "dc",
        "dp",
        "d",
        "c",
        "p",
        "clustering",
        "spectral-w",
        "spectral-l",
        "netlsd",
        "wd",
        "portrait",
    ]:
        result = ee.stats.discriminability(
            graphs, [g.metadata["label"] for g in graphs], metric=metric, random_state=0
        )
        rows[f"`{metric}`"] = {
            "discriminability": result.statistic,
            "identified": result.identification_rate,
            "p": result.pvalue,
        }
    show("Metric", rows)


def classes() -> None:
    """the cost of permutation_test on 1,000 graphs"""
    matrix = squareform(pdist(np.random.default_rng(0).random((1000, 5))))
    few, many = race(
        *(
            partial(ee.permutation_test, matrix, np.arange(1000) % k, metric="precomputed")
            for k in (3, 100)
        )
    )
    row("100 classes over 3", many / few, most=1.5, note=f"3 classes {few:.2f} s")


if __name__ == "__main__":
    common.main(__doc__, [cohorts, others, abide, hnu1, classes])
