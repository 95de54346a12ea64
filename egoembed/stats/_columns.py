"""The test of each column of a table with a row for each graph, which edges and nodes share."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
from scipy import sparse, stats
from scipy.sparse.csgraph import connected_components

from .._collections.design import Design
from .._collections.labels import Names
from .._support.checks import (
    Array,
    Seed,
    check_memory,
    choice,
    number,
    root_seed,
    switch_or_auto,
    whole_number,
)
from .._support.errors import EgoEmbedError, listing, notice, show
from .._support.parallel import n_threads, parallel_map, progress_bar, thread_map
from .._support.segments import number_rows
from ._column_models import PooledModels, WelchModels, has_tied_columns, is_skewed, variances_differ
from ._model import LinearModel, checked_model
from ._permutations import TIE, JointPermutations, MonteCarlo, Statistic, count_at_least, members


class Correction(Protocol):
    """What every correction can do. `claim` tells what its p-values mean."""

    claim: str

    def reduce(self, scores: Array) -> Array:
        """What `add` needs of a batch of permutations."""

    def add(self, reduced: Array) -> None:
        """Count a batch of permutations."""

    def columns(self, permutations: MonteCarlo, uncorrected: Array) -> dict[str, Any]:
        """The corrected p-values, and any other columns of the result."""


class MaximumStatistic:
    """Compare each column with the largest of all under each permutation."""

    claim = "p-values are corrected by the maximum statistic"

    def __init__(self, observed: Array) -> None:
        self._observed = observed
        self._largest: list[Array] = []

    def reduce(self, scores: Array) -> Array:
        return scores.max(axis=1)

    def add(self, reduced: Array) -> None:
        self._largest.append(reduced)

    def columns(self, permutations: MonteCarlo, uncorrected: Array) -> dict[str, Any]:
        return {"pvalue": permutations.pvalue(np.concatenate(self._largest), self._observed)}


class FalseDiscoveryRate:
    """Benjamini and Hochberg's step-up, over the columns that vary.

    The permutations of all columns are pooled, so that p can be small enough.
    """

    claim = "p-values are corrected for the false discovery rate"

    def __init__(self, observed: Array, varies: Array) -> None:
        self._observed = observed[varies]
        self._varies = varies
        self._n_extreme = np.zeros(len(self._observed))

    def reduce(self, scores: Array) -> Array:
        return count_at_least(scores[:, self._varies], self._observed)

    def add(self, reduced: Array) -> None:
        self._n_extreme += reduced

    def columns(self, permutations: MonteCarlo, uncorrected: Array) -> dict[str, Any]:
        n_extreme = self._n_extreme
        n_orders = permutations.count
        if not permutations.exact:
            n_extreme = n_extreme + count_at_least(self._observed, self._observed)
            n_orders += 1
        pooled = n_extreme / max(len(n_extreme), 1) / n_orders
        pvalues = np.ones(len(self._varies))
        pvalues[self._varies] = stats.false_discovery_control(pooled.clip(0, 1))
        # A score that is rare in the pool may be common in its own column, if that is skewed.
        return {"pvalue": np.maximum(pvalues, uncorrected)}


class NetworkStatistic(MaximumStatistic):
    """The number of edges in a connected set of edges whose scores are above a threshold.

    This is the network-based statistic of Zalesky, Fornito and Bullmore (2010).
    """

    claim = "p-values test components, not edges"

    def __init__(self, observed: Array, threshold: float, tails: Array, heads: Array) -> None:
        super().__init__(observed)
        self._threshold = threshold
        self._tails = tails
        self._heads = heads
        self._n_nodes = max(tails.max(), heads.max()) + 1

    def _components(self, scores: Array) -> tuple[Array, Array, Array]:
        """The row, the edge and the component of each score above the threshold.

        Each row gets its own copy of the nodes, so that all are searched as one graph.
        """
        rows, edges = np.divmod(np.flatnonzero(scores > self._threshold), scores.shape[1])
        tails = rows * self._n_nodes + self._tails[edges]
        heads = rows * self._n_nodes + self._heads[edges]
        size = len(scores) * self._n_nodes
        joined = sparse.csr_array((np.ones(len(rows)), (tails, heads)), shape=(size, size))
        _, component_of_node = connected_components(joined, directed=False)
        return rows, edges, component_of_node[tails]

    def reduce(self, scores: Array) -> Array:
        rows, _, components = self._components(scores)
        largest = np.zeros(len(scores))
        np.maximum.at(largest, rows, np.bincount(components)[components])
        return largest

    def columns(self, permutations: MonteCarlo, uncorrected: Array) -> dict[str, Any]:
        """Each edge's component, numbered from 1 for the largest, and that component's p-value."""
        _, edges, components = self._components(self._observed[None])
        _, component_of, sizes = np.unique(components, return_inverse=True, return_counts=True)
        pvalues = np.ones(len(self._tails))
        pvalues[edges] = permutations.pvalue(np.concatenate(self._largest), sizes)[component_of]
        ranks = np.argsort(np.argsort(-sizes, kind="stable"))
        numbers = pd.array([None] * len(self._tails), "Int64")
        numbers[edges] = ranks[component_of] + 1
        return {"pvalue": pvalues, "component": numbers}


USES = ("direction", "sign", "node_identity")
TWO_SIDED = "two-sided"
ALTERNATIVES = (TWO_SIDED, "greater", "less")
_THRESHOLD_CHANCE = 0.001  # with which normal errors exceed the default threshold
_COPIES = 2.25  # of the table, that the models hold at once; averaging and gaps each take one more
_BATCH_BYTES = 500  # for each column and thread


class Columns(NamedTuple):
    """What is tested: a value for each graph and column, and what each column stands for.

    A value that was not measured is NaN.
    """

    values: Array
    places: dict[str, Array]  # the first columns of the result
    noun: str
    ends: tuple[Array, Array] | None = None  # the numbers of the two nodes that each column joins
    parts: Array | None = None  # values that may show unequal variance better than the columns do


class Contrast:
    """The comparison of `classes` with a reference among them, or a slope if there are none."""

    def __init__(self, classes: Array | None, reference: Hashable | None, alternative: str) -> None:
        self.classes: list[Any] = [] if classes is None else classes.tolist()
        self.alternative = alternative
        self.is_one_sided = alternative != TWO_SIDED
        self._has_many_classes = len(self.classes) > 2
        self._is_range = self._has_many_classes and reference is None
        self._reference = 0 if reference is None else self._position(reference)
        if self.is_one_sided and self._has_many_classes:
            raise EgoEmbedError(
                f"a one-sided test needs two classes or a quantity, but there are "
                f"{len(self.classes)} classes. Keep the graphs of two, or test both sides."
            )

    def _position(self, reference: Hashable) -> int:
        if not self.classes:
            raise EgoEmbedError(
                "a reference names a class, and a continuous label has none. Drop one of the two."
            )
        if reference not in self.classes:
            raise EgoEmbedError(
                f"the reference {show(reference)} is not among the labels. Choose from "
                f"{listing(self.classes)}."
            )
        return self.classes.index(reference)

    def evidence(self, scores: Array) -> Array:
        """Turn scores whose sign is that of the second class into ones that are high if extreme."""
        if not self.is_one_sided:
            return np.abs(scores)
        second_is_higher = (self.alternative == "greater") == (self._reference == 0)
        return scores if second_is_higher else -scores

    def columns(self, slopes: Array, f_statistics: Array) -> dict[str, Any]:
        """The effect and the statistic, from each later class's mean less that of the first."""
        means = np.vstack([np.zeros(slopes.shape[1]), slopes])
        if self._is_range:
            return {"effect": np.ptp(means, axis=0), "statistic": f_statistics}
        effects = np.delete(means - means[self._reference], self._reference, axis=0)
        if not self._has_many_classes:
            return {
                "effect": effects[0],
                "statistic": np.copysign(np.sqrt(f_statistics), effects[0]),
            }
        farthest = np.abs(effects).argmax(axis=0)
        return {
            "effect": effects[farthest, np.arange(len(farthest))],
            "statistic": f_statistics,
            "farthest": np.fromiter(self._others(), object)[farthest],
        }

    def _others(self) -> list[Any]:
        return [each for i, each in enumerate(self.classes) if i != self._reference]

    def attrs(self) -> dict[str, Any]:
        """What a picture needs to know of the result."""
        has_reference = self.classes and not self._is_range
        return {
            "classes": self.classes,
            "reference": self.classes[self._reference] if has_reference else None,
            "alternative": self.alternative,
        }

    def __str__(self) -> str:
        if not self.classes:
            meaning = "the change for one unit of the label"
        elif self._is_range:
            meaning = "the range of the classes' means"
        else:
            other = "the farthest class" if self._has_many_classes else show(self._others()[0])
            meaning = f"the mean of {other} less that of {show(self.classes[self._reference])}"
        if not self.is_one_sided:
            return f"An effect is {meaning}."
        side = "above" if self.alternative == "greater" else "below"
        return f"An effect is {meaning}, and only those {side} zero are tested."


