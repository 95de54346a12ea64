"""The parts of a report that need no labels: the types, and the odd graphs."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._collections.stream import RunOptions
from ..._distances.lookup import Lookup
from ..._estimators.oddness import Oddness, suitable_neighbours
from ..._estimators.typology import Typology, sizes_of
from ..._explain.contrast import in_words
from ..._search.nearest import NOBODY
from ..._support.checks import Array
from ..._support.errors import counted
from ...plot._network import network
from .compared import Compared
from .pictures import picture

_FEW_GRAPHS = 10
_MOST_DRAWINGS = 12
_MOST_OUTLIERS = 10
_MOST_NAMED_OUTLIERS = 3
_MOST_LISTED_SIZES = 8
_REASONS_FOR_AN_OUTLIER = 2
_STANDS_OUT = 2.0  # times the median score


class Type(NamedTuple):
    """What the page says of one type. `drawn` names the graph in the `drawing`."""

    number: int
    portrait: str
    reasons: list[str]
    drawn: Any = None
    drawing: str | None = None


class Survey:
    """The types and the outlier scores of compared graphs."""

    def __init__(self, compared: Compared) -> None:
        known = Lookup(compared.matrix, compared.metric)
        n_neighbors = suitable_neighbours(len(compared))
        self.compared = compared
        self.names = compared.shown_names()
        self.typology = Typology(known, known.summaries(), None, 0, RunOptions())
        self.oddness = Oddness(known, known.summaries(), n_neighbors, RunOptions())
        self.oddest_first = np.argsort(-self.oddness.scores, kind="stable")

    def types(self, labels: list[Any] | None) -> list[Type]:
        """Each type in words, and a drawing for each of the largest."""
        return [self._type(number, labels) for number in range(self.typology.n_types)]

    def _type(self, number: int, labels: list[Any] | None) -> Type:
        compared = self.compared
        is_own = self.typology.labels == number
        members = np.flatnonzero(is_own)
        sizes = sizes_of(compared.infos) if compared.infos else None
        portrait = self.typology.portrait(number, self.names, sizes)
        if labels is not None:
            label, count = Counter(labels[member] for member in members).most_common(1)[0]
            portrait += f" Its most common label is {label} ({count / len(members):.0%})."
        described = Type(number, portrait, in_words(compared.why(np.flatnonzero(~is_own), members)))
        if number >= _MOST_DRAWINGS:
            return described
        medoid = self.typology.medoids[number]
        typical_first = members[np.lexsort((members != medoid, compared.matrix[medoid, members]))]
        for position, graph in compared.drawable(typical_first):
            drawing = picture(_untitled_network, (4.6, 3.9), graph)
            return described._replace(drawn=self.names[position], drawing=drawing)
        return described

    def outliers(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows of the oddest graphs, with their scores and how they differ."""
        positions = self.oddest_first[:_MOST_OUTLIERS]
        rows = table.iloc[positions].assign(score=self.oddness.scores[positions])
        reasons = [self._reasons(position) for position in positions]
        if any(reasons):
            rows["beside its nearest graphs, it has"] = reasons
        return rows

    def _reasons(self, position: int) -> str:
        neighbours = self.oddness.neighbours[position]
        why = self.compared.why(neighbours[neighbours != NOBODY], np.array([position]))
        return "; ".join(in_words(why, _REASONS_FOR_AN_OUTLIER))

    def type_finding(self) -> str:
        """The number of types and their sizes, in a sentence or two."""
        typology = self.typology
        if typology.n_types == 1 and len(self.names) < _FEW_GRAPHS:
            return f"No types were found, but {len(self.names)} graphs are too few to show any."
        if typology.n_types == 1:
            return f"{typology.headline()} No division of them is clearer than chance would give."
        sizes = np.bincount(typology.labels)
        if typology.n_types > _MOST_LISTED_SIZES:
            extent = f"They hold from {sizes.min():,} to {sizes.max():,} graphs"
        else:
            extent = f"They hold {in_a_row([f'{size:,}' for size in sizes])} graphs"
        return f"{typology.headline()} {extent}, and {_how_many_are_stable(typology.is_stable)}."

    def outlier_finding(self) -> str:
        """The oddest graphs, in a sentence."""
        usual = np.median(self.oddness.scores)
        scores = self.oddness.scores[self.oddest_first]
        n_odd = int(np.count_nonzero(scores > _STANDS_OUT * usual))
        if not n_odd:
            return (
                "No graph stands out: none lies more than twice as far from its nearest graphs as "
                "is usual here."
            )
        named = self.oddest_first[: min(n_odd, _MOST_NAMED_OUTLIERS)]
        oddest = in_a_row([str(self.names[position]) for position in named])
        if n_odd == 1:
            return f"{oddest} lies more than twice as far from its nearest graphs as is usual here."
        return (
            f"{counted(n_odd, 'graph')} lie more than twice as far from their nearest graphs as is "
            f"usual here. The oddest are {oddest}."
        )


def _untitled_network(graph: Any, ax: Any) -> None:
    has_words = isinstance(graph.nodes[0], str) and not graph.nodes[0].isdigit()
    network(graph, names=has_words, ax=ax).set_title("")


def _how_many_are_stable(is_stable: Array) -> str:
    if is_stable.all():
        return "all are stable under resampling"
    n_stable = np.count_nonzero(is_stable)
    if n_stable > 1:
        return f"{n_stable} of them are stable under resampling"
    return f"{'one' if n_stable else 'none'} of them is stable under resampling"


def in_a_row(words: list[str]) -> str:
    """Return "a, b and c"."""
    if len(words) == 1:
        return words[0]
    return f"{', '.join(words[:-1])} and {words[-1]}"
