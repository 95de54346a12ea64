"""False alarms, planted events and change points on simulated streams, and a real year of bike
trips.
"""

import common  # isort: skip
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from common import DATA, row, show
from joblib import Parallel, delayed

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


def _changes(models: list[str], seed: int) -> list[int]:
    rng = np.random.default_rng(seed)
    return ee.temporal.change_points(
        [ee.datasets.make_graph(m, 60, 0.1, random_state=rng) for m in models], random_state=rng
    )


def changes() -> None:
    """change points in generated series"""
    found = Parallel(-1)(delayed(_changes)(["BA-R"] * 40, seed) for seed in range(600))
    row("600 steady series: share with any change", np.mean(list(map(bool, found))), most=0.05)
    models = ["ER-R"] * 20 + ["BA-R"] * 8 + ["ER-R"] * 17 + ["ER-D"] * 15
    found = Parallel(-1)(delayed(_changes)(models, seed) for seed in range(200))
    right = [
        len(each) == 3 and np.abs(np.subtract(each, [20, 28, 45])).max() <= 1 for each in found
    ]
    row("200 series with three changes: share with just those, within one position", np.mean(right))


def bikeshare() -> None:
    """holidays among the 20 highest days after the first four weeks"""
    days = {
        g.metadata["date"][5:]: g for g in ee.read_graphs(DATA / "studies/bikeshare", directed=True)
    }
    for metric in ("edge-hellinger", "signature"):
        for name, settings in {
            "all past days": {},
            "the last eight like weekdays": {"window": 8, "period": 7},
        }.items():
            scores = ee.temporal.anomaly_scores(days, metric=metric, past_only=True, **settings)
            row(f"{metric}, against {name}", scores[28:].nlargest(20).index.isin(HOLIDAYS).sum())


if __name__ == "__main__":
    common.main(__doc__, [steady, planted, changes, bikeshare])
