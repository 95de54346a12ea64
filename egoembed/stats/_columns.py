"""The test of each column of a table with a row for each graph, which edges and nodes share."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse, stats
from scipy.sparse.csgraph import connected_components

from .._collections.design import Design, Groups
from .._collections.labels import Names
from .._collections.stream import RunOptions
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
from .._support.parallel import n_threads, parallel_map, thread_map
from .._support.segments import number_rows
from ._column_models import PooledModels, WelchModels, has_tied_columns, is_skewed, variances_differ
from ._model import LinearModel, checked_model
from ._permutations import JointPermutations, Mapper, MonteCarlo, count_at_least, members

TWO_SIDED = "two-sided"

_THRESHOLD_CHANCE = 0.001  # with which normal errors exceed the default threshold
_COPIES = 2.25  # of the table, that the models hold at once; averaging and gaps each take one more
_BATCH_BYTES = 500  # for each column and thread


class Columns(NamedTuple):
    """What is tested: a value for each graph and column, and what each column stands for.

    A value that was not measured is NaN.
    """

    names: Names  # of the graphs
    values: Array
    places: dict[str, Array]  # the first columns of the result
    noun: str
    attrs: dict[str, Any]  # which the result gets besides those of every test
    ends: tuple[Array, ...] = ()  # the numbers of the two nodes that each column joins
    parts: Array | None = None  # values that may show unequal variance better than the columns do


class Contrast:
    """The comparison of `classes` with a `reference` among them, or a slope if there are none.

    Of two classes, the first is the default reference. More have none, and their range is taken.
    """

    def __init__(
        self, classes: Array | None, reference: Any = None, alternative: str = TWO_SIDED
    ) -> None:
        self.classes: list[Any] = [] if classes is None else classes.tolist()
        if reference is not None and classes is None:
            raise EgoEmbedError(
                "a reference names a class, and a continuous label has none. Drop one of the two."
            )
        if reference is not None and reference not in self.classes:
            raise EgoEmbedError(
                f"the reference {show(reference)} is not among the labels. Choose from "
                f"{listing(self.classes)}."
            )
        if alternative != TWO_SIDED and len(self.classes) > 2:
            raise EgoEmbedError(
                f"a one-sided test needs two classes or a quantity, but there are "
                f"{len(self.classes)} classes. Keep the graphs of two, or test both sides."
            )
        self.alternative = alternative
        self._place = 0 if reference is None else self.classes.index(reference)
        has_reference = reference is not None or len(self.classes) == 2
        self.reference = self.classes[self._place] if has_reference else None

    def evidence(self, scores: Array) -> Array:
        """Turn scores whose sign is that of the second class into ones that are high if extreme."""
        if self.alternative == TWO_SIDED:
            return np.abs(scores)
        second_is_higher = (self.alternative == "greater") == (self._place == 0)
        return scores if second_is_higher else -scores

    def columns(self, slopes: Array, f_statistics: Array) -> dict[str, Any]:
        """The effect and the statistic, from each later class's mean less that of the first."""
        means = np.vstack([np.zeros(slopes.shape[1]), slopes])
        effects = np.delete(means - means[self._place], self._place, axis=0)
        if len(effects) == 1:
            t_statistics = np.copysign(np.sqrt(f_statistics), effects[0])
            return {"effect": effects[0], "statistic": t_statistics}
        if self.reference is None:
            return {"effect": np.ptp(means, axis=0), "statistic": f_statistics}
        farthest = np.abs(effects).argmax(axis=0)
        return {
            "effect": effects[farthest, np.arange(len(farthest))],
            "statistic": f_statistics,
            "farthest": np.delete(np.fromiter(self.classes, object), self._place)[farthest],
        }

    def attrs(self) -> dict[str, Any]:
        """What a picture needs to know of the result."""
        return {name: getattr(self, name) for name in ("classes", "reference", "alternative")}

    def __str__(self) -> str:
        if not self.classes:
            meaning = "the change for one unit of the label"
        elif self.reference is None:
            meaning = "the range of the classes' means"
        elif len(self.classes) > 2:
            meaning = f"the mean of the farthest class less that of {show(self.reference)}"
        else:
            other = self.classes[1 - self._place]
            meaning = f"the mean of {show(other)} less that of {show(self.reference)}"
        if self.alternative == TWO_SIDED:
            return f"An effect is {meaning}."
        side = "above" if self.alternative == "greater" else "below"
        return f"An effect is {meaning}, and only those {side} zero are tested."


