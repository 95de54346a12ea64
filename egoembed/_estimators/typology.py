"""The types among summarised graphs. Above `LANDMARKS` graphs, no full matrix is needed."""

import textwrap
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .._collections.stream import GraphInfo, RunOptions
from .._distances.base import Distance
from .._distances.matrix import distance_matrix
from .._distances.span import Span
from .._distances.summaries import take
from .._distances.table import name_of
from .._explain.contrast import contrast, in_words
from .._explain.explanation import Explanation
from .._support.checks import Array
from .._support.errors import EgoEmbedError, counted
from .partitions import Cuts, centres_of, nearest_centre, refined, score_counts, stability

LANDMARKS = 1000
_AXES = 50
_BAND = 4096  # graphs whose distances to the landmarks are held at once
_MEDOID_CANDIDATES = 100
_STABLE = 0.75  # These two bounds are those that Hennig (2007) suggests.
_UNSTABLE = 0.5
_LINE = 100


class Typology:
    """Graphs as points on the leading axes of classical scaling, cut into types.

    The types are numbered from the largest. `count` is their number, or None to choose it.
    """

    def __init__(
        self, distance: Distance, summaries: Any, count: int | None, seed: int, run: RunOptions
    ) -> None:
        if len(summaries) < 2:
            raise EgoEmbedError("one graph has no types. Give at least two.")
        rng = np.random.default_rng(seed)
        self.distance = distance
        self.sampled = _sample(np.arange(len(summaries)), max(LANDMARKS, 3 * (count or 0)), rng)
        self.landmarks = take(summaries, self.sampled)
        among = distance_matrix(distance, self.landmarks, None, run)
        self.unit = among.max() or 1.0  # which keeps the squares in range
        self.span = Span.of(among / self.unit, _AXES)
        is_whole = len(self.sampled) == len(summaries)
        points = self.span.rows(among / self.unit) if is_whole else self.points(summaries, run)
        cuts = Cuts(points[self.sampled])
        if count is not None and count > cuts.n_distinct:
            raise EgoEmbedError(
                f"n_clusters={count}, but {name_of(distance)} tells only "
                f"{counted(cuts.n_distinct, 'graph')} apart. Ask for fewer."
            )
        self.scores, best = score_counts(cuts, rng, count or 1)
        labels = refined(points, centres_of(cuts.points, cuts.cut(count or best)))
        self.labels = _numbered_by_size(labels)
        self.centres = centres_of(points, self.labels)
        self.stability = stability(cuts.points, self.labels[self.sampled], self.n_types, rng)
        members = [np.flatnonzero(self.labels == each) for each in range(self.n_types)]
        if is_whole:
            self.medoids = np.array(
                [own[among[np.ix_(own, own)].sum(axis=1).argmin()] for own in members]
            )
        else:
            self.medoids = np.array(
                [self._medoid(own, points, summaries, rng, run) for own in members]
            )

    @property
    def n_types(self) -> int:
        """The number of types."""
        return len(self.centres)

    @property
    def is_stable(self) -> Array:
        """Whether each type comes back in resampled collections."""
        return self.stability >= _STABLE

    def points(self, summaries: Any, run: RunOptions) -> Array:
        """Place graphs by their distances to the landmarks."""
        bands = (
            take(summaries, slice(top, top + _BAND)) for top in range(0, len(summaries), _BAND)
        )
        distances = (distance_matrix(self.distance, band, self.landmarks, run) for band in bands)
        return np.concatenate([self.span.rows(band / self.unit) for band in distances])

    def _medoid(
        self,
        members: Array,
        points: Array,
        summaries: Any,
        rng: np.random.Generator,
        run: RunOptions,
    ) -> int:
        """Of the members near their centre, the one that is nearest to a sample of all members."""
        from_centre = np.linalg.norm(points[members] - points[members].mean(axis=0), axis=1)
        candidates = members[np.argsort(from_centre, kind="stable")[:_MEDOID_CANDIDATES]]
        others = take(summaries, _sample(members, LANDMARKS, rng))
        distances = distance_matrix(self.distance, take(summaries, candidates), others, run)
        return int(candidates[distances.sum(axis=1).argmin()])

    def predict(self, summaries: Any, run: RunOptions) -> Array:
        """The type whose centre is nearest to each graph."""
        return nearest_centre(self.points(summaries, run), self.centres)

    def why(self, number: int) -> Explanation | None:
        """What sets one type apart from all the others, among the landmarks."""
        is_own = self.labels[self.sampled] == number
        if is_own.all() or not is_own.any():
            return None
        others = take(self.landmarks, np.flatnonzero(~is_own))
        own = take(self.landmarks, np.flatnonzero(is_own))
        return contrast(self.distance, others, own, ["the others", f"type {number}"])

    def headline(self) -> str:
        """The number of types, in a sentence."""
        graphs = counted(len(self.labels), "graph")
        if self.n_types == 1:
            return f"The {graphs} are of one type under {name_of(self.distance)}."
        return f"The {graphs} fall into {self.n_types} types under {name_of(self.distance)}."

    def portrait(self, number: int, names: Sequence[Any], sizes: Array | None) -> str:
        """One type's size and typical graph. `sizes` is what `sizes_of` gives."""
        is_own = self.labels == number
        if is_own.sum() == 1:
            return (
                f"1 graph, {names[self.medoids[number]]}, which is an outlier rather than a type."
            )
        text = counted(int(is_own.sum()), "graph")
        if sizes is not None:
            n_nodes, n_edges = map(round, np.median(sizes[is_own], axis=0))
            text += f" with a median of {counted(n_nodes, 'node')} and {counted(n_edges, 'edge')}"
        text += f". The most typical is {names[self.medoids[number]]}."
        if self.n_types == 1:
            return text
        value = self.stability[number]
        return f"{text} Its stability is {value:.2f} ({_stability_in_words(value)})."

    def description(self, names: Sequence[Any], sizes: Array) -> str:
        """Every type's portrait, and what sets it apart."""
        names = told_apart(names)
        lines = [self.headline()]
        for number in range(self.n_types):
            lines.append("")
            lines += textwrap.wrap(f"Type {number}: {self.portrait(number, names, sizes)}", _LINE)
            for phrase in in_words(self.why(number)):
                lines += textwrap.wrap(phrase, _LINE, initial_indent="- ", subsequent_indent="  ")
        return "\n".join(lines)


def told_apart(names: Sequence[Hashable]) -> list[Hashable]:
    """The names, with the position beside each that several graphs share."""
    counts = Counter(names)
    return [
        name if counts[name] == 1 else f"{name} (no. {position})"
        for position, name in enumerate(names)
    ]


def _stability_in_words(value: float) -> str:
    if value >= _STABLE:
        return "stable"
    return "uncertain" if value > _UNSTABLE else "unstable"


def _sample(positions: Array, most: int, rng: np.random.Generator) -> Array:
    if len(positions) <= most:
        return positions
    return np.sort(rng.choice(positions, most, replace=False))


def _numbered_by_size(labels: Array) -> Array:
    """Types of one size go by their first graph."""
    _, firsts, sizes = np.unique(labels, return_index=True, return_counts=True)
    return np.argsort(np.lexsort((firsts, -sizes)))[labels]


def sizes_of(infos: Sequence[GraphInfo]) -> Array:
    """A row with each graph's numbers of nodes and edges."""
    return np.array([(info.n_nodes, info.n_edges) for info in infos])
