"""False alarms, planted events and change points on simulated streams, and a real year of bike
trips.
"""

import common  # isort: skip
from collections.abc import Callable, Iterator
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from common import DATA, row, show
from inference import EDGES, USUAL_WEIGHTS, autoregression, graphs_of, trials
from joblib import Parallel, delayed
from scipy.spatial.distance import squareform

import egoembed as ee
from egoembed.datasets import make_graph

NODES = 40
HOLIDAYS = ["02-17", "05-26", "07-04", "09-01", "11-27", "11-28", "12-24", "12-25", "12-26"]


def rates(rng: np.random.Generator) -> np.ndarray:
    """The mean share of events for each pair. Nodes 0 and 1 are hubs with partners of their own."""
    shares = rng.gamma(0.4, 1, (NODES, NODES)) * (rng.random((NODES, NODES)) < 0.4)
    shares[0, 2:20] += 1.5
    shares[1, 20:38] += 1.5
    return np.triu(shares, 1) / np.triu(shares, 1).sum()


def counts(
    volume: Callable[[int, np.random.Generator], float],
) -> Callable[[np.random.Generator], Iterator[Any]]:
    def stream(rng: np.random.Generator) -> Iterator[np.ndarray]:
        shares = rates(rng)
        return (rng.poisson(shares * volume(t, rng)) for t in range(10**9))

    return stream


STEADY = {
    "busy counts": (1, counts(lambda t, rng: 1000)),
    "about six events": (1, counts(lambda t, rng: 6)),
    "log-normal volume": (1, counts(lambda t, rng: rng.lognormal(6, 0.6))),
    "a cycle with empty nights": (6, counts(lambda t, rng: [0.5, 3, 300, 900, 200, 20][t % 6])),
    "generated, of varying size": (
        1,
        lambda rng: (
            make_graph("BA-R", rng.integers(40, 70), 0.1, random_state=rng) for _ in range(10**9)
        ),
    ),
    "correlations": (
        1,
        lambda rng: (
            np.triu(np.abs(np.corrcoef(rng.normal(size=(15, 40)))), 1) for _ in range(10**9)
        ),
    ),
}


def _alarms(kind: str, metric: str, rate: float, seed: int) -> list[bool]:
    (period, stream), found = STEADY[kind], []
    monitor, graphs = (
        ee.temporal.Monitor(metric, period=period, false_alarm=rate),
        stream(np.random.default_rng(seed)),
    )
    while len(found) < 500:
        if (result := monitor.update(next(graphs))).calibrated:
            found.append(result.alarm)
    return found


def steady() -> None:
    """the share of alarms among 3,000 ordinary periods, from six streams"""
    cases = [("signature", 0.01), ("signature", 0.05), ("edge-hellinger", 0.01)]
    show(
        "Stream",
        {
            kind: {
                f"`{m}`, {rate}": np.mean(
                    Parallel(-1)(delayed(_alarms)(kind, m, rate, seed) for seed in range(6))
                )
                for m, rate in cases
            }
            for kind in STEADY
        },
    )


def _planted(metric: str, seed: int) -> dict[str, bool]:
    rng = np.random.default_rng(seed)
    shares, swap = rates(rng), [1, 0, *range(2, NODES)]
    everyone = shares * 0.92
    everyone[:-1, -1] += 0.08 / (NODES - 1)
    swapped = np.triu((shares + shares.T)[np.ix_(swap, swap)], 1)
    events = {"flood": (10 * shares, []), "outage": (0 * shares, [])}
    events |= {
        "a node contacts everyone": (everyone, [NODES - 1]),
        "two hubs trade places": (swapped, [0, 1]),
    }
    monitor, caught = ee.temporal.Monitor(metric), {}
    for i, (name, (changed, nodes)) in enumerate(events.items()):
        for _ in range(7 if i else 120):
            monitor.update(rng.poisson(600 * shares))
        result = monitor.update(rng.poisson(600 * changed))
        caught[name] = result.alarm and set(result.nodes[: len(nodes)]) == set(nodes)
    return caught


