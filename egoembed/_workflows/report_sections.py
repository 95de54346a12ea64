"""The sections of a report on a collection: each runs public analyses, and puts them in words."""

import base64
import os
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy.stats import pearsonr

from .._collections.design import (
    Design,
    Groups,
    covariate_table,
    is_categorical,
)
from .._collections.labels import Names
from .._collections.many import SIZES, GraphNames
from .._collections.stream import RunOptions, opened, whole_batch
from .._collections.table import with_rows
from .._distances.matrix import counted_against_memory, summarize_study
from .._distances.precomputed import is_precomputed
from .._distances.shared_nodes.edges import SharedNodeDistance
from .._distances.table import resolve
from .._estimators.clusters import (
    STABLE,
    GraphClusters,
    contrast_among,
    headline,
    portrait,
    sizes_of,
    told_apart,
)
from .._estimators.outliers import GraphOutliers
from .._estimators.prediction.predictors import GraphClassifier, GraphRegressor
from .._explain.explanation import Explanation, in_words, leading_parts
from .._graph.batch import Batch
from .._graph.policy import EVERY_USE
from .._io.options import READING_NOTES
from .._scores.outliers import fence
from .._search.nearest import NOBODY
from .._support.checks import Array
from .._support.errors import EgoEmbedError, captured, counted
from ..plot import edge_differences
from ..plot._maps import distance_map, principal_axes
from ..plot._network import network
from ..plot._style import new_figure, render
from ..stats import edge_test
from ..stats._distance_tests import permutation_test
from ..stats._permutations import LEVEL
from .cross_validate import CrossValidation, cross_validate, possible_folds
from .evaluate import evaluate

_MATRICES_HELD = 4
_MOST_KEPT_LOAD = 20_000_000  # nodes and stored weights of the graphs that are kept for drawing


class Compared:
    """Graphs that were read once, or their "precomputed" distances.

    `found` has their summaries. `shared` stands for the graphs in each public analysis, so that
    none computes the distances again. `graphs` gives the graphs themselves again, and `kept` holds
    those that can be drawn: all, or the first of a very large collection. Given distances have
    neither.
    """

    def __init__(self, graphs: Any, metric: Any, delta: float | None, run: RunOptions) -> None:
        self.kept: Any = None
        self.graphs: Any = None
        if not is_precomputed(metric):
            resolve(metric, delta)  # A wrong name is refused before any graph is read.
            run = run.with_fingerprints()
            graphs = opened(counted_against_memory(graphs, _MATRICES_HELD), run)
            self.kept = whole_batch(graphs, run, EVERY_USE, _MOST_KEPT_LOAD)
            self.graphs = graphs = self.kept if self.kept.places else graphs
        self.found = summarize_study(graphs, metric, delta, run, _MATRICES_HELD)
        self.metric = "the given distances" if self.kept is None else self.found.metric
        self.shared: Any = self.found.looked_up(self.metric)
        self.matrix = self.shared.matrix()
        self.sizes = sizes_of(self.found.infos)
        self.names = told_apart(list(map(_shown_name, self.found.names, count())))

    def why(self, usual: Array, own: Array) -> Explanation | None:
        """What sets the graphs at the positions `own` apart, if the distance can tell."""
        return contrast_among(self.found.distance, self.found.summaries, usual, own)


def _shown_name(name: Hashable | None, position: int) -> Hashable:
    """A graph's name without the folders of a path, which a page for others must not tell."""
    if name is None:
        return f"graph {position}"
    return os.path.basename(str(name)) if os.path.isabs(str(name)) else name


_STRONG_CORRELATION = 0.7
_LEAST_AXIS_SHARE = 0.05


def picture(draw: Callable[..., Any], size: tuple[float, float], *args: Any, **options: Any) -> str:
    """A PNG file in base 64, of what a function of `egoembed.plot` draws."""
    figure = new_figure(*size)
    draw(*args, ax=figure.subplots(), **options)
    return base64.b64encode(render(figure)).decode()


def graph_map(compared: Compared, colours: Any) -> dict[str, Any]:
    """The map's picture, its remarks, and each graph's place in per cent from the top left.

    `colours` has each graph's label or cluster, or is None.
    """
    figure = new_figure(8, 5.4)
    ax = distance_map(compared.matrix, colours, names=compared.names, ax=figure.subplots())
    drawn = base64.b64encode(render(figure)).decode()
    points, shares = principal_axes(compared.matrix)
    lefts, bottoms = 100 * (ax.transData - figure.transFigure).transform(points).T
    titles = compared.names
    if colours is not None:
        titles = [f"{name} ({colour})" for name, colour in zip(titles, colours, strict=True)]
    return {
        "picture": drawn,
        "points": list(zip(titles, lefts, 100 - bottoms, strict=True)),
        "remarks": list(_size_remarks(points, shares, compared.sizes)),
    }


