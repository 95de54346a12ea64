"""Fit the scales of the profile's blocks, and score them with each collection held out.

The scales are non-negative, and minimise a logistic loss on the log distance between pairs of one
class and of two. They are drawn towards the scales at which every block has the same mean share of
the distance.
"""

import common  # isort: skip
from functools import cache
from pathlib import Path

import numpy as np
import real_data
from families import family
from scipy.optimize import minimize
from scipy.spatial.distance import pdist, squareform
from scipy.special import expit

import egoembed as ee

PULL = 0.01
# The share of the loss that falls to generated graphs, which keep it from leaning on size.
GENERATED = 0.17
SEED = 100  # accuracy.py scores other seeds
PAIRS = 3000
RELATED = ("animals", "contacts")  # these collections overlap, so they are held out together
BLOCKS = ee.EgoProfile().describe_blocks()


def block_squares(graphs: list) -> np.ndarray:
    """Each pair's squared distance in each block, at scale 1."""
    rows, widths = (
        ee.EgoProfile(n_jobs=-1).transform(graphs),
        np.where(BLOCKS["over"] == "graph", 1, 16),
    )
    parts = np.split(rows, np.cumsum(widths)[:-1], axis=1)
    return (
        np.column_stack([pdist(part, "sqeuclidean") for part in parts])
        / BLOCKS["scale"].to_numpy() ** 2
    )


def sampled(squares: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As many pairs of one class as of two."""
    same, rng = squareform(labels[:, None] == labels, checks=False), np.random.default_rng(0)
    picked = np.concatenate(
        [rng.choice(np.flatnonzero(same == kind), PAIRS) for kind in (True, False)]
    )
    return squares[picked], same[picked]


@cache
def real(name: str) -> tuple[np.ndarray, np.ndarray]:
    return block_squares(real_data.load(name).graphs), real_data.load(name).labels


@cache
def generated() -> list[tuple[np.ndarray, np.ndarray]]:
    """Unweighted topologies of mixed sizes, on which the real collections alone would leave it
    behind `dcp`.
    """
    sets = []
    for name in ("block models", "small worlds", "rewirings"):
        graphs, labels, _ = family(name, SEED, replications=2)
        topologies = np.array([label.split("/")[0] for label in labels])
        sets.append(
            sampled(
                block_squares([ee.as_graph(graph, weight=None) for graph in graphs]), topologies
            )
        )
    return sets


def fit(names: list[str]) -> np.ndarray:
    """The squared scale of each block."""
    sets = [sampled(*real(name)) for name in names] + generated()
    shares = np.repeat(
        [(1 - GENERATED) / len(names), GENERATED / len(generated())], [len(names), len(generated())]
    )
    means = np.array([squares.mean(axis=0) for squares, _ in sets[: len(names)]])
    active = means > 1e-12
    usual = np.where(
        active.any(axis=0), means.sum(axis=0) / active.sum(axis=0).clip(1), np.median(means[active])
    )
    # A block that hardly varied here may vary elsewhere.
    usual = np.maximum(usual, np.median(usual) / 4)
    sets, k = [(squares / usual / len(usual), same) for squares, same in sets], len(usual)

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        logs, slopes, offsets = x[:k], x[k::2], x[k + 1 :: 2]
        total, gradient = PULL * np.mean(logs**2), np.zeros_like(x)
        gradient[:k] = 2 * PULL * logs / k
        for i, ((squares, same), share) in enumerate(zip(sets, shares, strict=True)):
            distance = squares @ np.exp(logs) + 1e-9
            logit = offsets[i] - slopes[i] * np.log(distance)
            total += share * np.mean(np.logaddexp(0, logit) - same * logit)
            error = share * (expit(logit) - same) / len(same)
            gradient[:k] -= slopes[i] * (error / distance) @ squares * np.exp(logs)
            gradient[k + 2 * i : k + 2 * i + 2] = -error @ np.log(distance), error.sum()
        return total, gradient

    start = np.concatenate([np.zeros(k), np.tile([1.0, 0.0], len(sets))])
    bounds = [(None, None)] * k + [(0, None), (None, None)] * len(sets)
    squared = (
        np.exp(
            minimize(
                loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 150}
            ).x[:k]
        )
        / usual
    )
    return squared / (squared @ usual)


def aupr(name: str, squared_scales: np.ndarray) -> float:
    squares, labels = real(name)
    return ee.pair_average_precision(squares @ squared_scales, labels)


def held_out() -> None:
    """pair AUPR of the shipped scales, and of scales fitted without each collection"""
    rows = {}
    for name in real_data.ALL:
        kin = name.split("_")[0]
        others = [
            each
            for each in real_data.ALL
            if each != name and not (kin in RELATED and each.startswith(kin))
        ]
        signature = ee.pairwise_distances(real_data.load(name).folded(), metric="signature")
        rows[name] = {
            "signature": ee.pair_average_precision(signature, real_data.load(name).labels),
            "profile": aupr(name, BLOCKS["scale"].to_numpy() ** 2),
            "profile, held out": aupr(name, fit(others)),
        }
    common.show("Pair AUPR", common.with_mean(rows))


def refit() -> None:
    """scales fitted on all collections, written to profile_scales.txt in the current folder"""
    scales = np.sqrt(fit(list(real_data.ALL)))
    lines = [
        f'    "{name}": {scale:.3g},' for name, scale in zip(BLOCKS.index, scales, strict=True)
    ]
    Path("profile_scales.txt").write_text("\n".join(["SCALES = {", *lines, "}", ""]))
    print(f"mean pair AUPR {np.mean([aupr(name, scales**2) for name in real_data.ALL]):.3f}")


if __name__ == "__main__":
    common.main(__doc__, [held_out, refit])
