"""ee.cross_validate: its score, interval and p-value without and with an effect, and its cost."""

import common  # isort: skip
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from common import DATA, row, show
from inference import LEVEL, USUAL_WEIGHTS, Rng, autoregression, graphs_of, trials
from sklearn.model_selection import permutation_test_score

import egoembed as ee

EDGES = 28  # among 8 nodes
SHORT_TEST = {"n_repeats": 1, "n_folds": 3, "n_permutations": 19}  # p can just reach the level


class Simulation(NamedTuple):
    """A row of noise for each graph, a table with the column "y", and any model of its own."""

    weights: np.ndarray
    table: dict[str, Any]
    model: Any = None


def _noise(rng: Rng, n_rows: int) -> np.ndarray:
    return rng.normal(size=(n_rows, EDGES))


def rescanned(rng: Rng) -> Simulation:
    """20 subjects with a coin's label and three scans, which share most of their noise."""
    subject = np.arange(60) // 3
    weights = _noise(rng, 20)[subject] + _noise(rng, 60) / 2
    return Simulation(weights, {"y": rng.permutation(20)[subject] % 2, "subject": subject})


def listed_twice(rng: Rng) -> Simulation:
    return Simulation(np.tile(_noise(rng, 40), (2, 1)), {"y": np.arange(80) % 2})


def before_and_after(rng: Rng) -> Simulation:
    table = {"y": np.arange(60) // 30, "date": pd.date_range("2024-01-01", periods=60)}
    return Simulation(autoregression(0.5, rng, k=EDGES), table)


def numbered_sites(rng: Rng) -> Simulation:
    """Four sites, coded 0 to 3. The odd ones have most patients, and an offset."""
    site = np.arange(80) % 4
    labels = (rng.random(80) < np.where(site % 2, 0.8, 0.2)).astype(int)
    weights = _noise(rng, 80) + _noise(rng, 1) * (site % 2)[:, None]
    return Simulation(weights, {"y": labels, "site": site}, ee.GraphClassifier(covariates=["site"]))


def curved_confound(rng: Rng) -> Simulation:
    """The graphs and the target both follow the square of age. The target follows motion too."""
    age = rng.uniform(-2, 2, 60)
    motion = rng.normal(size=60)
    weights = _noise(rng, 60) + age[:, None] ** 2 * _noise(rng, 1)
    table = {"y": age**2 + motion / 2 + rng.normal(size=60), "age": age, "motion": motion}
    return Simulation(weights, table, ee.GraphRegressor(covariates=["age", "motion"]))


DESIGNS: dict[str, Callable[[Rng], Simulation]] = {
    "Repeated scans, a coin for each subject": rescanned,
    "Noise listed twice": listed_twice,
    "Before against after, correlation 0.5": before_and_after,
    "Sites coded as numbers": numbered_sites,
    "A curved confound beside another covariate": curved_confound,
}


def _validated(name: str, effect: float, seed: int, **plan: int) -> ee.CrossValidation:
    """One unit of the target adds the effect to ten edges."""
    weights, table, model = DESIGNS[name](np.random.default_rng(seed))
    weights[:, :10] += effect * table["y"][:, None]
    graphs = graphs_of(USUAL_WEIGHTS[:EDGES] + weights, pd.DataFrame(table))
    return ee.cross_validate(graphs, "y", model=model, **plan)


def _figures(name: str, seed: int) -> dict[str, float]:
    result = _validated(name, 0, seed)
    low, high = result.interval
    tested = partial(_validated, name, seed=seed, **SHORT_TEST)
    with_effect = tested(1)
    return {
        "Score": result.score,
        "Interval covers chance": low <= result.chance <= high,
        "False findings": tested(0).pvalue <= LEVEL,
        "Score with the effect": with_effect.score,
        "Power": with_effect.pvalue <= LEVEL,
    }


def designs() -> None:
    """studies without any effect, and with one of one deviation"""
    for name in DESIGNS:
        show("Design", {name: trials(partial(_figures, name)).mean().to_dict()})


def _cpu_seconds(function: Callable[[], Any]) -> float:
    start = time.process_time()
    function()
    return time.process_time() - start


def cost() -> None:
    """one permutation on abide, against one of scikit-learn's permutation_test_score"""
    graphs = ee.GraphCollection(DATA / "studies/abide")
    validate = partial(ee.cross_validate, graphs, "label", n_repeats=1)
    n_permutations = 200
    validate()  # This one compiles.
    tested = _cpu_seconds(partial(validate, n_permutations=n_permutations))
    ours = (tested - _cpu_seconds(validate)) / n_permutations

    labels = graphs.table["label"].to_numpy(str)
    peer = partial(permutation_test_score, ee.GraphClassifier(), graphs, labels, n_permutations=2)
    theirs = _cpu_seconds(peer) / 3  # The given labels are fitted too.
    note = f"{ours:.3f} s against {theirs:.1f} s"
    row("times cheaper than one of permutation_test_score", theirs / ours, least=30, note=note)


if __name__ == "__main__":
    common.main(__doc__, [designs, cost])