class _Statistic(NamedTuple):
    """Whether variances are pooled, whether they differ, and whether "means" can be tested."""

    equal_var: bool
    variances_differ: bool
    tested: str

    @classmethod
    def chosen(
        cls, columns: Columns, model: LinearModel, equal_var: bool | str, threads: int = 1
    ) -> "_Statistic":
        """The statistic that `equal_var` asks for, or with "auto" the one that the data need."""
        obstacle = _why_not_robust(model)
        if obstacle and equal_var is False:
            raise EgoEmbedError(
                f"unequal variances cannot be allowed for, since {obstacle}. Add graphs, or leave "
                "equal_var (--equal-var) at 'auto'."
            )
        is_whole = ~np.isnan(columns.values).any(axis=0)
        table = columns.values
        if not is_whole.all():
            table = table[:, is_whole] if is_whole.any() else filled(table)
        pooled = _pooled(table, model)
        mapper = partial(thread_map, threads=threads)
        # Flipping signs allows for any variances, so if it was asked for they need no check.
        is_flipped = equal_var is False and model.can_flip_signs
        differ = is_flipped or variances_differ(pooled, pooled.model.rows(table), mapper)
        if columns.parts is not None and not differ:
            parts = pooled.model.rows(columns.parts)
            differ = variances_differ(PooledModels(parts, pooled.model), parts, mapper)
        # Errors that differ, or whose signs are flipped, must be symmetric for a test of means.
        is_lopsided = (differ or model.is_in_pairs) and is_skewed(pooled, mapper)
        # Welch's F would then test no more than the pooled one does, and find far less: it gives
        # all weight to the classes in which an edge happens to be absent.
        is_futile = is_lopsided and model.df > 1 and not model.can_flip_signs
        is_needed = differ and equal_var == "auto" and not (obstacle or is_futile)
        is_robust = equal_var is False or is_needed
        is_of_shapes = is_lopsided or (differ and not is_robust)
        return cls(not is_robust, differ, "distributions" if is_of_shapes else "means")


