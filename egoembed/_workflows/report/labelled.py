"""The parts of a report that need labels: scores, tests, and why the classes differ."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from ..._collections.labels import encode
from ..._explain.contrast import leading_parts
from ..._support.checks import Array
from ..._support.errors import EgoEmbedError
from ...plot._curves import precision_recall
from ...plot._style import is_quantity, most_numbered_classes
from ...stats._permutation_test import PermutationResult, permutation_test
from ..evaluate import score_table
from .compared import Compared
from .pictures import picture
from .unlabelled import in_a_row

_MOST_EXPLAINED_CLASSES = 12
_MOST_PAIRED_CLASSES = 12
_PARTS_FOR_A_CLASS = 4
_LEVEL = 0.05
_MANY_GRAPHS = 1000  # beyond which a test has fewer permutations, since each reads all distances


class LabelParts:
    """What the labels add to a page. A part that fails stays None, and `problems` says why."""

    def __init__(
        self, compared: Compared, labels: list[Any], groups: Any, covariates: pd.DataFrame | None
    ) -> None:
        self.compared = compared
        self.labels = labels
        self.groups = groups
        self.covariates = covariates
        self.are_classes = not is_quantity(pd.Series(labels), most_numbered_classes(len(labels)))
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
            self._test()
        except EgoEmbedError as error:
            step = "scored" if self.scores is None else "tested"
            self.problems.append(f"The labels were not {step}: {error}")

    def _score(self) -> None:
        compared = self.compared
        named = [(compared.metric, compared.matrix)]
        scores, curves = score_table(named, compared.infos, self.labels, self.groups)
        self.scores = scores.reset_index()
        self.curve = picture(precision_recall, (7, 4.4), curves)

    def _test(self) -> None:
        n_permutations = 999 if len(self.labels) <= _MANY_GRAPHS else 199
        test = partial(
            permutation_test,
            self.compared.matrix,
            self.labels,
            metric="precomputed",
            groups=self.groups,
            covariates=self.covariates,
            continuous=not self.are_classes,
            random_state=0,
        )
        n_classes = len(set(self.labels))
        if self.are_classes and 2 < n_classes <= _MOST_PAIRED_CLASSES:
            n_pairs = n_classes * (n_classes - 1) // 2
            enough_for_holm = round(2 * n_pairs / _LEVEL) - 1
            with suppress(EgoEmbedError):  # The design is too small for tests of pairs.
                self.test = test(pairwise=True, n_permutations=max(n_permutations, enough_for_holm))
                self.pairs = self.test.pairwise.reset_index().drop(columns="uncorrected")
                return
        self.test = test(n_permutations=n_permutations)

    def _explain(self) -> None:
        """Set each of the largest classes against all other graphs."""
        codes, classes = encode(self.labels, self.compared.given_names)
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
        if self.covariates is None:
            return ""
        return f" beyond {in_a_row(list(map(str, self.covariates.columns)))}"

    def findings(self, types: Array) -> list[str]:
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
        if self.scores is not None and types.max() > 0:
            codes, _ = encode(self.labels, self.compared.given_names)
            sentences.append(
                "The types agree with the labels by an adjusted Rand index of "
                f"{adjusted_rand_score(codes, types):.2f}, where 1 is a full match and 0 is chance."
            )
        return sentences

    def _test_finding(self, test: PermutationResult) -> str:
        share = f"{test.effect_size:.1%} of the variation among the graphs{self.adjustment}"
        if test.pvalue > _LEVEL:
            return f"The labels explain {share}, which may be chance (p = {test.pvalue:.2g})."
        doubt = " Read the caution beside the test." if test.caution else ""
        return (
            f"The labels explain {share}, which is more than chance (p = {test.pvalue:.2g}).{doubt}"
        )