def _size_remarks(points: Array, shares: Array, sizes: Array) -> Iterator[str]:
    """Name the measure of size that an axis follows most, if that is strong and beyond chance."""
    nodes, edges = sizes.reshape(-1, 2).T.astype(float)
    logs = {
        "density": np.log1p(edges) - np.log1p(nodes * (nodes - 1)),
        "size (the number of nodes)": np.log(nodes),
        "size (the number of edges)": np.log1p(edges),
    }
    varying = {
        name: values for name, values in logs.items() if len(sizes) and np.ptp(values) > 1e-9
    }
    if not varying:
        return
    for axis in np.flatnonzero(shares > _LEAST_AXIS_SHARE):
        fits = {name: pearsonr(points[:, axis], values) for name, values in varying.items()}
        strengths = {name: round(abs(fit.statistic), 2) for name, fit in fits.items()}
        name = max(strengths, key=strengths.__getitem__)
        if strengths[name] > _STRONG_CORRELATION and fits[name].pvalue < LEVEL:
            yield (
                f"Axis {axis + 1} follows the graphs' {name}, with r = {fits[name].statistic:.2f} "
                "on a log scale."
            )


_MOST_CLASSES = 12  # that are explained, or tested in pairs
_PARTS_FOR_A_CLASS = 4
_N_FOLDS = 5
_MOST_DRAWN_NODES = 500
_MANY_GRAPHS = 1000  # beyond which there are fewer permutations and repeats