def _pooled(table: Array, model: LinearModel) -> PooledModels:
    """The pooled models of a table with a row for each graph. A series is whitened for them."""
    pooled = PooledModels(model.rows(table), model)
    if model.design.steps is None:
        return pooled
    model = model.whitened(pooled.residuals @ pooled.residuals.T)
    return PooledModels(model.rows(table), model)


def _why_not_robust(model: LinearModel) -> str | None:
    """The reason why a design is too small for a robust statistic, if it is."""
    if model.can_flip_signs or model.is_in_pairs:
        return None
    if model.design.classes is None:
        return None if model.residual_df > 1 else "there are too few independent graphs"
    return "a class has only one independent graph" if np.bincount(model.values).min() < 2 else None


def filled(table: Array) -> Array:
    """A copy of a table in which each value that was not measured is the mean of its column."""
    is_known = ~np.isnan(table)
    means = table.sum(axis=0, where=is_known) / is_known.sum(axis=0).clip(1)
    return np.where(is_known, table, means)


class _Fit:
    """The models of some columns, on the graphs in which all of those were measured."""

    def __init__(
        self, columns: Array, table: Array, model: LinearModel, statistic: _Statistic
    ) -> None:
        self.columns = columns
        self.pooled = _pooled(table, model)
        self.tested: PooledModels | WelchModels = self.pooled
        if statistic.equal_var or model.is_in_pairs or _why_not_robust(model):
            return
        if model.can_flip_signs:
            self.tested = _pooled(table, model.flipping_signs())
            return
        # Rescaling would set equal values apart, in every permutation but the given one.
        is_plain = not model.is_paired and model.design.steps is None
        rescale = is_plain and statistic.variances_differ and not has_tied_columns(table)
        self.tested = WelchModels(self.pooled, rescale=rescale)

    def scores(self, orders: Array, whole: LinearModel) -> Array:
        """For each order and column, the partial R² that is as rare in the model of all graphs."""
        scores = self.tested.scores(orders)
        model = self.pooled.model
        if model.residual_df == whole.residual_df:
            return scores
        f = model.f_statistic(np.abs(scores))
        return whole.equally_rare_share(f, model.residual_df, scores)


