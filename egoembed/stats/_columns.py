"""The test of each column of a table with a row for each graph, which edges and nodes share."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._collections.labels import Names
from .._support.checks import Array, Seed, choice, number, root_seed, whole_number
from .._support.errors import EgoEmbedError, WrongTypeError, show
from .._support.notices import Topic, notice
from ._contrast import ALTERNATIVES, Contrast
from ._corrections import Correction, FalseDiscoveryRate, MaximumStatistic, NetworkStatistic
from ._design import Design
from ._equal_var import Fit, fit_columns
from ._linear import LinearModels
from ._monte_carlo import TIE
from ._relabelling import Relabellings
from ._study import Study

USES = ("direction", "sign", "node_identity")
_THRESHOLD_CHANCE = 0.001  # with which normal errors exceed the default threshold


class Columns(NamedTuple):
    """What is tested: a value for each graph and column, and what each column stands for."""

    values: Array
    places: dict[str, Array]  # the first columns of the result
    noun: str
    ends: tuple[Array, Array] | None = None  # the numbers of the two nodes that each column joins
    parts: Array | None = None  # values that may show unequal spread better than all columns do


@dataclass
class ColumnTest:
    """The arguments that `edge_test` and `node_test` share. They are checked at once."""

    labels: Any
    covariates: Any
    groups: Any
    continuous: bool
    equal_var: bool | str
    alternative: str
    reference: Hashable | None
    correction: str
    alpha: float
    n_permutations: int
    random_state: Seed
    progress: bool
    threshold: float | None = None

    def __post_init__(self) -> None:
        self.equal_var = _checked_equal_var(self.equal_var)
        self.alternative = choice("alternative", self.alternative, ALTERNATIVES)
        self.alpha = number("alpha", self.alpha, 0, 1, above=True)
        self.n_permutations = whole_number("n_permutations", self.n_permutations)
        self.random_state = root_seed(self.random_state)

    def run(self, columns: Columns, names: Names) -> pd.DataFrame:
        """The table of results, strongest evidence first."""
        study = Study.of(self.labels, names, self.covariates, self.groups, self.continuous)
        contrast = Contrast(study.classes, self.reference, self.alternative)
        modelled = study.averaged() if study.needs_averaging else study
        design = Design(modelled, group_means=True)
        self._check(design, contrast)
        values = study.scheme.means(columns.values) if study.needs_averaging else columns.values
        parts = None if columns.parts is None else study.scheme.means(columns.parts)
        fit = fit_columns(values, design, self.equal_var, parts)
        scheme = fit.tested.scheme
        rng = np.random.default_rng(self.random_state)
        relabellings = Relabellings(scheme, self.n_permutations, rng, self.progress)

        def evidence(orders: Array) -> Array:
            return contrast.evidence(fit.tested.scores(orders))

        observed = evidence(scheme.given)[0]
        correction = self._correction(observed, columns, fit.pooled, contrast)
        n_extreme = np.zeros(len(observed))
        for scores in relabellings.run(evidence, fit.tested.batch_size):
            correction.add(scores)
            n_extreme += (scores >= observed - TIE).sum(axis=0)
        uncorrected = relabellings.pvalue_of_count(n_extreme)

        estimates = contrast.columns(fit.pooled.slopes(), fit.tested.f_statistics())
        table = pd.DataFrame(
            {
                **columns.places,
                **estimates,
                **correction.columns(relabellings, uncorrected),
                "uncorrected": uncorrected,
                "partial_r2": fit.pooled.partial_r2(),
            }
        )
        strongest_first = np.lexsort((-observed, table["pvalue"]))
        table = table.infer_objects().iloc[strongest_first].reset_index(drop=True)
        findings = self._count_findings(table, columns.noun)
        sentences = [f"{findings}; {correction.claim} ({relabellings}).", str(contrast)]
        table.attrs = {
            "summary": " ".join([*sentences, *_describe_fit(fit, study)]),
            "alpha": self.alpha,
            "equal_var": fit.equal_var,
            "caution": fit.caution,
            **contrast.attrs(),
        }
        if fit.caution:
            notice(Topic.UNEQUAL_SPREAD, fit.caution, subject=columns.noun)
        return table

    def _check(self, design: Design, contrast: Contrast) -> None:
        design.check()
        design.check_level(self.alpha, strict=True, one_sided=contrast.is_one_sided)
        if self.alpha * (self.n_permutations + 1) < 1:
            notice(
                Topic.FEW_RELABELLINGS,
                f"with {self.n_permutations} permutations, p cannot reach {self.alpha:g}. Ask for "
                "more.",
            )

    def _correction(
        self, observed: Array, columns: Columns, pooled: LinearModels, contrast: Contrast
    ) -> Correction:
        if self.correction == "fdr":
            return FalseDiscoveryRate(observed, pooled.varies)
        if self.correction == "nbs" and columns.ends:
            least_score = pooled.score_of(self._threshold_as_f(pooled, contrast))
            return NetworkStatistic(observed, least_score, *columns.ends)
        return MaximumStatistic(observed)

    def _threshold_as_f(self, pooled: LinearModels, contrast: Contrast) -> float:
        if self.threshold is None:
            # F counts both tails of t.
            n_tails = 2 if contrast.is_one_sided else 1
            return pooled.critical_f(n_tails * _THRESHOLD_CHANCE)
        if pooled.design.df == 1:
            return self.threshold**2
        return self.threshold

    def _count_findings(self, table: pd.DataFrame, noun: str) -> str:
        found = table[table["pvalue"] <= self.alpha]
        if "component" not in table:
            return f"{len(found):,} of {len(table):,} {noun} have p <= {self.alpha:g}"
        return (
            f"{found['component'].nunique()} of {table['component'].nunique()} components "
            f"({len(found):,} {noun}) have p <= {self.alpha:g}"
        )


def _checked_equal_var(value: object) -> bool | str:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, str) and value.lower() == "auto":
        return "auto"
    error = EgoEmbedError if isinstance(value, str) else WrongTypeError
    raise error(f"equal_var must be 'auto', True or False, not {show(value)}.")


def _describe_fit(fit: Fit, study: Study) -> Iterator[str]:
    """Sentences for whatever departs from the usual linear model."""
    if len(fit.pooled.residuals) < len(study.values):
        yield "A group's graphs with one label were averaged."
    if not fit.equal_var:
        yield "The statistic allows for unequal spread."
    if fit.caution:
        yield fit.caution
