"""The parts of a report that need labels: scores, tests, and why the classes differ."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from ..._collections.design import Design
from ..._explain.contrast import leading_parts
from ..._support.checks import Array
from ..._support.errors import EgoEmbedError
from ...plot._curves import precision_recall
from ...stats._permutation_test import Permanova, PermutationResult
from ...stats._permutations import LEVEL
from ..evaluate import score_table
from .compared import Compared
from .pictures import picture
from .unlabelled import in_a_row

_MOST_EXPLAINED_CLASSES = 12
_MOST_PAIRED_CLASSES = 12
_PARTS_FOR_A_CLASS = 4
_MANY_GRAPHS = 1000  # beyond which a test has fewer permutations, since each reads all distances


class LabelParts:
    """What the labels add to a page. A part that fails stays None, and `problems` says why."""

    def __init__(self, compared: Compared, design: Design, for_test: Callable[[], Design]) -> None:
        """`for_test` gives the design again, and refuses one whose subjects are in doubt."""
        self.compared = compared
        self.design = design
        self.are_classes = design.classes is not None
        self.labels = list(
            design.values if design.classes is None else design.classes[design.values]
        )
        self.covariates = list(map(str, design.covariates.columns))
        self.scores: pd.DataFrame | None = None
        self.curve: str | None = None
        self.test: PermutationResult | None = None
        self.pairs: pd.DataFrame | None = None
        self.reasons: list[tuple[str, pd.DataFrame]] = []
        self.problems: list[str] = []
        try:
            if self.are_classes:
                self._explain()
                self._score()
        except EgoEmbedError as error:
            self.problems.append(f"The labels were not scored: {error}")
        try:
            self._test(for_test())
        except EgoEmbedError as error:
            self.problems.append(f"The labels were not tested: {error}")

    def _score(self) -> None:
        distances = self.compared.distances
        named = [(distances.metric, distances.matrix)]
        scores, curves = score_table(named, self.compared.infos, self.design)
        self.scores = scores.reset_index()
        self.curve = picture(precision_recall, (7, 4.4), curves)

    def _test(self, design: Design) -> None:
        n_classes = 0 if design.classes is None else len(design.classes)
        pairwise = 2 < n_classes <= _MOST_PAIRED_CLASSES
        n_permutations = 999 if len(design) <= _MANY_GRAPHS else 199
        if pairwise:  # Holm's correction needs enough of them.
            n_permutations = max(n_permutations, round(n_classes * (n_classes - 1) / LEVEL) - 1)
        self.test = Permanova(n_permutations).run(self.compared.distances, design, pairwise)
        if pairwise:
            self.pairs = self.test.pairwise.reset_index().drop(columns="uncorrected")

    def _explain(self) -> None:
        """Set each of the largest classes against all other graphs."""
        codes = self.design.values
        classes = np.asarray(self.design.classes)
        largest = np.argsort(-np.bincount(codes), kind="stable")[:_MOST_EXPLAINED_CLASSES]
        are_two = len(classes) == 2
        rest = str(classes[0]) if are_two else "the others"
        for code in [1] if are_two else np.sort(largest):
            why = self.compared.why(np.flatnonzero(codes != code), np.flatnonzero(codes == code))
            if why is None:
                return
            parts = leading_parts(why, _PARTS_FOR_A_CLASS)
            table = parts[["part", "meaning", "share", "direction", "b", "a"]]
            table.columns = [*table.columns[:-2], f"mean in {classes[code]}", f"mean in {rest} "]
            if why.edges is not None:
                table = table.drop(columns="meaning")
            self.reasons.append((f"{classes[code]} against {rest}", table))

    @property
    def adjustment(self) -> str:
        """The words that name the covariates, if there are any."""
        if not self.covariates:
            return ""
        return f" beyond {in_a_row(self.covariates)}"

    def findings(self, clusters: Array) -> list[str]:
        """What the labels have to do with the graphs, in a few sentences."""
        sentences = []
        if self.test is not None:
            sentences.append(self._test_finding(self.test))
        if self.scores is not None:
            accuracy = self.scores["balanced_accuracy"]
            sentences.append(
                f"A graph's nearest neighbour tells its label with a balanced accuracy of "
                f"{accuracy.iloc[0]:.2f}, where chance is {accuracy.iloc[-1]:.2f}."
            )
        if self.scores is not None and clusters.max() > 0:
            agreement = adjusted_rand_score(self.design.values, clusters)
            sentences.append(
                "The clusters agree with the labels by an adjusted Rand index of "
                f"{agreement:.2f}, where 1 is a full match and 0 is chance."
            )
        return sentences

    def _test_finding(self, test: PermutationResult) -> str:
        share = f"{test.effect_size:.1%} of the variation among the graphs{self.adjustment}"
        pvalue = test.pvalues["shape"]
        verdict = "may be chance" if pvalue > LEVEL else "is more than chance"
        text = f"The labels explain {share}, which {verdict} (p = {pvalue:.2g})."
        if "amount" in test.moved:
            text += f" The amount of weight differs with them (p = {test.pvalues['amount']:.2g})."
        return text