def _fits(values: Array, model: LinearModel, statistic: _Statistic) -> Iterator[_Fit]:
    """A fit for each set of graphs in which columns were measured, if it can hold the model."""
    is_known = ~np.isnan(values)
    if is_known.all():
        yield _Fit(np.arange(values.shape[1]), values, model, statistic)
        return
    for columns in members(number_rows(np.packbits(is_known, axis=0).T)):
        graphs = np.flatnonzero(is_known[:, columns[0]])
        design = model.design.take(graphs) if graphs.size else None
        if design is None or len(np.unique(design.values[design.used])) < model.df + 1:
            continue
        own = LinearModel(design)
        if own.df == model.df and own.residual_df > 0 and len(design.used) > 2:
            yield _Fit(columns, values[np.ix_(graphs, columns)], own, statistic)


def _gathered(
    fits: list[_Fit], n_columns: int, parts: Iterable[Array], default: float = 0
) -> Array:
    """Join what each fit gives for its own columns."""
    parts = list(parts)
    if parts[0].shape[-1] == n_columns:
        return parts[0]
    whole = np.full((*parts[0].shape[:-1], n_columns), default, parts[0].dtype)
    whole[..., np.concatenate([fit.columns for fit in fits])] = np.concatenate(parts, -1)
    return whole


def _evidence(
    fits: list[_Fit],
    n_columns: int,
    model: LinearModel,
    contrast: Contrast,
    orders: Iterable[Array],
) -> Array:
    scores = (fit.scores(own, model) for fit, own in zip(fits, orders, strict=True))
    return contrast.evidence(_gathered(fits, n_columns, scores))


def _tally(
    evidence: Statistic, observed: Array, correction: Correction, orders: Iterable[Array]
) -> tuple[int, Array, Array]:
    """A batch's size, how often each column reached its score, and what the correction needs."""
    scores = evidence(orders)
    n_extreme = (scores >= observed - TIE).sum(axis=0, dtype=np.uint16)
    return len(scores), n_extreme, correction.reduce(scores)


