"""ee.cross_validate: its p-value and interval on noise, a confounding site, and its cost."""

import common  # isort: skip
import os
import pickle
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from common import DATA, process, row, show
from inference import LEVEL, Rng, graphs_of, trials

import egoembed as ee

ROUNDS = 200
EDGES = 66  # among 12 nodes
FEWEST_PERMUTATIONS = 19  # with which p can reach the level


class Simulation(NamedTuple):
    """A row of weights for each graph, a table with the column "y", and further arguments."""

    weights: np.ndarray
    table: dict[str, Any]
    settings: dict[str, Any]


def _noise(rng: Rng, n_rows: int) -> np.ndarray:
    return rng.normal(size=(n_rows, EDGES))


def classes(sizes: tuple[int, int], rng: Rng) -> Simulation:
    return Simulation(_noise(rng, sum(sizes)), {"y": np.repeat([0, 1], sizes)}, {})


def rescanned(rng: Rng) -> Simulation:
    """20 subjects with one label and three scans, which share most of their noise."""
    subject = np.arange(60) // 3
    weights = _noise(rng, 20)[subject] + _noise(rng, 60) / 2
    return Simulation(weights, {"y": subject % 2}, {"groups": subject})


def quantity(rng: Rng) -> Simulation:
    return Simulation(_noise(rng, 40), {"y": rng.normal(size=40)}, {"model": ee.GraphRegressor()})


def two_sites(effect: float, covariates: list[str] | None, rng: Rng) -> Simulation:
    """120 graphs whose labels follow the site 80 to 20. The effect is on ten edges."""
    site = np.repeat([0, 1], 60)
    labels = np.repeat([0, 1, 1, 0], [48, 12, 48, 12])
    weights = _noise(rng, 120) + site[:, None]
    weights[labels == 1, :10] += effect
    table = {"y": labels, "site": pd.Categorical(site)}
    return Simulation(weights, table, {"model": ee.GraphClassifier(covariates=covariates)})


def _study(make: Callable[[Rng], Simulation], plan: dict[str, int], seed: int) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    weights, table, settings = make(rng)
    graphs = graphs_of(weights, pd.DataFrame(table))
    result = ee.cross_validate(graphs, "y", random_state=rng, **settings, **plan)
    low, high = result.interval
    figures = {"mean score": result.score, "covers chance": low <= result.chance <= high}
    if len(result.null):
        figures["p ≤ 0.05"] = result.pvalue <= LEVEL
    return figures


def _rates(make: Callable[[Rng], Simulation], rounds: int, **plan: int) -> dict[str, float]:
    return trials(partial(_study, make, plan), rounds).mean().to_dict()


def noise() -> None:
    """studies without any effect: five repeats give the score and its interval, and one gives p"""
    designs: dict[str, Callable[[Rng], Simulation]] = {
        "20 and 20": partial(classes, (20, 20)),
        "8 and 32": partial(classes, (8, 32)),
        "20 subjects with 3 scans": rescanned,
        "a quantity, 40 graphs": quantity,
    }
    rows = {}
    for name, make in designs.items():
        tested = _rates(make, ROUNDS, n_repeats=1, n_permutations=FEWEST_PERMUTATIONS)
        rows[name] = tested | _rates(make, ROUNDS // 2)
    show(f"{ROUNDS // 2} studies, and {ROUNDS} for p", rows)


def site() -> None:
    """labels that follow the site, with one repeat of five folds"""
    few = ROUNDS // 10
    many = ROUNDS * 3 // 4
    tested = partial(_rates, n_repeats=1, n_permutations=FEWEST_PERMUTATIONS)
    rows = {
        "no effect, site ignored": tested(partial(two_sites, 0, None), few),
        "no effect, site taken out": tested(partial(two_sites, 0, ["site"]), many),
        "an effect of 1.5, site taken out": tested(partial(two_sites, 1.5, ["site"]), few),
    }
    show(f"{few}, {many} and {few} studies", rows)


_BY_SCIKIT_LEARN = """
import pickle, sys, time
sys.path.insert(0, sys.argv[1])
import egoembed as ee
from sklearn.model_selection import StratifiedGroupKFold, permutation_test_score
matrices, labels = pickle.load(open(sys.argv[2], "rb"))
graphs = [ee.as_graph(each, negative="keep") for each in matrices]
splitter = StratifiedGroupKFold(5, shuffle=True, random_state=0)
folds = list(splitter.split(labels, labels, range(len(labels))))
ee.GraphClassifier().fit(graphs[::16], labels[::16])
start = time.process_time()
permutation_test_score(ee.GraphClassifier(), graphs, labels, cv=folds, n_permutations=2)
print((time.process_time() - start) / 3)  # The given labels are fitted too.
"""


def _cpu_seconds(function: Callable[[], Any]) -> float:
    start = time.process_time()
    function()
    return time.process_time() - start


def cost() -> None:
    """one permutation on abide, against scikit-learn with the egoembed in $EGOEMBED_RELEASE"""
    graphs = ee.GraphCollection(DATA / "studies/abide")
    validate = partial(ee.cross_validate, graphs, "label", n_repeats=1, random_state=0)
    n_permutations = 200
    validate()  # This one compiles.
    tested = _cpu_seconds(partial(validate, n_permutations=n_permutations))
    ours = (tested - _cpu_seconds(validate)) / n_permutations

    release = os.environ.get("EGOEMBED_RELEASE", Path(ee.__file__).parents[1])
    matrices = [graph.weights.toarray() for graph in graphs]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "abide.pickle")
        path.write_bytes(pickle.dumps((matrices, graphs.table["label"].to_numpy(str))))
        _, _, printed = process("-c", _BY_SCIKIT_LEARN, release, path)
    theirs = float(printed)
    note = f"{ours:.3f} s against {theirs:.1f} s"
    row("times cheaper than one of permutation_test_score", theirs / ours, least=30, note=note)


if __name__ == "__main__":
    common.main(__doc__, [noise, site, cost])