class LabelParts:
    """What the labels add to a page. A part that fails stays None, and `problems` says why.

    `column` holds each graph's label, under the user's name for it.
    """

    def __init__(self, compared: Compared, labels: Any, groups: Groups, covariates: Any) -> None:
        names = compared.found.names
        design = Design.of(names, labels, groups=groups, covariates=covariates, strict=False)
        self.compared = compared
        self.design = design
        self.title = str(
            labels if isinstance(labels, str) else getattr(labels, "name", None) or "label"
        )
        self.subject = "the label" if self.title == "label" else self.title
        self.column = pd.Series(design.values, name=self.title)
        if design.classes is not None:
            self.column = self.column.map(dict(enumerate(design.classes))).astype("category")
        self.covariates = list(map(str, design.covariates.columns))
        self.adjustment = f" beyond {in_a_row(self.covariates)}" if self.covariates else ""
        self.problems: list[str] = []

        run = compared.found.run
        options: dict[str, Any] = {
            "groups": groups,
            "weight": run.policy.weight,
            "n_jobs": run.n_jobs,
            "progress": run.progress,
        }
        self.test: Any = None
        self.validation: Any = None
        self.edges: Any = None
        self.scores: Any = None
        with self._attempt("The labels were not tested"):
            self.test = permutation_test(
                compared.shared, labels, covariates=covariates, **self._test_size(), **options
            )
        if compared.graphs is not None:
            with self._attempt("No prediction was validated"):
                self.validation = self._cross_validated(labels, options)
        if isinstance(compared.found.distance, SharedNodeDistance):
            with self._attempt("The edges were not tested"):
                self.edges = edge_test(compared.graphs, labels, covariates=covariates, **options)
        if design.classes is not None:
            with self._attempt("The distance was not scored"):
                self.scores = evaluate(
                    compared.shared, labels, groups=cast(Any, design)
                ).reset_index()

    @contextmanager
    def _attempt(self, failure: str) -> Iterator[None]:
        """Let the page tell why an analysis refused these graphs, and go on with the others."""
        try:
            yield
        except EgoEmbedError as error:
            self.problems.append(f"{failure}: {error}")

    def _test_size(self) -> dict[str, Any]:
        """How many permutations the test draws, and whether it also tests each pair of classes."""
        n_classes = 0 if self.design.classes is None else len(self.design.classes)
        pairwise = 2 < n_classes <= _MOST_CLASSES
        n_permutations = 999 if len(self.design) <= _MANY_GRAPHS else 199
        if pairwise:  # Holm's correction needs enough of them.
            n_permutations = max(n_permutations, round(n_classes * (n_classes - 1) / LEVEL) - 1)
        return {"n_permutations": n_permutations, "pairwise": pairwise}

    def _cross_validated(self, labels: Any, options: dict[str, Any]) -> CrossValidation:
        """Validate the classifier, or for a quantity the regressor, with the covariates."""
        graphs = self.compared.graphs
        if isinstance(graphs, Batch) and self.covariates:  # A model finds them among the columns.
            graphs = with_rows(graphs, self.design.covariates)
        kind = GraphRegressor if self.design.classes is None else GraphClassifier
        with captured():  # The page says how many folds there were.
            n_folds = possible_folds(self.design, _N_FOLDS)
        return cross_validate(
            graphs,
            labels,
            model=kind(covariates=self.covariates or None),
            n_folds=n_folds,
            n_repeats=5 if len(self.design) <= _MANY_GRAPHS else 1,
            **options,
        )

    def reasons(self) -> list[tuple[str, pd.DataFrame]]:
        """A heading and a table that set each of the largest classes against all other graphs."""
        if self.design.classes is None:
            return []
        codes = self.design.values
        classes = np.asarray(self.design.classes)
        largest = np.argsort(-np.bincount(codes), kind="stable")[:_MOST_CLASSES]
        are_two = len(classes) == 2
        rest = str(classes[0]) if are_two else "the others"
        reasons = []
        for code in [1] if are_two else np.sort(largest):
            why = self.compared.why(np.flatnonzero(codes != code), np.flatnonzero(codes == code))
            if why is None:
                return []
            table = leading_parts(why, _PARTS_FOR_A_CLASS)[
                ["part", "meaning", "share", "direction", "b", "a"]
            ]
            own = f"in {classes[code]}"
            table.columns = [*table.columns[:-3], own, f"mean {own}", f"mean in {rest} "]
            table = table.drop(columns="meaning") if why.is_on_edges else table
            reasons.append((f"{classes[code]} against {rest}", table))
        return reasons

    @property
    def sizes(self) -> pd.DataFrame | None:
        """The number of graphs, and of subjects if they repeat, in each class."""
        if self.design.classes is None:
            return None
        by_class = pd.Series(self.design.groups).groupby(self.column.to_numpy(), sort=False)
        table = pd.DataFrame({"graphs": by_class.size(), "subjects": by_class.nunique()})
        table = table if self.design.has_groups else table[["graphs"]]
        return (
            table.sort_values("graphs", ascending=False, kind="stable")
            .rename_axis(f"{self.title} ")
            .reset_index()
        )

    @property
    def terms(self) -> pd.DataFrame:
        """The share of the variation that the label and each covariate explain."""
        terms = self.test.terms
        return terms.set_axis(pd.Index([self.title, *terms.index[1:]], name="term")).reset_index()

    @property
    def edge_picture(self) -> str | None:
        """The matrix of the tested edges, unless it has too many nodes to show."""
        n_nodes = len({*self.edges["source"], *self.edges["target"]})
        return (
            picture(edge_differences, (7.2, 6.2), self.edges)
            if n_nodes <= _MOST_DRAWN_NODES
            else None
        )

    def findings(self) -> list[str]:
        """What the labels have to do with the graphs, in a few sentences."""
        sentences = []
        if self.test is not None:
            kind = "variation in shape" if "amount" in self.test.pvalues else "variation"
            share = f"{self.test.effect_size:.1%} of the {kind} among the graphs{self.adjustment}"
            opening = "The label" if self.title == "label" else f"The column {self.title}"
            pvalue = self.test.pvalues["shape"]
            verdict = "may be chance" if pvalue > LEVEL else "is more than chance"
            text = f"{opening} explains {share}, which {verdict} (p = {pvalue:.2g})."
            if "amount" in self.test.moved:
                amount = self.test.pvalues["amount"]
                text += f" The amount of weight differs with it (p = {amount:.2g})."
            sentences.append(text)
        if self.validation is not None:
            found = self.validation
            low, high = found.interval
            sentences.append(
                f"In held-out graphs, {self.subject} is predicted{self.adjustment} with "
                f"{found.measure} {found.score:.2f} (95% interval {low:.2f} to {high:.2f}). "
                f"Chance is {found.chance:.2f}, and size and total weight alone give "
                f"{found.baseline:.2f}."
            )
        if self.edges is not None:
            passing = self.edges[self.edges["pvalue"] <= LEVEL]
            verb = f"follow {self.subject}" if self.design.classes is None else "differ"
            if self.edges.attrs["tested"] == "distributions":
                verb += " in mean, variance or shape"
            text = f"{len(passing):,} of {len(self.edges):,} edges {verb} after correction."
            if len(passing):
                source, target = (passing[end].iloc[0] for end in ("source", "target"))
                text += f" The clearest joins the nodes {source} and {target}."
            sentences.append(text)
        return sentences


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