def planted() -> None:
    """the share of 30 streams in which each event alarms at once, and names its nodes first"""
    metrics = ("signature", "edge-hellinger")
    found = {
        f"`{m}`": pd.DataFrame(
            Parallel(-1)(delayed(_planted)(m, seed) for seed in range(30))
        ).mean()
        for m in metrics
    }
    show("Event", pd.DataFrame(found).to_dict("index"))


def _changes(correlation: float, are_counts: bool, seed: int) -> dict[str, bool]:
    """60 periods of 105 edges. From the 35th on, 20 of them may be two deviations higher."""
    rng = np.random.default_rng(seed)
    levels = autoregression(correlation, rng)
    shift = 2 * np.outer(np.arange(60) >= 35, np.arange(EDGES) < 20)
    means = (USUAL_WEIGHTS * np.exp(0.3 * each) for each in (levels, levels + shift))
    false, true = (
        ee.temporal.change_points(graphs_of(rng.poisson(each) if are_counts else each))
        for each in means
    )
    is_near = [abs(position - 35) <= 1 for position in true]
    return {"false changes": bool(false), "shift found": any(is_near), "alone": is_near == [True]}


def changes() -> None:
    """change points in steady series, and whether a lasting shift is found within one period"""
    rows = {
        f"{correlation}{', with counting noise' * are_counts}": (
            trials(partial(_changes, correlation, are_counts)).mean().to_dict()
        )
        for correlation, are_counts in [(0, False), (0.5, False), (0.8, False), (0.8, True)]
    }
    show("Correlation", rows)


def _young(seed: int) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    shares = rates(rng)
    monitor = ee.temporal.Monitor()
    alarms = [monitor.update(rng.poisson(600 * shares)).alarm for _ in range(15)]
    gross = {"flood": 10 * shares, "outage": 0 * shares, "other partners": rates(rng)}
    caught = {
        name: deepcopy(monitor).update(rng.poisson(600 * changed)).alarm
        for name, changed in gross.items()
    }
    return {"ordinary periods": np.mean(alarms), **caught}


def young() -> None:
    """the share of alarms in a monitor's first 15 periods, and on a gross 16th"""
    show("Alarms", {"`Monitor()`": trials(_young).mean().to_dict()})


def outliers() -> None:
    """noise, and a scan with scrambled regions, among 100 of abide's scans"""
    rng = np.random.default_rng(0)
    scans = [graph.weights.toarray() for graph in ee.read_graphs(DATA / "studies/abide")]
    noise = [squareform(each) for each in rng.normal(size=(21, 116 * 115 // 2))]
    order = rng.permutation(116)
    model = ee.GraphOutliers()
    is_odd = model.fit_predict([*scans[1:100], scans[0][np.ix_(order, order)], noise[0]]) == -1
    row("the two planted graphs: flagged", is_odd[-2:].sum(), least=2)
    row("the 99 real scans: flagged", is_odd[:-2].sum())
    row("20 new matrices of noise: flagged", np.sum(model.predict(noise[1:]) == -1), least=20)
    row("28 new scans: flagged", np.sum(model.predict(scans[100:]) == -1))


def bikeshare() -> None:
    """holidays among the 20 highest days, and among a monitor's alarms, with the defaults"""
    days = ee.read_graphs(DATA / "studies/bikeshare")
    is_holiday = np.isin([str(day.metadata["date"])[5:10] for day in days], HOLIDAYS)
    highest = ee.temporal.anomaly_scores(days).reset_index(drop=True).nlargest(20).index
    row("holidays among the 20 highest scores, of 9", is_holiday[highest].sum(), least=8)
    monitor = ee.temporal.Monitor()
    alarms = np.array([monitor.update(day).alarm for day in days])
    row("holidays with an alarm", is_holiday[alarms].sum(), note=f"of {alarms.sum()} alarms")


if __name__ == "__main__":
    common.main(__doc__, [steady, planted, young, changes, outliers, bikeshare])
