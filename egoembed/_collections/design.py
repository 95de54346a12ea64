"""The design of a study: what is known of its rows, and which of them are not independent.

Every test, fold and threshold asks a `Design`. The rows are usually graphs, whose metadata may tell
of subjects and times. For any other rows, pass a plain list of names, or of None.
"""

from collections.abc import Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._graph import columns
from .._graph.typing import PerGraph
from .._support.checks import Array, switch_or_auto
from .._support.errors import EgoEmbedError, show
from .._support.segments import number_rows
from .covariates import are_codes, covariate_table, is_categorical
from .labels import Names, encode, labels_in_order, numbers_in_order
from .many import GraphNames

Groups: TypeAlias = "PerGraph | Literal['auto'] | None"

_SUBJECT_WORDS = ("subject", "participant", "individual", "person", "animal", "donor", "sub")
_SUBJECT_TITLES = (*_SUBJECT_WORDS, *(f"{word}id" for word in (*_SUBJECT_WORDS, "patient")))
_FEWEST_SUBJECTS = 8  # A column "group" with fewer values could be a treatment.
_FEWEST_PERIODS = 6
_REGULAR_SHARE = 0.6  # of the gaps in a series are one step long
_STEP_TOLERANCE = 0.15  # which lets months and quarters pass
_RUNS = 20  # in which a series is left out during validation
EMPTY_BELOW = np.log(100)  # An empty graph counts as so much lighter than the lightest other.


@dataclass(frozen=True)
class Design:
    """Each row's label, covariates, subject and place in time.

    `values` number the `classes` or, if those are None, are a quantity. `groups` number the
    subjects, and a row without repeats is a subject of its own. In a series, `steps` count the time
    from its start, and are NaN for a period that is left out. `grouping` says in words where the
    subjects or the times came from, and is None for independent rows.
    """

    values: Array
    classes: Array | None
    covariates: pd.DataFrame
    groups: Array
    steps: Array | None = None
    grouping: str | None = None

    @classmethod
    def of(
        cls,
        names: Names,
        labels: Any = None,
        *,
        covariates: Any = None,
        groups: Groups = "auto",
        continuous: bool | str = "auto",
        strict: bool = True,
    ) -> "Design":
        """Match a public call's arguments to its rows.

        A column "group" that could be a treatment is refused if `strict`, and otherwise ignored.
        """
        values, classes = _outcome(labels, names, continuous)
        design = cls(values, classes, covariate_table(covariates, names), np.arange(len(names)))
        if groups is None:
            return design
        if not isinstance(groups, str) or groups != "auto":
            source = f"the column {show(groups)}" if isinstance(groups, str) else "the given groups"
            design = design._grouped(encode(groups, names, "groups")[0], source)
        elif isinstance(names, GraphNames):
            design = design.with_known_subjects(names, strict)
        if not isinstance(names, GraphNames):
            return design
        steps = None if design.has_groups else steps_in_time(names)
        if steps is not None:
            return replace(design, steps=steps, grouping="the order in time")
        return design.with_copies_joined(names)

    def _grouped(self, codes: Array, source: str) -> "Design":
        if codes.max() == self.groups.max():
            return self
        grouping = f"{self.grouping} and {source}" if self.grouping else source
        return replace(self, groups=codes, grouping=grouping)

    def with_known_subjects(self, names: GraphNames, strict: bool) -> "Design":
        """Take the subjects from the first column that marks them, and has no other role."""
        roles = [self.values, *(column for _, column in self.covariates.items())]
        for title in _subject_columns(names):
            column = names.column(title, "groups")
            codes, subjects = pd.factorize(column, use_na_sentinel=False)
            if len(subjects) in (1, len(codes)):
                continue
            if any(np.array_equal(codes, pd.factorize(role)[0]) for role in roles):
                continue
            could_be_treatment = columns.word(title) == "group" and len(subjects) < _FEWEST_SUBJECTS
            if could_be_treatment and strict:
                raise _could_be_treatment(title, len(subjects))
            if not could_be_treatment and (strict or not column.hasnans):
                return self._grouped(encode(title, names, "groups")[0], f"the column {show(title)}")
        return self

    def with_copies_joined(self, names: GraphNames) -> "Design":
        """Make one subject of the graphs that are equal, and too rich to be so by chance."""
        prints = fingerprints(names)
        rich = np.flatnonzero(prints["is_rich"])
        _, firsts, kinds = np.unique(
            prints["content"][rich], return_index=True, return_inverse=True
        )
        links = self.groups[rich], self.groups[rich[firsts[kinds]]]
        shape = (self.n_groups, self.n_groups)
        _, joined = connected_components(sparse.csr_array((np.ones(len(rich)), links), shape))
        return self._grouped(joined[self.groups].astype(int), "copies")

    def __len__(self) -> int:
        return len(self.values)

    @property
    def n_groups(self) -> int:
        """The number of subjects."""
        return int(self.groups.max()) + 1

    @property
    def has_groups(self) -> bool:
        """Whether any subject has several rows."""
        return self.n_groups < len(self)

    @property
    def used(self) -> Array:
        """The rows that count: all, or in order of time those of a series that are kept."""
        return np.arange(len(self)) if self.steps is None else _in_order(self.steps)

    def check_classes_are_used(self) -> None:
        """Refuse a class that has no row among those that count."""
        if self.classes is not None and len(np.unique(self.values[self.used])) < len(self.classes):
            raise EgoEmbedError(
                "a class lies only in periods that are partly covered, or that overlap others. "
                "Leave it out, cut windows that do not overlap, or pass groups=None."
            )

    def subject_labels(self) -> Array:
        """Number each pair of a subject and a label. Rows with one number count as one."""
        return number_rows(np.column_stack([self.groups, self.values]))

    def validation_units(self) -> Array:
        """Number the rows that a model must leave out together: subjects, or runs of periods."""
        if self.steps is None:
            return self.groups
        runs = np.argsort(np.argsort(self.steps)) * _RUNS // len(self)
        return np.unique(runs, return_inverse=True)[1]

    def take(self, rows: Array) -> "Design":
        """The design of some rows. Classes keep their numbers."""
        return replace(
            self,
            values=self.values[rows],
            covariates=self.covariates.iloc[rows],
            groups=np.unique(self.groups[rows], return_inverse=True)[1],
            steps=None if self.steps is None else self.steps[rows],
        )

    def of_classes(self, rows: Array) -> "Design":
        """The design of some rows, with only the classes that those have."""
        present, values = np.unique(self.values[rows], return_inverse=True)
        return replace(self.take(rows), values=values, classes=np.asarray(self.classes)[present])


