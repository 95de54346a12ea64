"""The level, the power and the speed of `association_test`."""

import common  # isort: skip
import sys

import numpy as np
from common import row

import egoembed as ee

N_STUDIES = 200
N_PERMUTATIONS = 99
N_VARIABLES = 15
STEPS = np.abs(np.subtract.outer(np.arange(N_VARIABLES), np.arange(N_VARIABLES)))
USUAL = 0.5**STEPS
CHANGED = USUAL.copy()
CHANGED[0, 1:] = CHANGED[1:, 0] = USUAL[0, 1:] / 5


def normal(rng, n, correlations=USUAL):
    return rng.normal(size=(n, N_VARIABLES)) @ np.linalg.cholesky(correlations).T


def long_tailed(rng, n):
    """Student's t with five degrees of freedom, and the usual correlations."""
    return normal(rng, n) / np.sqrt(rng.chisquare(5, (n, 1)) / 5)


def paired(rng):
    subjects = normal(rng, 60)
    return [subjects + 0.7 * normal(rng, 60), 1 + subjects + 0.7 * normal(rng, 60)]


DESIGNS = {
    "40 against 160, alike": lambda rng: [normal(rng, 40), normal(rng, 160)],
    "other means": lambda rng: [normal(rng, 40) + rng.normal(size=N_VARIABLES), normal(rng, 160)],
    "long tails in the small class": lambda rng: [long_tailed(rng, 40), normal(rng, 160)],
    "three classes, one with long tails": lambda rng: [
        long_tailed(rng, 40),
        2 * normal(rng, 60) + 1,
        normal(rng, 100),
    ],
    "60 pairs": paired,
    "a real change, 200 against 200": lambda rng: [normal(rng, 200), normal(rng, 200, CHANGED)],
    "all correlations 0.6 for 0.5, 200 against 200": lambda rng: [
        normal(rng, 200),
        normal(rng, 200, 0.6**STEPS),
    ],
}


def findings(design, method, seed):
    """Whether one study finds an edge, and a difference in strength."""
    classes = design(np.random.default_rng(seed))
    labels = np.repeat(np.arange(len(classes)), list(map(len, classes)))
    groups = np.tile(np.arange(60), 2) if design is paired else None
    result = ee.stats.association_test(
        np.vstack(classes),
        labels,
        method=method,
        groups=groups,
        n_permutations=N_PERMUTATIONS,
        random_state=seed,
    )
    return result.pvalue <= 0.05, result.strength_pvalue <= 0.05


def level():
    """the share of 200 studies with a finding at 0.05, in any edge and in the strength"""
    table = {}
    for title, design in DESIGNS.items():
        table[title] = {}
        for method in ("pearson", "spearman", "partial"):
            edge, strength = np.mean(
                [findings(design, method, seed) for seed in range(N_STUDIES)], axis=0
            )
            table[title] |= {method: edge, f"{method}, strength": strength}
    common.show("Design", table)


def wide(n_permutations=999):
    samples = np.random.default_rng(0).normal(size=(200, 1000))
    return ee.stats.association_test(samples, np.arange(200) % 2, n_permutations=n_permutations)


def speed():
    """999 permutations of 1,000 variables and 200 samples, over each class's bare product"""
    samples = np.random.default_rng(0).normal(size=(100, 1000))

    def products():
        for _ in range(2 * 999):
            samples.T @ samples

    wide(2)
    ours, floor = common.race(wide, products, rounds=1)
    row("our time over the products'", ours / floor, most=6, note=f"{ours:.0f} s")
    _, peak, _ = common.process(__file__, "--wide")
    row("peak memory, GB", peak / 1e3, most=1)


if __name__ == "__main__":
    if "--wide" in sys.argv:
        wide()
    else:
        common.main(__doc__, [level, speed])
