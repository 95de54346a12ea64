"""The parts of a report that need no labels: the clusters, and the odd graphs."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._collections.design import Design, covariate_table, is_categorical
from ..._collections.many import SIZES, GraphNames
from ..._collections.stream import RunOptions
from ..._distances.precomputed import Lookup
from ..._estimators.clusters import Clustering, sizes_of
from ..._estimators.outliers import OutlierScores, suitable_neighbours
from ..._explain.explanation import in_words
from ..._io.options import READING_NOTES
from ..._scores.outliers import fence
from ..._search.nearest import NOBODY
from ..._support.checks import Array
from ..._support.errors import EgoEmbedError, counted
from ...plot._network import network
from .compared import Compared
from .pictures import picture

_FEW_GRAPHS = 10
_FEWEST_IN_A_CATEGORY = 4  # on average. A column with fewer holds names.
_NOTABLE_SHARE = 0.1
_MOST_TOLD_COLUMNS = 3
_MOST_DRAWN_DEGREE = 15  # edges for each node, beyond which a drawing shows nothing
_MOST_DRAWINGS = 12
_MOST_OUTLIERS = 10
_MOST_NAMED_OUTLIERS = 3
_MOST_LISTED_SIZES = 8
_REASONS_FOR_AN_OUTLIER = 2


class Cluster(NamedTuple):
    """What the page says of one cluster. `drawn` names the graph in the `drawing`."""

    number: int
    portrait: str
    reasons: list[str]
    drawn: Any = None
    drawing: str | None = None


class Survey:
    """The clusters and the outlier scores of compared graphs.

    `columns` are the label, the covariates and the other columns of the graphs' table. `explained`
    has the share of each one's variation that lies between the clusters, largest first.
    """

    def __init__(self, compared: Compared, design: Design, label: pd.Series | None) -> None:
        known = Lookup(compared.distances.matrix, compared.distances.metric)
        n_neighbors = suitable_neighbours(len(compared))
        self.compared = compared
        self.names = compared.shown_names()
        self.clustering = Clustering(
            known, known.summaries(), None, 0, RunOptions(), compared.order()
        )
        amounts = compared.amounts(is_series=design.steps is not None)
        self.scorer = OutlierScores(
            known, known.summaries(), n_neighbors, RunOptions(), design.groups, amounts
        )
        self.oddest_first = np.argsort(-self.scorer.scores, kind="stable")
        self.has_groups = design.has_groups
        self.columns = _known_columns(compared, design, label)
        shares = {
            title: _explained(column, self.clustering.labels)
            for title, column in self.columns.items()
        }
        self.explained = pd.Series(shares, dtype=float).sort_values(ascending=False, kind="stable")

    def clusters(self) -> list[Cluster]:
        """Each cluster in words, and a drawing for each of the largest."""
        return [self._cluster(number) for number in range(self.clustering.n_clusters)]

    def _cluster(self, number: int) -> Cluster:
        compared = self.compared
        is_own = self.clustering.labels == number
        members = np.flatnonzero(is_own)
        sizes = sizes_of(compared.infos) if compared.infos else None
        portrait = self.clustering.portrait(number, self.names, sizes)
        for title in self.explained.index[self.explained >= _NOTABLE_SHARE][:_MOST_TOLD_COLUMNS]:
            portrait += f" {_in_words(self.columns[title].iloc[members])}"
        described = Cluster(
            number, portrait, in_words(compared.why(np.flatnonzero(~is_own), members))
        )
        if number >= _MOST_DRAWINGS:
            return described
        medoid = self.clustering.medoids[number]
        typical_first = members[
            np.lexsort((members != medoid, compared.distances.matrix[medoid, members]))
        ]
        for position, graph in compared.drawable(typical_first):
            if graph.n_edges > _MOST_DRAWN_DEGREE * graph.n_nodes:
                break
            drawing = picture(_untitled_network, (4.6, 3.9), graph)
            return described._replace(drawn=self.names[position], drawing=drawing)
        return described

    def outliers(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows of the oddest graphs, with their scores and how they differ."""
        positions = self.oddest_first[:_MOST_OUTLIERS]
        rows = table.iloc[positions].assign(score=self.scorer.scores[positions])
        reasons = [self._reasons(position) for position in positions]
        if any(reasons):
            rows["beside its nearest graphs, it has"] = reasons
        return rows

    def _reasons(self, position: int) -> str:
        if self.scorer.moved[position] == "amount":
            return "an unusual amount of weight"
        neighbours = self.scorer.neighbours[position]
        why = self.compared.why(neighbours[neighbours != NOBODY], np.array([position]))
        return "; ".join(in_words(why, _REASONS_FOR_AN_OUTLIER))

    def cluster_finding(self) -> str:
        """The number of clusters and their sizes, in a sentence or two."""
        clustering = self.clustering
        if clustering.n_clusters == 1 and len(self.names) < _FEW_GRAPHS:
            return f"No clusters were found, but {len(self.names)} graphs are too few to show any."
        if clustering.n_clusters == 1:
            return f"{clustering.headline()} No division of them is clearer than chance would give."
        sizes = np.bincount(clustering.labels)
        if clustering.n_clusters > _MOST_LISTED_SIZES:
            extent = f"They hold from {sizes.min():,} to {sizes.max():,} graphs"
        else:
            extent = f"They hold {in_a_row([f'{size:,}' for size in sizes])} graphs"
        return (
            f"{clustering.headline()} {extent}, and {_how_many_are_stable(clustering.is_stable)}."
        )

    def column_finding(self) -> str | None:
        """Which columns the clusters follow, in a sentence."""
        if self.clustering.n_clusters == 1 or self.explained.empty:
            return None
        notable = self.explained[self.explained >= _NOTABLE_SHARE].head(_MOST_TOLD_COLUMNS)
        if notable.empty:
            return f"The clusters follow no column closely ({in_a_row(list(self.columns))})."
        parts = [f"{share:.0%} of the variation in {title}" for title, share in notable.items()]
        return f"The clusters account for {in_a_row(parts)}."

    def outlier_finding(self) -> str:
        """The oddest graphs, in a sentence."""
        n_odd = int(np.count_nonzero(self.scorer.scores > fence(self.scorer.scores)))
        if not n_odd:
            return "No graph stands out: no outlier score lies far beyond the bulk."
        named = self.oddest_first[: min(n_odd, _MOST_NAMED_OUTLIERS)]
        oddest = in_a_row([self._with_cause(position) for position in named])
        if n_odd == 1:
            return f"{oddest} stands out: its outlier score lies far beyond the bulk."
        return (
            f"{counted(n_odd, 'graph')} stand out: their outlier scores lie far beyond the bulk. "
            f"The oddest are {oddest}."
        )

    def _with_cause(self, position: int) -> str:
        cause = " (by its amount of weight)" if self.scorer.moved[position] == "amount" else ""
        name = str(self.names[position])
        return f"graph {name}{cause}" if name.isdigit() else f"{name}{cause}"