def column_test(
    read: Callable[[RunOptions, str], Columns],
    labels: Any,
    run: RunOptions,
    *,
    correction: str,
    covariates: Any,
    groups: Groups,
    continuous: bool | str,
    equal_var: bool | str,
    alternative: str,
    reference: Any,
    absent: str,
    alpha: float,
    n_permutations: int,
    random_state: Seed,
    threshold: float | None = None,
) -> pd.DataFrame:
    """Test the columns that ``read(run, absent)`` gives, once the arguments have been checked.

    The keywords and the table of results are those of `edge_test`.
    """
    equal_var = switch_or_auto("equal_var", equal_var)
    alternative = choice("alternative", alternative, (TWO_SIDED, "greater", "less"))
    alpha = number("alpha", alpha, 0, 1, above=True)
    n_permutations = whole_number("n_permutations", n_permutations)
    seed = root_seed(random_state)
    columns = read(run.with_fingerprints(), choice("absent", absent, ("auto", "zero", "missing")))

    design = Design.of(
        columns.names, labels, covariates=covariates, groups=groups, continuous=continuous
    )
    contrast = Contrast(design.classes, reference, alternative)
    model = checked_model(design)
    if reason := model.why_level_is_out_of_reach(alpha, one_sided=alternative != TWO_SIDED):
        raise EgoEmbedError(reason)
    if alpha * (n_permutations + 1) < 1:
        notice(
            "few permutations",
            f"with {n_permutations} permutations, p cannot reach {alpha:g}. Ask for more.",
        )
    fits = _Fits(columns, model, contrast, equal_var, n_threads(run.n_jobs))

    schemes = [fit.model.scheme for fit in fits.models]
    permutations = JointPermutations(schemes, n_permutations, seed, run.progress)
    (observed,) = fits.evidence(scheme.given for scheme in schemes)
    batch_size = min(fit.batch_size for fit in fits.models)
    mapper = partial(parallel_map, n_jobs=run.n_jobs)
    tally = partial(permutations.tally, fits.evidence, observed, batch_size, mapper)
    if correction == "fdr":
        varies = fits.gathered([fit.varies for fit in fits.models], False)
        pvalues = _by_false_discovery_rate(permutations, tally, observed, varies)
        claim = "are corrected for the false discovery rate"
    elif correction == "nbs":
        least_score = _least_score(threshold, model, alternative)
        pvalues = _by_components(permutations, tally, observed, least_score, columns.ends)
        claim = "test components, not edges"
    else:
        uncorrected, largest = tally(partial(np.max, axis=1))
        pvalues = {"pvalue": permutations.pvalue(largest, observed), "uncorrected": uncorrected}
        claim = "are corrected by the maximum statistic"

    slopes = fits.gathered([fit.slopes for fit in fits.models])
    effects = contrast.columns(slopes, fits.gathered([fit.f_statistics for fit in fits.models]))
    table = pd.DataFrame(columns.places | effects | pvalues).infer_objects()
    table["partial_r2"] = fits.gathered([fit.partial_r2 for fit in fits.models])
    table = table.iloc[np.lexsort((-observed, table["pvalue"]))].reset_index(drop=True)
    findings = f"{_count_findings(table, alpha, columns.noun)} have p <= {alpha:g}"
    sentences = [f"{findings}; p-values {claim} ({permutations}).", str(contrast), *fits.remarks()]
    table.attrs = {
        "summary": " ".join(sentences),
        "alpha": alpha,
        "equal_var": not fits.is_robust,
        "tested": "means" if fits.tests_means else "distributions",
        "groups": design.grouping,
        **contrast.attrs(),
        **columns.attrs,
    }
    return table


def _count_findings(table: pd.DataFrame, alpha: float, noun: str) -> str:
    """How many rows or components of a result pass the level, as in "3 of 120 edges"."""
    found = table[table["pvalue"] <= alpha]
    if "component" not in table:
        return f"{len(found):,} of {len(table):,} {noun}"
    return (
        f"{found['component'].nunique()} of {table['component'].nunique()} components "
        f"({len(found):,} {noun})"
    )


