"""Whether labelled groups of graphs differ: PERMANOVA."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import combinations, islice, product
from typing import Any

import numpy as np

from .._run.labels import encode
from .._run.stream import Run
from .._support.checks import Array, Seed, root_seed, whole_number
from .._support.errors import EgoEmbedError
from .._support.notices import Topic, notice, warns_once
from .inputs import matrix_of


@dataclass(frozen=True)
class PermutationResult:
    """The pseudo-F `statistic`, its `pvalue`, and `effect_size`, the share R² of squared distance explained.

    `n_permutations` counts the relabellings tried, which are all there are if `exact`. `scheme` tells what
    was shuffled.

    Examples
    --------
    >>> import egoembed as ee
    >>> ee.PermutationResult(2.5, 0.03, 0.2, 999, False, "graphs").pvalue
    0.03
    """

    statistic: float
    pvalue: float
    effect_size: float
    n_permutations: int
    exact: bool
    scheme: str

    def __str__(self) -> str:
        tried = f"{'all ' if self.exact else ''}{self.n_permutations:,} {'' if self.exact else 'random '}relabellings"
        return (
            f"PERMANOVA: pseudo-F = {self.statistic:.4g}, p = {self.pvalue:.4g}, R2 = {self.effect_size:.3f} "
            f"({tried} of {self.scheme})"
        )


@warns_once
def permutation_test(
    graphs: Any,
    labels: Any,
    *,
    metric: Any = "dcp",
    n_permutations: int = 999,
    random_state: Seed = None,
    groups: Any = None,
    delta: float = 0.01,
    weight: Hashable | None = "weight",
    n_jobs: int | None = None,
    progress: bool = False,
) -> PermutationResult:
    """Test whether graphs with different labels differ, by PERMANOVA on distances that are computed once.

    With classes of unequal size, the test also responds to a difference in their spread.

    Parameters
    ----------
    graphs : iterable of graphs or paths
        Or their distance matrix, with ``metric="precomputed"``.
    labels : sequence
    metric, delta, weight, n_jobs, progress
        As in `pairwise_distances`.
    n_permutations : int, default=999
        Random relabellings. If there are no more than this besides the given one, all are tried.
    random_state : int, Generator or RandomState, optional
    groups : sequence, optional
        The subject or study of each graph. If every group has one label, groups trade labels whole.
        Otherwise (before and after, say) labels are shuffled only inside each group.

    Returns
    -------
    PermutationResult
        With ``statistic``, ``pvalue``, ``effect_size``, ``n_permutations``, ``exact`` and ``scheme``.

    Examples
    --------
    >>> import networkx as nx, egoembed as ee
    >>> graphs = [nx.star_graph(n) for n in range(5, 9)] + [nx.path_graph(n) for n in range(5, 9)]
    >>> result = ee.permutation_test(graphs, list("aaaabbbb"))
    >>> result.exact, result.pvalue == 2 / 70
    (True, True)
    """
    wanted, rng = whole_number("n_permutations", n_permutations), np.random.default_rng(root_seed(random_state))
    matrix, names = matrix_of(graphs, metric, delta, Run.of(weight, n_jobs, progress))
    codes = encode(labels, names)[0]
    if not 1 < codes.max() + 1 < len(codes):
        raise EgoEmbedError("the test needs two classes or more, and a class with two graphs. Check the labels.")
    unit_of, unit_labels, blocks, scheme = _design(
        codes, None if groups is None else encode(groups, names, "groups")[0]
    )
    squares = (matrix / (matrix.max() or 1)) ** 2
    np.fill_diagonal(squares, 0)
    n, k, total = len(codes), codes.max() + 1, squares.sum() / (2 * len(codes))
    observed = _within(squares, codes[None], k)[0]

    possible = math.prod(_count(unit_labels[block]) for block in blocks)
    exact = possible <= wanted + 1
    shuffles = _every(unit_labels, blocks) if exact else _random(unit_labels, blocks, wanted, rng)
    extreme = 0
    while batch := list(islice(shuffles, 256)):
        extreme += int(np.sum(_within(squares, np.array(batch)[:, unit_of], k) <= observed + 1e-12 * total))
    if possible < 20:
        notice(
            Topic.FEW_RELABELLINGS,
            f"only {possible} relabellings of {scheme} exist, so p cannot reach 0.05. Add graphs or groups.",
        )
    between = max(total - observed, 0.0)
    statistic = between / (k - 1) / (observed / (n - k)) if observed else math.inf if between else 0.0
    pvalue = extreme / possible if exact else (extreme + 1) / (wanted + 1)
    effect = float(between / total) if total else 0.0
    return PermutationResult(float(statistic), pvalue, effect, possible if exact else wanted, exact, scheme)


def _design(codes: Array, units: Array | None) -> tuple[Array, Array, list[Array], str]:
    """Each graph's unit, the units' labels, and the blocks of units that may trade labels."""
    graphs = np.arange(len(codes))
    if units is None:
        return graphs, codes, [graphs], "graphs"
    first = codes[np.unique(units, return_index=True)[1]]
    if np.array_equal(first[units], codes):
        return units, first, [np.arange(len(first))], "whole groups"
    blocks = [block for unit in range(len(first)) if np.ptp(codes[block := graphs[units == unit]])]
    if len(blocks) < len(first):
        notice(
            Topic.MIXED_DESIGN,
            f"only {len(blocks)} of {len(first)} groups hold several labels; the others keep theirs.",
        )
    return graphs, codes, blocks, "graphs within groups"


def _within(squares: Array, labellings: Array, k: int) -> Array:
    """The sum of squares within classes, for each row of labels."""
    result = np.zeros(len(labellings))
    for label in range(k):
        members = (labellings == label).astype(float)
        result += np.einsum("ij,ij->i", members @ squares, members) / (2 * members.sum(axis=1))
    return result


def _count(labels: Array) -> int:
    return math.factorial(len(labels)) // math.prod(math.factorial(size) for size in np.bincount(labels).tolist())


def _arrangements(labels: Array) -> Iterator[Array]:
    """Every distinct order of the labels."""
    if not len(labels):
        yield labels
        return
    rest = labels[labels != labels[0]]
    for places in combinations(range(len(labels)), len(rest)):
        for others in _arrangements(rest):
            arranged = np.full(len(labels), labels[0])
            arranged[list(places)] = others
            yield arranged


def _every(labels: Array, blocks: list[Array]) -> Iterator[Array]:
    places = np.concatenate(blocks)
    for parts in product(*(_arrangements(labels[block]) for block in blocks)):
        shuffled = labels.copy()
        shuffled[places] = np.concatenate(parts)
        yield shuffled


def _random(labels: Array, blocks: list[Array], count: int, rng: np.random.Generator) -> Iterator[Array]:
    places = np.concatenate(blocks)
    block_of = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    for _ in range(count):
        shuffled = labels.copy()
        shuffled[places] = labels[places[np.argsort(block_of + rng.random(len(places)))]]
        yield shuffled