@dataclass
class ColumnTest:
    """The arguments that `edge_test` and `node_test` share. They are checked at once."""

    labels: Any
    covariates: Any
    groups: Any
    continuous: bool | str
    equal_var: bool | str
    alternative: str
    reference: Hashable | None
    correction: str
    alpha: float
    n_permutations: int
    random_state: Seed
    n_jobs: int | None
    progress: bool
    threshold: float | None = None

    def __post_init__(self) -> None:
        self.equal_var = switch_or_auto("equal_var", self.equal_var)
        self.alternative = choice("alternative", self.alternative, ALTERNATIVES)
        self.alpha = number("alpha", self.alpha, 0, 1, above=True)
        self.n_permutations = whole_number("n_permutations", self.n_permutations)
        self._seed = root_seed(self.random_state)

    def run(self, columns: Columns, names: Names) -> pd.DataFrame:
        """The table of results, strongest evidence first."""
        design = Design.of(
            names,
            self.labels,
            covariates=self.covariates,
            groups=self.groups,
            continuous=self.continuous,
        )
        contrast = Contrast(design.classes, self.reference, self.alternative)
        model = checked_model(design)
        self._check_level(model, contrast)
        threads = n_threads(self.n_jobs)
        _check_room(columns, design, threads)
        statistic = _Statistic.chosen(columns, model, self.equal_var, threads)
        fits = list(_fits(columns.values, model, statistic))
        if not fits:
            raise EgoEmbedError(
                f"none of the {columns.noun} was measured in enough graphs of every class. Check "
                "the nodes' names, or pass absent='zero' (--absent zero)."
            )
        n_columns = columns.values.shape[1]
        gathered = partial(_gathered, fits, n_columns)
        evidence = partial(_evidence, fits, n_columns, model, contrast)
        schemes = [fit.tested.scheme for fit in fits]
        permutations = JointPermutations(schemes, self.n_permutations, self._seed, self.progress)
        observed = evidence(scheme.given for scheme in schemes)[0]
        varies = gathered(fit.pooled.varies for fit in fits)
        correction = self._correction(observed, varies, columns, model, contrast)
        tally = partial(_tally, evidence, observed, correction)
        n_extreme = np.zeros(n_columns)
        batches = permutations.batches(min(fit.pooled.batch_size for fit in fits))
        with progress_bar(permutations.title, permutations.count) as advance:
            for count, own_extreme, reduced in parallel_map(tally, batches, n_jobs=self.n_jobs):
                n_extreme += own_extreme
                correction.add(reduced)
                advance(count)
        uncorrected = permutations.pvalue_of_count(n_extreme)

        slopes = gathered((fit.pooled.slopes() for fit in fits), np.nan)
        f_statistics = gathered((fit.tested.f_statistics() for fit in fits), np.nan)
        table = pd.DataFrame(
            {
                **columns.places,
                **contrast.columns(slopes, f_statistics),
                **correction.columns(permutations, uncorrected),
                "uncorrected": uncorrected,
                "partial_r2": gathered((fit.pooled.partial_r2() for fit in fits), np.nan),
            }
        )
        strongest_first = np.lexsort((-observed, table["pvalue"]))
        table = table.infer_objects().iloc[strongest_first].reset_index(drop=True)
        findings = self._count_findings(table, columns.noun)
        sentences = [f"{findings}; {correction.claim} ({permutations}).", str(contrast)]
        table.attrs = {
            "summary": " ".join([*sentences, *_describe_fit(columns, model, statistic)]),
            "alpha": self.alpha,
            "equal_var": statistic.equal_var,
            "tested": statistic.tested,
            "groups": design.grouping,
            **contrast.attrs(),
        }
        return table

    def _check_level(self, model: LinearModel, contrast: Contrast) -> None:
        if reason := model.why_level_is_out_of_reach(self.alpha, contrast.is_one_sided):
            raise EgoEmbedError(reason)
        if self.alpha * (self.n_permutations + 1) < 1:
            notice(
                "few permutations",
                f"with {self.n_permutations} permutations, p cannot reach {self.alpha:g}. Ask for "
                "more.",
            )

    def _correction(
        self,
        observed: Array,
        varies: Array,
        columns: Columns,
        model: LinearModel,
        contrast: Contrast,
    ) -> Correction:
        if self.correction == "fdr":
            return FalseDiscoveryRate(observed, varies)
        if self.correction == "nbs" and columns.ends:
            explained = self._threshold_as_f(model, contrast) * model.df
            least_score = explained / (explained + model.residual_df)
            return NetworkStatistic(observed, least_score, *columns.ends)
        return MaximumStatistic(observed)

    def _threshold_as_f(self, model: LinearModel, contrast: Contrast) -> float:
        if self.threshold is None:
            n_tails = 2 if contrast.is_one_sided else 1  # F counts both tails of t.
            return float(stats.f.isf(n_tails * _THRESHOLD_CHANCE, model.df, model.residual_df))
        return self.threshold**2 if model.df == 1 else self.threshold

    def _count_findings(self, table: pd.DataFrame, noun: str) -> str:
        found = table[table["pvalue"] <= self.alpha]
        if "component" not in table:
            return f"{len(found):,} of {len(table):,} {noun} have p <= {self.alpha:g}"
        return (
            f"{found['component'].nunique()} of {table['component'].nunique()} components "
            f"({len(found):,} {noun}) have p <= {self.alpha:g}"
        )


def _check_room(columns: Columns, design: Design, threads: int) -> None:
    n_graphs, n_columns = columns.values.shape
    is_averaged = design.has_groups or design.steps is not None
    copies = _COPIES + is_averaged + np.isnan(columns.values).any()
    check_memory(
        copies * columns.values.nbytes + _BATCH_BYTES * threads * n_columns,
        f"the test of {n_columns:,} {columns.noun} in {n_graphs:,} graphs",
        "Prune the graphs, or test blocks of nodes.",
    )


def _describe_fit(columns: Columns, model: LinearModel, statistic: _Statistic) -> Iterator[str]:
    """Sentences for whatever departs from the usual linear model."""
    design = model.design
    if design.grouping:
        yield f"The test allows for {design.grouping}."
    if design.has_groups and len(model.values) < len(design):
        yield "A group's graphs with one label were averaged."
    if np.isnan(columns.values).any():
        yield "A node that a graph lacks counts as not measured there."
    if not statistic.equal_var:
        yield "The statistic allows for unequal spread."
    if statistic.tested == "distributions":
        yield (
            "These values allow no test of means alone, so what was tested is whether their "
            "distributions differ: in mean, variance or shape."
        )