class _Fits:
    """The `models` of all columns: one for each set of graphs in which some were measured.

    They share one statistic, which `is_robust` to unequal variances if `equal_var` asks for that
    or, with "auto", if the data need it. Unless it `tests_means`, it tests whole distributions.
    """

    def __init__(
        self,
        columns: Columns,
        model: LinearModel,
        contrast: Contrast,
        equal_var: bool | str,
        threads: int,
    ) -> None:
        self._whole = model
        self._contrast = contrast
        n_graphs, self._n_columns = columns.values.shape
        self._has_gaps = np.isnan(columns.values).any()
        is_averaged = model.design.has_groups or model.design.steps is not None
        n_copies = _COPIES + (1 if is_averaged else 0) + (1 if self._has_gaps else 0)
        check_memory(
            n_copies * columns.values.nbytes + _BATCH_BYTES * threads * self._n_columns,
            f"the test of {self._n_columns:,} {columns.noun} in {n_graphs:,} graphs",
            "Prune the graphs, or test blocks of nodes.",
        )
        self._choose_statistic(columns, equal_var, partial(thread_map, threads=threads))
        self.models: list[PooledModels] = []
        self._places: list[Array] = []
        for places, table, own_model in _measured_parts(columns.values, model):
            self.models.append(self._fitted(table, _whitened(table, own_model)))
            self._places.append(places)
        if not self.models:
            raise EgoEmbedError(
                f"none of the {columns.noun} was measured in enough graphs of every class. Check "
                "the nodes' names, or pass absent='zero' (--absent zero)."
            )

    def _choose_statistic(self, columns: Columns, equal_var: bool | str, mapper: Mapper) -> None:
        """Look at the variances and the skew of the columns that all graphs have measured."""
        obstacle = _why_not_robust(self._whole)
        if obstacle and equal_var is False:
            raise EgoEmbedError(
                f"unequal variances cannot be allowed for, since {obstacle}. Add graphs, or leave "
                "equal_var (--equal-var) at 'auto'."
            )
        table = columns.values
        if self._has_gaps:
            is_whole = ~np.isnan(table).any(axis=0)
            table = table[:, is_whole] if is_whole.any() else filled(table)
        model = _whitened(table, self._whole)
        rows = model.rows(table)
        pooled = PooledModels(rows, model)
        # Flipping signs allows for any variances, so if it was asked for they need no check.
        is_flipped = equal_var is False and model.can_flip_signs
        differ = is_flipped or variances_differ(pooled, rows, mapper)
        if columns.parts is not None and not differ:
            parts = model.rows(columns.parts)
            differ = variances_differ(PooledModels(parts, model), parts, mapper)
        # Errors that differ, or whose signs are flipped, must be symmetric for a test of means.
        is_lopsided = (differ or model.is_in_pairs) and is_skewed(pooled, mapper)
        # Welch's F would then test no more than the pooled one does, and find far less: it gives
        # all weight to the classes in which an edge happens to be absent.
        is_futile = is_lopsided and model.df > 1 and not model.can_flip_signs
        is_needed = differ and equal_var == "auto" and not (obstacle or is_futile)
        self.is_robust = equal_var is False or is_needed
        self.tests_means = not is_lopsided and (self.is_robust or not differ)
        self._variances_differ = differ

    def _fitted(self, table: Array, model: LinearModel) -> PooledModels:
        """The models of a table without gaps, with the chosen statistic if its design allows."""
        if not self.is_robust or model.is_in_pairs or _why_not_robust(model):
            return PooledModels(model.rows(table), model)
        if model.can_flip_signs:
            return PooledModels(model.rows(table), model.flipping_signs())
        # Rescaling would set equal values apart, in every permutation but the given one.
        is_plain = not model.is_paired and model.design.steps is None
        rescale = is_plain and self._variances_differ and not has_tied_columns(table)
        return WelchModels(model.rows(table), model, rescale=rescale)

    def gathered(self, parts: list[Array], default: float = np.nan) -> Array:
        """Join what each model gives for its own columns. One without a model has the default."""
        if parts[0].shape[-1] == self._n_columns:
            return parts[0]
        whole = np.full((*parts[0].shape[:-1], self._n_columns), default)
        whole[..., np.concatenate(self._places)] = np.concatenate(parts, axis=-1)
        return whole

    def evidence(self, orders: Iterable[Array]) -> Array:
        """For a batch of orders for each model, a score for each column that is high if extreme.

        It is the partial R² that would be as rare if all graphs had measured the column.
        """
        parts = []
        for fit, own_orders in zip(self.models, orders, strict=True):
            scores = fit.scores(own_orders)
            if fit.model.residual_df != self._whole.residual_df:
                f = fit.model.f_statistic(np.abs(scores))
                scores = self._whole.equally_rare_share(f, fit.model.residual_df, scores)
            parts.append(scores)
        return self._contrast.evidence(self.gathered(parts, 0.0))

    def remarks(self) -> Iterator[str]:
        """Sentences for whatever departs from the usual linear model."""
        design = self._whole.design
        if design.grouping:
            yield f"The test allows for {design.grouping}."
        if design.has_groups and len(self._whole.values) < len(design):
            yield "A group's graphs with one label were averaged."
        if self._has_gaps:
            yield "A node that a graph lacks counts as not measured there."
        if self.is_robust:
            yield "The statistic allows for unequal variances."
        if not self.tests_means:
            yield (
                "These values allow no test of means alone, so what was tested is whether their "
                "distributions differ: in mean, variance or shape."
            )