def _known_columns(compared: Compared, design: Design, label: pd.Series | None) -> pd.DataFrame:
    """The label, the covariates, and the table's other columns of quantities or few categories."""
    given = [
        *([] if label is None else [label]),
        *(column for _, column in design.covariates.items()),
    ]
    columns = {str(column.name): column for column in given}
    names = compared.distances.names
    for title in names.titles() if isinstance(names, GraphNames) else []:
        if str(title) in columns or title in READING_NOTES or title in SIZES:
            continue
        with suppress(EgoEmbedError, TypeError):  # It has gaps, or holds no single values.
            column = covariate_table(str(title), names).iloc[:, 0]
            codes, values = pd.factorize(column)
            is_name = is_categorical(column) and len(values) > len(column) / _FEWEST_IN_A_CATEGORY
            is_repeat = any(
                np.array_equal(codes, pd.factorize(each)[0])
                for each in given
                if is_categorical(each)
            )
            if len(values) > 1 and not (is_name or is_repeat):
                columns[str(title)] = column
    return pd.DataFrame(columns)


def _explained(column: pd.Series, clusters: Array) -> float:
    """The adjusted R² of a quantity, or of the indicators of some categories, on the clusters."""
    values = pd.get_dummies(column, dtype=float) if is_categorical(column) else column.to_frame()
    within = ((values - values.groupby(clusters).transform("mean")) ** 2).to_numpy().sum()
    variance = values.var().sum()
    if not variance or len(column) == clusters.max() + 1:
        return 0.0
    return float(max(1 - within / (len(column) - clusters.max() - 1) / variance, 0))


def _in_words(column: pd.Series) -> str:
    """The usual value of a column among some graphs."""
    if not is_categorical(column):
        return f"The median of {column.name} is {column.median():.6g}."
    shares = column.value_counts(normalize=True)
    return f"The most common {column.name} is {shares.index[0]} ({shares.iloc[0]:.0%})."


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