def is_quantity(labels: Any, names: Names) -> bool:
    """The rule of ``continuous="auto"``: labels are a quantity if they are numbers but no codes."""
    if isinstance(labels, str) and isinstance(names, GraphNames):
        labels = names.column(labels, "labels")
        names = [None] * len(names)
    items = labels_in_order(labels, names)
    if is_categorical(labels) or not all(isinstance(item, Real) for item in items):
        return False
    return not are_codes(np.array(items, float))


def _outcome(labels: Any, names: Names, continuous: bool | str) -> tuple[Array, Array | None]:
    """The numbers of the classes and the classes, or a quantity and None."""
    continuous = switch_or_auto("continuous", continuous)
    if labels is None:
        return np.zeros(len(names)), None
    if continuous == "auto":
        continuous = is_quantity(labels, names)
    if continuous:
        return numbers_in_order(labels, names, "labels"), None
    return encode(labels, names)


def _titled(titles: list[Hashable], words: Iterable[str]) -> list[Hashable]:
    """The titles that spell one of these words, in the order of the words."""
    return [titles[j] for word in words for j in columns.find(titles, [word])]


def _subject_columns(names: GraphNames) -> list[Hashable]:
    """The columns that may mark subjects, the likeliest first."""
    titles = names.titles()
    named = _titled(titles, ["group"])
    if "matched_by" in titles:
        named += [
            title for title in names.column("matched_by", "groups").unique() if title in titles
        ]
    return named + _titled(titles, _SUBJECT_TITLES)


def subject_column(table: pd.DataFrame, labels: pd.Series) -> Hashable | None:
    """The column that marks the subjects in a table of samples, if there is one."""
    for title in _titled(list(table.columns), ("group", *_SUBJECT_TITLES)):
        codes, subjects = pd.factorize(table[title])
        if np.array_equal(codes, pd.factorize(labels)[0]):
            continue
        if columns.word(title) == "group" and len(subjects) < _FEWEST_SUBJECTS:
            raise _could_be_treatment(title, len(subjects))
        return title
    return None