class Survey:
    """The clusters and the outlier scores of compared graphs.

    `columns` are the label, the covariates and the other columns of the graphs' table. `explained`
    has the share of each one's variation that lies between the clusters, largest first.
    """

    def __init__(self, compared: Compared, design: Design, label: Any) -> None:
        self.compared = compared
        self.design = design
        self.clusters = GraphClusters().fit(compared.shared)
        self.odd = GraphOutliers("auto").fit(compared.shared, groups=cast(Any, design))
        self.oddest_first = np.argsort(-self.odd.outlier_scores_, kind="stable")
        self.columns = _known_columns(compared.found.names, design, label)
        shares = {
            title: _explained(column, self.clusters.labels_)
            for title, column in self.columns.items()
        }
        self.explained = pd.Series(shares, dtype=float).sort_values(ascending=False, kind="stable")
        self.notable = self.explained[self.explained >= _NOTABLE_SHARE].head(_MOST_TOLD_COLUMNS)

    def cluster(self, number: int) -> dict[str, Any]:
        """One cluster in words and, if it is among the largest, a drawing of a typical graph."""
        compared = self.compared
        is_own = self.clusters.labels_ == number
        members = np.flatnonzero(is_own)
        sentences = [portrait(self.clusters, number, compared.names, compared.sizes)]
        sentences += [
            _usual_value(self.columns[title].iloc[members]) for title in self.notable.index
        ]
        why = compared.why(np.flatnonzero(~is_own), members)
        parts: dict[str, Any] = {"portrait": " ".join(sentences), "reasons": in_words(why)}
        kept = members[members < len(compared.kept or ())]
        if number < _MOST_DRAWINGS and len(kept):
            medoid = self.clusters.medoids_[number]
            typical = kept[np.lexsort((kept != medoid, compared.matrix[medoid, kept]))[0]]
            graph = compared.kept.graph(typical)
            if graph.n_edges <= _MOST_DRAWN_DEGREE * graph.n_nodes:
                parts["drawn"] = compared.names[typical]
                parts["drawing"] = picture(_untitled_network, (4.6, 3.9), graph)
        return parts

    def outliers(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows of the oddest graphs, with their scores and how they differ."""
        positions = self.oddest_first[:_MOST_OUTLIERS]
        rows = table.iloc[positions].assign(score=self.odd.outlier_scores_[positions])
        reasons = [self._reasons(position) for position in positions]
        if any(reasons):
            rows["beside its nearest graphs, it has"] = reasons
        return rows

    def _reasons(self, position: int) -> str:
        """How the graph at this position differs from its nearest ones, in words."""
        if self.odd.moved_[position] == "amount":
            return "an unusual amount of weight"
        neighbours = self.odd.neighbors_[position]
        why = self.compared.why(neighbours[neighbours != NOBODY], np.array([position]))
        return "; ".join(in_words(why, _REASONS_FOR_AN_OUTLIER))

    def cluster_finding(self) -> str:
        """The number of clusters and their sizes, in a sentence or two."""
        sizes = np.bincount(self.clusters.labels_)
        if len(sizes) == 1 and sizes[0] < _FEW_GRAPHS:
            return f"No clusters were found, but {sizes[0]} graphs are too few to show any."
        opening = headline(self.clusters)
        if len(sizes) == 1:
            return f"{opening} No division of them is clearer than chance would give."
        extent = f"from {sizes.min():,} to {sizes.max():,}"
        if len(sizes) <= _MOST_LISTED_SIZES:
            extent = in_a_row([f"{size:,}" for size in sizes])
        stable = _how_many_are_stable(self.clusters.stability_ >= STABLE)
        return f"{opening} They hold {extent} graphs, and {stable}."

    def column_finding(self) -> str | None:
        """Which columns the clusters follow, in a sentence."""
        if self.clusters.n_clusters_ == 1 or self.explained.empty:
            return None
        if self.notable.empty:
            return f"The clusters follow no column closely ({in_a_row(list(self.columns))})."
        parts = [
            f"{share:.0%} of the variation in {title}" for title, share in self.notable.items()
        ]
        return f"The clusters account for {in_a_row(parts)}."

    def outlier_finding(self) -> str:
        """The oddest graphs, in a sentence."""
        n_odd = int(np.count_nonzero(self.odd.outlier_scores_ > fence(self.odd.outlier_scores_)))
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
        """The name of an odd graph, with a remark if its amount of weight makes it so."""
        cause = " (by its amount of weight)" if self.odd.moved_[position] == "amount" else ""
        name = str(self.compared.names[position])
        return f"graph {name}{cause}" if name.isdigit() else f"{name}{cause}"


def _known_columns(names: Names, design: Design, label: pd.Series | None) -> pd.DataFrame:
    """The label, the covariates, and the table's other columns of quantities or few categories."""
    given = [
        *([] if label is None else [label]),
        *(column for _, column in design.covariates.items()),
    ]
    columns = {str(column.name): column for column in given}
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


def _usual_value(column: pd.Series) -> str:
    """The usual value of a column among some graphs."""
    if not is_categorical(column):
        return f"The median of {column.name} is {column.median():.6g}."
    shares = column.value_counts(normalize=True)
    return f"The most common {column.name} is {shares.index[0]} ({shares.iloc[0]:.0%})."


def _untitled_network(graph: Any, ax: Any) -> None:
    """Draw a graph without a title, and name its nodes only if they are words."""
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