def _measured_parts(
    values: Array, model: LinearModel
) -> Iterator[tuple[Array, Array, LinearModel]]:
    """Each set of columns that the same graphs have measured, their table, and its model.

    A set is left out if its graphs are too few for the model.
    """
    is_known = ~np.isnan(values)
    if is_known.all():
        yield np.arange(values.shape[1]), values, model
        return
    for columns in members(number_rows(np.packbits(is_known, axis=0).T)):
        graphs = np.flatnonzero(is_known[:, columns[0]])
        design = model.design.take(graphs) if graphs.size else None
        if design is not None and len(np.unique(design.values[design.used])) > model.df:
            own = LinearModel(design)
            if own.df == model.df and own.residual_df > 0 and len(design.used) > 2:
                yield columns, values[np.ix_(graphs, columns)], own


def _whitened(table: Array, model: LinearModel) -> LinearModel:
    """The model of a series, whitened for a table with a row for each graph. Others stay."""
    if model.design.steps is None:
        return model
    residuals = PooledModels(model.rows(table), model).residuals
    return model.whitened(residuals @ residuals.T)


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


def _by_false_discovery_rate(
    permutations: MonteCarlo, tally: Callable[..., Any], observed: Array, varies: Array
) -> dict[str, Any]:
    """The p-values of Benjamini and Hochberg's step-up, over the columns that vary.

    The permutations of all columns are pooled, so that p can be small enough. `tally` runs them.
    """
    uncorrected, n_extreme = tally(partial(_count_in_pool, observed, varies), np.add)
    n_orders = permutations.count
    if not permutations.exact:
        n_extreme += _count_in_pool(observed, varies, observed[None])
        n_orders += 1
    pooled = n_extreme / max(len(n_extreme), 1) / n_orders
    pvalues = np.ones(len(varies))
    pvalues[varies] = stats.false_discovery_control(pooled.clip(0, 1))
    # A score that is rare in the pool may be common in its own column, if that is skewed.
    return {"pvalue": np.maximum(pvalues, uncorrected), "uncorrected": uncorrected}


def _count_in_pool(observed: Array, varies: Array, scores: Array) -> Array:
    """For each column that varies, how many scores of all such columns reach its observed one."""
    return count_at_least(scores[:, varies], observed[varies])


def _least_score(threshold: float | None, model: LinearModel, alternative: str) -> float:
    """The partial R² that belongs to a threshold of t or F, or to the default one."""
    if threshold is None:
        n_tails = 1 if alternative == TWO_SIDED else 2  # F counts both tails of t.
        f = stats.f.isf(n_tails * _THRESHOLD_CHANCE, model.df, model.residual_df)
    else:
        f = threshold**2 if model.df == 1 else threshold
    return f * model.df / (f * model.df + model.residual_df)


def _by_components(
    permutations: MonteCarlo,
    tally: Callable[..., Any],
    observed: Array,
    least_score: float,
    ends: tuple[Array, ...],
) -> dict[str, Any]:
    """The network-based statistic (Zalesky, Fornito and Bullmore 2010). `tally` permutes it.

    An edge gets the number of its component, from 1 for the largest, and that component's p-value.
    """
    uncorrected, largest = tally(partial(_largest_components, least_score, ends))
    _, edges, components = _components(least_score, ends, observed[None])
    _, component_of, sizes = np.unique(components, return_inverse=True, return_counts=True)
    pvalues = np.ones(len(observed))
    pvalues[edges] = permutations.pvalue(largest, sizes)[component_of]
    numbers = pd.array([None] * len(observed), "Int64")
    numbers[edges] = stats.rankdata(-sizes, "ordinal")[component_of]
    return {"pvalue": pvalues, "component": numbers, "uncorrected": uncorrected}


def _largest_components(least_score: float, ends: tuple[Array, ...], scores: Array) -> Array:
    """For each row of scores, the most edges above the least score that are connected."""
    rows, _, components = _components(least_score, ends, scores)
    largest = np.zeros(len(scores))
    np.maximum.at(largest, rows, np.bincount(components)[components])
    return largest


def _components(least_score: float, ends: tuple[Array, ...], scores: Array) -> tuple[Array, ...]:
    """The row, the edge and the connected component of each score above the least one.

    Each row gets its own copy of the nodes, so that all are searched as one graph.
    """
    rows, edges = np.divmod(np.flatnonzero(scores > least_score), scores.shape[1])
    n_nodes = max(end.max() for end in ends) + 1
    tails, heads = (rows * n_nodes + end[edges] for end in ends)
    size = len(scores) * n_nodes
    joined = sparse.csr_array((np.ones(len(rows)), (tails, heads)), shape=(size, size))
    _, component_of_node = connected_components(joined, directed=False)
    return rows, edges, component_of_node[tails]