def _could_be_treatment(title: Hashable, n_values: int) -> EgoEmbedError:
    return EgoEmbedError(
        f"the column {show(title)} has only {n_values} values, so it could mark subjects or a "
        f"treatment. Pass groups={show(title)} (--group-column {title}) for subjects, or "
        "groups=None (--group-column none) if the rows are independent."
    )


def fingerprints(names: GraphNames) -> Array:
    """A record array with each graph's `Fingerprint`."""
    fields = [("content", np.uint64), ("nodes", np.uint64), ("is_rich", bool), ("amount", float)]
    return np.array([info.fingerprint for info in names.infos], fields)


def canonical_order(names: GraphNames, *ties: Array) -> Array:
    """An order of the graphs that their content decides, and not the order they were given in."""
    return np.lexsort([*ties, fingerprints(names)["content"]])


def comparable_amounts(names: GraphNames, is_series: bool) -> Array | None:
    """Each graph's log amount of weight, if the graphs are a series or have one set of nodes.

    Other collections often mix units.
    """
    prints = fingerprints(names)
    is_empty = np.isinf(prints["amount"])
    if is_empty.all() or not (is_series or np.ptp(prints["nodes"][~is_empty]) == 0):
        return None
    return np.where(is_empty, prints["amount"][~is_empty].min() - EMPTY_BELOW, prints["amount"])


def steps_in_time(names: GraphNames) -> Array | None:
    """Each graph's number of steps from the first, if all have distinct times at regular steps.

    It is NaN for a period that is only partly covered, or that overlaps an earlier one.
    """
    times = times_of(names)
    if times is None or len(times) < _FEWEST_PERIODS:
        return None
    order = np.argsort(times)
    gaps = np.diff(times[order])
    if not gaps.all():
        return None
    gaps = gaps / np.median(gaps)
    if np.mean(np.abs(gaps - 1) <= _STEP_TOLERANCE) < _REGULAR_SHARE:
        return None
    steps = np.zeros(len(times))
    steps[order[1:]] = np.cumsum(gaps.round().clip(1))
    steps[is_partial(names) | _overlaps_an_earlier(names, order)] = np.nan
    return steps


def steps_of_series(names: Names) -> tuple[Array, Array]:
    """The positions of the periods that count, in order of time, and their steps.

    Graphs without times are taken as they come.
    """
    steps = np.arange(len(names), dtype=float)
    if isinstance(names, GraphNames):
        dated = steps_in_time(names)
        steps = np.where(is_partial(names), np.nan, steps) if dated is None else dated
    used = _in_order(steps)
    return used, steps[used]


def _in_order(steps: Array) -> Array:
    """The positions of the steps that are not NaN, from the earliest."""
    return np.argsort(steps)[: np.count_nonzero(~np.isnan(steps))]


def is_partial(names: GraphNames) -> Array:
    """Whether each period was marked as less than half covered."""
    return np.array([info.metadata.get("partial") is True for info in names.infos])


def times_of(names: GraphNames, words: tuple[str, ...] = ("time", "date")) -> Array | None:
    """The first column of these names that is full of numbers or dates. Dates become seconds."""
    for title in _titled(names.titles(), words):
        times = as_times(names.column(title, "times"))
        if np.isfinite(times).all():
            return times
    return None


def as_times(column: pd.Series) -> Array:
    """Numbers as they are, and dates as seconds since 1970. Anything else is NaN."""
    if column.dtype.kind != "M":
        with suppress(TypeError, ValueError):
            return pd.to_numeric(column.astype(object)).to_numpy(float)
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    dates = pd.to_datetime(column.astype(str), format="ISO8601", errors="coerce", utc=True)
    return (dates - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()


def _overlaps_an_earlier(names: GraphNames, order: Array) -> Array:
    """Whether each window begins before the end of the last one that is kept."""
    starts = times_of(names, ("start",))
    ends = times_of(names, ("end",))
    overlaps = np.zeros(len(order), bool)
    if starts is None or ends is None:
        return overlaps
    reached = -np.inf
    for window in order:
        overlaps[window] = starts[window] < reached
        if not overlaps[window]:
            reached = ends[window]
    return overlaps
