"""The parts of a report that need labels: the tests, the classifier, and the reasons."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..._collections.design import Design, Groups
from ..._collections.stream import RunOptions
from ..._collections.table import with_rows
from ..._estimators.prediction.predictors import GraphClassifier, GraphRegressor
from ..._explain.explanation import leading_parts
from ..._graph.batch import Batch
from ..._support.errors import EgoEmbedError, captured
from ...plot import edge_differences
from ...stats import edge_test
from ...stats._distance_tests import Permanova, PermutationResult
from ...stats._permutations import LEVEL
from ..cross_validate import CrossValidation, cross_validate, possible_folds
from ..evaluate import score_table
from .compared import Compared
from .pictures import picture
from .unlabelled import in_a_row

_MOST_CLASSES = 12  # that are explained, or tested in pairs
_PARTS_FOR_A_CLASS = 4
_MOST_LISTED_EDGES = 15
_N_FOLDS = 5
_MOST_DRAWN_NODES = 500
_MANY_GRAPHS = 1000  # beyond which there are fewer permutations and repeats


class LabelParts:
    """What the labels add to a page. A part that fails stays None, and `problems` says why.

    `column` holds each graph's label, under the user's name for it.
    """

    def __init__(
        self, compared: Compared, labels: Any, groups: Groups, covariates: Any, run: RunOptions
    ) -> None:
        names = compared.distances.names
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
        self.problems: list[str] = []
        self._run = run
        self._labels = labels
        self._groups = groups
        self._given_covariates = covariates

        self.test = self._attempt("The labels were not tested", self._test)
        self.validation = None
        self.edges: Any = None
        self.scores = None
        self.reasons = [] if design.classes is None else self._reasons()
        if compared.graphs is not None:
            self.validation = self._attempt("No prediction was validated", self._validation)
        if compared.is_on_edges:
            self.edges = self._attempt("The edges were not tested", self._edges)
        if design.classes is not None:
            self.scores = self._attempt("The distance was not scored", self._scores)

    def _attempt(self, failure: str, analysis: Callable[[], Any]) -> Any:
        try:
            return analysis()
        except EgoEmbedError as error:
            self.problems.append(f"{failure}: {error}")
            return None

    def _test(self) -> PermutationResult:
        distances = self.compared.distances
        design = Design.of(
            distances.names, self._labels, groups=self._groups, covariates=self._given_covariates
        )
        n_classes = 0 if design.classes is None else len(design.classes)
        pairwise = 2 < n_classes <= _MOST_CLASSES
        n_permutations = 999 if len(design) <= _MANY_GRAPHS else 199
        if pairwise:  # Holm's correction needs enough of them.
            n_permutations = max(n_permutations, round(n_classes * (n_classes - 1) / LEVEL) - 1)
        return Permanova(n_permutations, progress=self._run.progress).run(
            distances, design, pairwise
        )

    def _settings(self) -> dict[str, Any]:
        run = self._run
        return {
            "groups": self._groups,
            "weight": run.policy.weight,
            "n_jobs": run.n_jobs,
            "progress": run.progress,
        }

    def _validation(self) -> CrossValidation:
        graphs = self.compared.graphs
        if isinstance(graphs, Batch) and self.covariates:  # A model finds them among the columns.
            graphs = with_rows(graphs, self.design.covariates)
        kind = GraphRegressor if self.design.classes is None else GraphClassifier
        model = kind(covariates=self.covariates or None)
        with captured():  # The page says how many folds there were.
            n_folds = possible_folds(self.design, _N_FOLDS)
        n_repeats = 5 if len(self.design) <= _MANY_GRAPHS else 1
        return cross_validate(
            graphs,
            self._labels,
            model=model,
            n_folds=n_folds,
            n_repeats=n_repeats,
            **self._settings(),
        )

    def _edges(self) -> pd.DataFrame:
        return edge_test(
            self.compared.graphs,
            self._labels,
            covariates=self._given_covariates,
            **self._settings(),
        )

    def _scores(self) -> pd.DataFrame:
        distances = self.compared.distances
        scores, _ = score_table(
            [(distances.metric, distances.matrix)], self.compared.infos, self.design
        )
        return scores.reset_index()

    def _reasons(self) -> list[tuple[str, pd.DataFrame]]:
        """Set each of the largest classes against all other graphs."""
        codes = self.design.values
        classes = np.asarray(self.design.classes)
        largest = np.argsort(-np.bincount(codes), kind="stable")[:_MOST_CLASSES]
        are_two = len(classes) == 2
        rest = str(classes[0]) if are_two else "the others"
        reasons = []
        for code in [1] if are_two else np.sort(largest):
            why = self.compared.why(np.flatnonzero(codes != code), np.flatnonzero(codes == code))
            if why is None or len(classes) < 2:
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
    def leading_edges(self) -> pd.DataFrame:
        """The tested edges with the strongest evidence."""
        return self.edges.head(_MOST_LISTED_EDGES)[
            ["source", "target", "effect", "statistic", "pvalue"]
        ]

    @property
    def edge_picture(self) -> str | None:
        """The matrix of the tested edges, unless it has too many nodes to show."""
        n_nodes = len({*self.edges["source"], *self.edges["target"]})
        return (
            picture(edge_differences, (7.2, 6.2), self.edges)
            if n_nodes <= _MOST_DRAWN_NODES
            else None
        )

    @property
    def adjustment(self) -> str:
        """The words that name the covariates, if there are any."""
        return f" beyond {in_a_row(self.covariates)}" if self.covariates else ""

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
