"""The statistical tests: false findings and power by simulation, their cost, and real studies."""

import common  # isort: skip
import contextlib
import io
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from common import DATA, once, process, race, row, show
from joblib import Parallel, delayed
from scipy import stats
from scipy.spatial.distance import pdist, squareform

import egoembed as ee

ROUNDS = 200
LEVEL = 0.05
TESTS = ("max", "fdr", "nbs", "blocks", "nodes", "PERMANOVA")
NODES = 15
EDGES = NODES * (NODES - 1) // 2
BLOCKS = {node: node // 5 for node in range(NODES)}
USUAL_WEIGHTS = np.random.default_rng(0).uniform(15, 45, EDGES)
ONE_TO_FOUR = 0  # in place of a number of scans, for a random one

Rng = np.random.Generator
Noise = Callable[[Rng, int], np.ndarray]


class Cohort(NamedTuple):
    """A row of weights and a label for each graph, and the arguments that state the design."""

    weights: np.ndarray
    labels: np.ndarray
    design: dict[str, Any]


def normal(rng: Rng, n: int) -> np.ndarray:
    return rng.normal(size=(n, EDGES))


def skewed(rng: Rng, n: int, shape: float = 1) -> np.ndarray:
    return (rng.gamma(shape, size=(n, EDGES)) - shape) / shape**0.5


def heavy_tailed(rng: Rng, n: int) -> np.ndarray:
    return rng.standard_t(4, size=(n, EDGES))


def with_global_signal(rng: Rng, n: int) -> np.ndarray:
    return normal(rng, n) + rng.normal(size=(n, 1))


def independent(
    sizes: tuple[int, ...], spreads: tuple[float, ...], rng: Rng, noise: Noise = normal
) -> Cohort:
    """Classes of these sizes and deviations, with one graph for each subject."""
    labels = np.repeat(range(len(sizes)), sizes)
    return Cohort(noise(rng, len(labels)) * np.take(spreads, labels)[:, None], labels, {})


def confounded(make: Callable[[Rng], Cohort], rng: Rng) -> Cohort:
    """Age differs by class, and acts on every edge."""
    weights, labels, design = make(rng)
    age = labels + rng.normal(size=len(labels))
    return Cohort(weights + 0.5 * age[:, None], labels, design | {"covariates": age})


def sparse(chances: tuple[float, float], rng: Rng) -> Cohort:
    """8 against 32 graphs. Edges are present with these chances, and have one mean weight."""
    labels = np.repeat([0, 1], [8, 32])
    chance = np.take(chances, labels)[:, None]
    present = rng.random((len(labels), EDGES)) < chance
    return Cohort(present * rng.exponential(size=present.shape) / chance, labels, {})


def sites(spreads: tuple[float, float, float], rng: Rng) -> Cohort:
    """Three sites of 16 with offsets of their own, at which 8, 2 and 14 are patients."""
    site = np.repeat(range(3), 16)
    labels = np.concatenate([np.arange(16) < patients for patients in (8, 2, 14)]).astype(int)
    weights = normal(rng, 3)[site] + normal(rng, len(site)) * np.take(spreads, site)[:, None]
    return Cohort(weights, labels, {"covariates": pd.Categorical(site)})


def widening_quantity(rng: Rng) -> Cohort:
    """A skewed quantity, with which the spread grows."""
    dose = rng.exponential(size=40)
    return Cohort(normal(rng, 40) * (1 + dose[:, None]), dose, {"continuous": True})


def _repeat_for_scans(scans: np.ndarray, rng: Rng) -> np.ndarray:
    counts = np.where(scans == ONE_TO_FOUR, rng.integers(1, 5, len(scans)), scans)
    return np.repeat(range(len(scans)), counts)


def rescanned(sizes: tuple[int, int], scans: tuple[int, int], rng: Rng) -> Cohort:
    """Subjects with one label and several scans, which share most of their noise."""
    label_of_subject = np.repeat([0, 1], sizes)
    subject = _repeat_for_scans(np.take(scans, label_of_subject), rng)
    weights = normal(rng, sum(sizes))[subject] + normal(rng, len(subject)) / 2
    return Cohort(weights, label_of_subject[subject], {"groups": subject})


def visits(
    n_subjects: int,
    scans: tuple[int, ...],
    spreads: tuple[float, ...],
    rng: Rng,
    noise: Noise = normal,
) -> Cohort:
    """Each subject comes once under each condition, and the scans of a visit share its noise."""
    visit = _repeat_for_scans(np.tile(scans, n_subjects), rng)
    subject, labels = np.divmod(visit, len(scans))
    of_scans = noise(rng, n_subjects * len(scans))[visit] + noise(rng, len(visit)) / 2
    weights = normal(rng, n_subjects)[subject] + of_scans * np.take(spreads, labels)[:, None]
    return Cohort(weights, labels, {"groups": subject})


def own_trends(rng: Rng) -> Cohort:
    """12 subjects at four times. Each has a trend, and the trends are zero on average."""
    weights, time, design = visits(12, (1, 1, 1, 1), (1, 1, 1, 1), rng)
    weights += normal(rng, 12)[design["groups"]] * (time[:, None] - time.mean())
    return Cohort(weights, time, design | {"continuous": True})


EQUAL = partial(independent, (8, 32), (1, 1))
WIDE_FEW = partial(independent, (8, 32), (2, 1))
REPEATED_VISITS = partial(visits, 10, (3, 3), (1, 1))
# In these designs only the scale of the weights differs, so clustering and persistence do not.
SCALED_DESIGNS = {
    "8 and 32": EQUAL,
    "8 and 32, spreads 2:1": WIDE_FEW,
    "8 and 32, spreads 1:2": partial(independent, (8, 32), (1, 2)),
    "8 and 32, spreads 1.3:1, a global signal": partial(
        independent, (8, 32), (1.3, 1), noise=with_global_signal
    ),
    "8 and 32, spreads 2:1, heavy tails": partial(WIDE_FEW, noise=heavy_tailed),
    "8, 16 and 24, spreads 2:1:1": partial(independent, (8, 16, 24), (2, 1, 1)),
    "4 and 12, spreads 2:1": partial(independent, (4, 12), (2, 1)),
    "5 and 5, spreads 3:1": partial(independent, (5, 5), (3, 1)),
    "a quantity, with which the spread grows": widening_quantity,
    "8 and 32, skewed": partial(EQUAL, noise=skewed),
    "20 and 20, skewed, spreads 2:1": partial(independent, (20, 20), (2, 1), noise=skewed),
    "20 and 20, a little skewed, spreads 2:1": partial(
        independent, (20, 20), (2, 1), noise=partial(skewed, shape=16)
    ),
    "8 and 32, sparse": partial(sparse, (0.1, 0.1)),
    "8 and 16 subjects, 1 to 4 scans": partial(rescanned, (8, 16), (ONE_TO_FOUR, ONE_TO_FOUR)),
    "8 subjects with 2 scans, 32 with 1": partial(rescanned, (8, 32), (2, 1)),
    "10 subjects, two visits of 3 scans": REPEATED_VISITS,
    "6 subjects, visits of 3 scans and of 1": partial(visits, 6, (3, 1), (1, 1)),
}
OTHER_DESIGNS = {
    "8 and 32, sparse, densities 1:2": partial(sparse, (0.1, 0.2)),
    "8 and 32, age": partial(confounded, EQUAL),
    "8 and 32, age, spreads 2:1": partial(confounded, WIDE_FEW),
    "8, 16 and 24, age, spreads 2:1:1": partial(
        confounded, partial(independent, (8, 16, 24), (2, 1, 1))
    ),
    "three sites": partial(sites, (1, 1, 1)),
    "three sites, spreads 2:1:1": partial(sites, (2, 1, 1)),
    "12 subjects, two visits of 1 to 4 scans, age": partial(
        confounded, partial(visits, 12, (ONE_TO_FOUR, ONE_TO_FOUR), (1, 1))
    ),
    "12 subjects, two visits, skewed, spreads 2:1": partial(
        visits, 12, (1, 1), (2, 1), noise=skewed
    ),
    "12 subjects, three visits, spreads 3:1:1": partial(visits, 12, (1, 1, 1), (3, 1, 1)),
    "12 subjects with trends of their own": own_trends,
}
DESIGNS = SCALED_DESIGNS | OTHER_DESIGNS


def _found(table: pd.DataFrame) -> bool:
    return table["pvalue"].min() <= LEVEL


def graphs_of(weights: np.ndarray, table: pd.DataFrame | None = None) -> ee.GraphCollection:
    """An undirected graph for each row of weights."""
    return ee.GraphCollection(np.array([squareform(each) for each in weights]), table)


def trials(job: Callable[[int], dict[str, Any]], rounds: int = ROUNDS) -> pd.DataFrame:
    return pd.DataFrame(Parallel(-1)(delayed(job)(seed) for seed in range(rounds)))


def autoregression(correlation: float, rng: Rng, n: int = 60, k: int = EDGES) -> np.ndarray:
    """A steady series of n periods, each of whose k columns has a deviation of 1."""
    rows = rng.normal(size=(n, k))
    for t in range(1, n):
        rows[t] = correlation * rows[t - 1] + (1 - correlation**2) ** 0.5 * rows[t]
    return rows


def coin_for_each_subject(rng: Rng) -> Cohort:
    """20 subjects with three scans. Only a column of the table tells of them."""
    subject = np.arange(60) // 3
    weights = normal(rng, 20)[subject] + normal(rng, 60) / 2
    return Cohort(weights, rng.permutation(20)[subject] % 2, {"table": {"subject": subject}})


def listed_twice(rng: Rng) -> Cohort:
    return Cohort(np.tile(normal(rng, 40), (2, 1)), np.arange(80) % 2, {})


def before_and_after(correlation: float, rng: Rng) -> Cohort:
    table = {"date": pd.date_range("2024-01-01", periods=60)}
    return Cohort(autoregression(correlation, rng), np.arange(60) // 30, {"table": table})


def numbered_sites(rng: Rng) -> Cohort:
    """Four sites, coded 0 to 3. The odd ones have most patients, and an offset."""
    site = np.arange(80) % 4
    labels = (rng.random(80) < np.where(site % 2, 0.85, 0.15)).astype(int)
    weights = normal(rng, 80) + normal(rng, 1) * (site % 2)[:, None]
    return Cohort(weights, labels, {"covariates": {"site": site}})


def _with_table(noise: np.ndarray, design: dict[str, Any]) -> ee.GraphCollection:
    """Graphs about the usual weights. The table is theirs, and so leaves the arguments."""
    table = pd.DataFrame(design.pop("table")) if "table" in design else None
    return graphs_of(USUAL_WEIGHTS + noise, table)


def _with_defaults(make: Callable[[Rng], Cohort], effect: float, seed: int) -> dict[str, bool]:
    weights, labels, design = make(np.random.default_rng(seed))
    weights[labels == 0, :20] += effect
    graphs = _with_table(weights, design)
    return {
        "`permutation_test`": ee.permutation_test(graphs, labels, **design).pvalue <= LEVEL,
        "`edge_test`": _found(ee.stats.edge_test(graphs, labels, **design)),
    }


def defaults() -> None:
    """false findings with no option given, and the power if 20 of 105 edges differ by the effect"""
    designs = {
        "Repeated scans, a coin for each subject": (coin_for_each_subject, 1.2),
        "Noise listed twice": (listed_twice, 0.8),
        "Before against after, correlation 0.5": (partial(before_and_after, 0.5), 1),
        "Before against after, correlation 0.8": (partial(before_and_after, 0.8), 1.5),
        "8 and 32, spreads 2:1": (WIDE_FEW, 2),
        "8 and 32, spreads 2:1, age": (partial(confounded, WIDE_FEW), 2),
        "Sites coded as numbers": (numbered_sites, 0.8),
    }
    rows = {}
    for name, (make, effect) in designs.items():
        false, true = (trials(partial(_with_defaults, make, each)).mean() for each in (0, effect))
        rows[f"{name}; {effect}"] = {
            f"{test}, {kind}": rates[test]
            for test in false.index
            for kind, rates in (("false", false), ("power", true))
        }
    show("Design; effect", rows)


def _halved(factor: float, seed: int) -> dict[str, bool]:
    """Each graph has a scale of its own, with a deviation of 20%."""
    rng = np.random.default_rng(seed)
    labels = np.arange(40) % 2
    scales = rng.lognormal(0, 0.2, 40) * np.where(labels, factor, 1)
    graphs = graphs_of((USUAL_WEIGHTS + normal(rng, 40)) * scales[:, None])
    result = ee.permutation_test(graphs, labels)
    return {"found": result.pvalue <= LEVEL, "the amount is named": "amount" in result.moved}


def amount() -> None:
    """every patient's weights times a factor, in 20 against 20 graphs"""
    show("Factor", {str(k): trials(partial(_halved, k)).mean().to_dict() for k in (1, 0.8, 0.5)})


def _against_classical(make: Callable[[Rng], Cohort], effect: float, seed: int) -> dict[str, bool]:
    weights, labels, design = make(np.random.default_rng(seed))
    weights[labels == 0, :20] += effect * np.tile([1, -1], 10)  # The amount of weight stays.
    test = partial(ee.permutation_test, _with_table(weights, design), labels, **design)
    default = test()
    classical = test(metric=default.metric, equal_var=True, groups=design.get("groups"))
    return {"default": default.pvalue <= LEVEL, "classical": classical.pvalue <= LEVEL}


def price() -> None:
    """the default's power beside that of classical PERMANOVA, where that is valid too"""
    designs = {
        "20 and 20": (partial(independent, (20, 20), (1, 1)), 0.4),
        "8 and 32": (EQUAL, 0.5),
        "8 and 32, age": (partial(confounded, EQUAL), 0.6),
        "4 and 12": (partial(independent, (4, 12), (1, 1)), 0.8),
        "8, 16 and 24": (partial(independent, (8, 16, 24), (1, 1, 1)), 0.6),
        "10 subjects, two visits of 3 scans": (REPEATED_VISITS, 0.7),
        "Before against after, independent days": (partial(before_and_after, 0), 0.35),
    }
    rows = {
        f"{name}; {effect}": trials(partial(_against_classical, make, effect)).mean().to_dict()
        for name, (make, effect) in designs.items()
    }
    show("Design; effect", rows)


def _study_without_effect(name: str, seed: int) -> dict[str, bool]:
    rng = np.random.default_rng([seed, *name.encode()])
    weights, labels, design = DESIGNS[name](rng)
    graphs = graphs_of(weights)
    settings = design | {"n_permutations": 99, "random_state": rng}
    edge_test = partial(ee.stats.edge_test, graphs, labels, **settings)
    many_classes = labels.max() > 1 and "continuous" not in design
    nodes = ee.stats.node_test(graphs, labels, **settings)
    if name not in SCALED_DESIGNS:
        nodes = nodes[nodes["feature"] == "strength"]
    edges = edge_test()
    whole = ee.permutation_test(pdist(weights), labels, metric="precomputed", **settings)
    return {
        "max": _found(edges),
        "fdr": _found(edge_test(correction="fdr")),
        "nbs": _found(edge_test(correction="nbs", threshold=4 if many_classes else 2.5)),
        "blocks": _found(edge_test(blocks=BLOCKS)),
        "nodes": _found(nodes),
        "PERMANOVA": whole.pvalue <= LEVEL,
        "dispersion": (whole.spread_pvalue or 1) <= LEVEL,
        "distributions": edges.attrs["tested"] == "distributions",
    }


def grid() -> None:
    """the share of studies with a false finding, by every test and in awkward designs"""
    highest = stats.binom.isf(LEVEL / len(TESTS) / len(DESIGNS), ROUNDS, LEVEL) / ROUNDS
    print(f"Over so many cells of {ROUNDS} studies, chance can give up to {highest:.3f}.")
    rates = {name: trials(partial(_study_without_effect, name)).mean() for name in DESIGNS}
    show("Design", {name: each.to_dict() for name, each in rates.items()})


def _study_with_effect(name: str, effect: float, seed: int) -> dict[str, bool]:
    rng = np.random.default_rng([seed, *name.encode()])
    weights, labels, design = DESIGNS[name](rng)
    weights[labels == 0, :4] += effect
    settings = design | {"n_permutations": 199, "random_state": seed}
    edge_test = partial(ee.stats.edge_test, graphs_of(weights), labels, **settings)
    tables = {
        '`"auto"`': edge_test(),
        "`True`": edge_test(equal_var=True),
        "`False`": edge_test(equal_var=False),
        '`"auto"`, one-sided': edge_test(alternative="less"),
    }
    planted = "source == 0 and target <= 4"
    return {title: _found(table.query(planted)) for title, table in tables.items()}


def power() -> None:
    """the share of studies in which edge_test finds any of four edges that differ, by equal_var"""
    effects = {
        "8 and 32": 1.2,
        "8 and 32, spreads 1:2": 1.5,
        "10 subjects, two visits of 3 scans": 1.5,
    }
    rates = {
        f"{name}; {effect}": trials(partial(_study_with_effect, name, effect)).mean()
        for name, effect in effects.items()
    }
    show("Design; effect", {name: each.to_dict() for name, each in rates.items()})


def _single(structured: bool, seed: int) -> dict[str, float]:
    """Counts between 20 nodes, which are higher inside two halves if `structured`."""
    rng = np.random.default_rng(seed)
    half = np.arange(20) % 2
    pattern = np.where(half[:, None] == half, 0.6, -0.6) if structured else np.zeros((20, 20))
    counts = rng.poisson(0.5 * (1 + pattern))
    many_counts = rng.poisson(1e6 * (1 + pattern / 2000)) * ~np.eye(20, dtype=bool)
    cases = {
        "weights": ee.as_graph(np.triu(counts, 1)),
        "degree": ee.as_graph(np.triu(counts, 1)),
        "degree, dense": ee.as_graph(np.triu(rng.poisson(2.5 * (1 + pattern)), 1)),
        "degree, dense and directed": ee.as_graph(
            rng.poisson(2.5 * (1 + pattern)) * ~np.eye(20, dtype=bool), directed=True
        ),
        "margins": ee.as_graph(np.triu(counts, 1)),
        "margins, two-mode": ee.as_graph(counts, bipartite=True),
        "margins, directed, counts of a million": ee.as_graph(many_counts, directed=True),
    }
    settings = {"n_permutations": 39, "random_state": rng}
    pvalues = {}
    for name, graph in cases.items():
        null, _, _ = name.partition(",")
        pvalues[f"`null_test`, {name}"] = ee.stats.null_test(graph, null=null, **settings).pvalue

    subject = np.arange(30) // 3
    points = rng.normal(size=(30, 20))
    if structured:
        points += 0.4 * rng.normal(size=(10, 20))[subject]
    result = ee.stats.discriminability(pdist(points), subject, metric="precomputed", **settings)
    return pvalues | {"`discriminability`": result.pvalue}


def others() -> None:
    """false findings and power of the null models and of reliability"""
    rates = {
        "no structure": (trials(partial(_single, False)) <= LEVEL).mean(),
        "power": (trials(partial(_single, True)) <= LEVEL).mean(),
    }
    show("Test", pd.DataFrame(rates).to_dict("index"))


_ABIDE = """
import sys, pandas as pd, egoembed as ee
graphs = ee.read_graphs(sys.argv[1])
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
    graphs = ee.read_graphs(DATA / "studies/abide")
    weights = np.array([graph.weights.toarray() for graph in graphs])
    sick = np.array([graph.metadata["label"] == "autism" for graph in graphs])
    with contextlib.redirect_stdout(io.StringIO()):
        theirs = once(partial(bct.nbs_bct, weights[sick].T, weights[~sick].T, 3.1, k=100))
    nbs = partial(ee.stats.edge_test, weights, sick, correction="nbs", threshold=3.1)
    (ours,) = race(partial(nbs, n_permutations=100), rounds=3)
    row(
        "network-based statistic, 100 permutations: times faster than bctpy",
        theirs / ours,
        least=20,
    )
    robust, pooled = race(nbs, partial(nbs, equal_var=True), rounds=3)
    row("999 permutations: Welch's t over Student's", robust / pooled, note=f"{robust:.1f} s")


def hnu1() -> None:
    """the reliability of repeated brain scans"""
    graphs = ee.read_graphs(DATA / "studies/hnu1")
    subjects = [graph.metadata["label"] for graph in graphs]
    metrics = (
        "edge-hellinger edge-jaccard edge-correlation edge-euclidean deltacon profile signature "
        "dcp sum cp dc dp d c p clustering spectral-w spectral-l netlsd wd portrait"
    )
    rows = {}
    for metric in metrics.split():
        result = ee.stats.discriminability(graphs, subjects, metric=metric, random_state=0)
        rows[f"`{metric}`"] = {
            "discriminability": result.statistic,
            "identified": result.identification_rate,
            "p": result.pvalue,
        }
    show("Metric", rows)


def _peak_megabytes(function: Callable[[], Any]) -> float:
    function()  # Compiling takes memory too.
    tracemalloc.start()
    function()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def cost() -> None:
    """what must not grow with the number of classes, a hub's degree, the counts or the shuffles"""
    rng = np.random.default_rng(0)
    matrix = squareform(pdist(rng.random((1000, 5))))
    permanova = partial(ee.permutation_test, matrix, metric="precomputed")
    few, many = race(*(partial(permanova, np.arange(1000) % k) for k in (3, 100)), rounds=3)
    row("permutation_test on 1,000 graphs: 100 classes over 3", many / few, most=1.5)

    null_test = partial(ee.stats.null_test, n_permutations=19, random_state=0)
    peaks = []
    for graph in (nx.star_graph(20_000), nx.path_graph(20_001)):
        signs = rng.choice([-1, 1], len(graph.edges))
        nx.set_edge_attributes(graph, dict(zip(graph.edges, signs, strict=True)), "weight")
        peaks.append(_peak_megabytes(partial(null_test, ee.as_graph(graph))))
    star, path = peaks
    row("null_test, 20,000 signed edges: a star's memory over a path's", star / path, most=1.5)

    shares = rng.random((30, 30)) * ~np.eye(30, dtype=bool)
    for kind in ("directed", "bipartite"):
        graphs = [ee.as_graph((shares * k).round(), **{kind: True}) for k in (1e3, 1e9)]
        tests = [partial(null_test, graph, null="margins") for graph in graphs]
        small, large = race(*tests, rounds=3)
        title = f"margins, {kind}, counts of 1e9 over counts of 1e3"
        row(f"{title}: time", large / small, most=3, note=f"{large:.2f} s")
        row(f"{title}: memory", _peak_megabytes(tests[1]) / _peak_megabytes(tests[0]), most=1.5)

    points = rng.normal(size=(1000, 5)) + np.repeat([0, 3, 0, 6], 250)[:, None]
    changes = partial(
        ee.temporal.change_points, pdist(points), metric="precomputed", random_state=0
    )
    few, many = race(partial(changes, n_permutations=99), changes, rounds=2)
    title = "change_points, 1,000 periods, three changes: 999 shuffles over 99"
    row(title, many / few, most=1.5, note=f"{many:.1f} s")


if __name__ == "__main__":
    common.main(__doc__, [defaults, amount, price, grid, power, others, abide, hnu1, cost])
