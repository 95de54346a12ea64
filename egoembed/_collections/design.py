"""The design of a study: what is known of its rows, and which of them are not independent.

Every test, fold and threshold asks a `Design`. The rows are usually graphs, whose metadata may tell
of subjects and times. For any other rows, pass a plain list of names, or of None.
"""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._graph import columns
from .._graph.tables.cells import MISSING, looks_numeric
from .._graph.typing import PerGraph
from .._support.checks import Array, switch_or_auto
from .._support.errors import EgoEmbedError, show
from .._support.segments import number_rows
from .labels import Names, encode, labels_in_order, match, name_graphs, numbers_in_order
from .many import FINGERPRINT, SIZES, GraphNames, find_column, is_pandas

_FEW_CODES = 10
_MOST_CODES = 100  # if they count from 0 or 1
_RECURRENCE = 3  # how often a code comes on average
_NO_VALUE = MISSING - {"none"}  # "None" can be a category, as of a medication.
_CATEGORY_ADVICE = "write them as words (in Python, a pandas Categorical also does)"


def are_codes(numbers: Array) -> bool:
    """Whether numbers stand for categories: they are two, or a few whole numbers that recur."""
    distinct = np.unique(numbers)
    if len(distinct) <= 2:
        return True
    if (distinct % 1 != 0).any():
        return False
    is_numbering = distinct[0] in (0, 1) and distinct[-1] <= len(distinct)
    if is_numbering and len(distinct) <= _RECURRENCE:
        return len(distinct) < len(numbers)
    most = _MOST_CODES if is_numbering else _FEW_CODES
    return len(distinct) <= min(most, len(numbers) / _RECURRENCE)


def indicators(codes: Array) -> Array:
    """A column of 0 and 1 for each category that occurs, but the first."""
    return (codes[:, None] == np.unique(codes)[1:]).astype(float)


def model_columns(covariate: pd.Series) -> Array:
    """One column for a quantity, and indicators for categories."""
    if is_categorical(covariate):
        return indicators(covariate.cat.codes.to_numpy())
    return covariate.to_numpy()[:, None]


def covariate_table(covariates: Any, names: Names) -> pd.DataFrame:
    """A row for each graph, with floats for each quantity and a Categorical for each other."""
    is_none = covariates is None or (isinstance(covariates, list | tuple) and not covariates)
    columns = {}
    for title, given in ({} if is_none else _matched(covariates, names)).items():
        values = covariate_values(title, given, names)
        may_be_codes = title not in SIZES and given.dtype.kind not in "mM" and values.nunique() > 2
        if may_be_codes and not is_categorical(values) and are_codes(values.to_numpy()):
            values = values.astype(int).astype("category")
        columns[title] = values
    return pd.DataFrame(columns, range(len(names)))


def _matched(covariates: Any, names: Names) -> dict[str, pd.Series]:
    """Each covariate's values in the graphs' order. Categories stay categories."""
    if _names_columns(covariates, names):
        titles = [covariates] if isinstance(covariates, str) else covariates
        return {title: names.column(title, "covariates") for title in titles}  # type: ignore[attr-defined]
    columns = _columns_by_title(covariates, names)
    if columns is not None:
        return {
            str(title): next(iter(_matched(column, names).values()))
            for title, column in columns.items()
        }
    if isinstance(covariates, pd.Series):
        covariates = covariates.to_frame(covariates.name or "covariate")
    table = pd.DataFrame(match(covariates, names, "covariates"))
    if is_categorical(covariates):
        table = table.astype("category")
    if isinstance(table.columns, pd.RangeIndex):
        numbered = [f"covariate {j + 1}" for j in range(table.shape[1])]
        table.columns = ["covariate"] if len(numbered) == 1 else numbered
    if not table.columns.is_unique:
        raise EgoEmbedError("two covariates have the same name. Rename one.")
    return {str(title): values for title, values in table.items()}


def _names_columns(covariates: Any, names: Names) -> bool:
    """Whether these are titles of the graphs' columns, and not a text for each graph."""
    if not isinstance(names, GraphNames):
        return False
    if not isinstance(covariates, list | tuple):
        return isinstance(covariates, str)
    if not all(isinstance(each, str) for each in covariates):
        return False
    is_one_each = len(covariates) == len(names)
    return not is_one_each or all(find_column(title, names.titles()) for title in covariates)


def _columns_by_title(covariates: Any, names: Names) -> Mapping[Any, Any] | None:
    """The columns of a polars or Arrow table, or of a dict of columns.

    A dict is not one of columns if its keys name graphs or its values are single.
    """
    if hasattr(covariates, "schema") and not is_pandas(covariates):
        titles = getattr(covariates, "column_names", covariates.columns)  # Arrow's, or polars'
        return {title: covariates[title] for title in titles}
    if not isinstance(covariates, Mapping) or not set(covariates).isdisjoint(names):
        return None
    if all(isinstance(each, Mapping) or np.ndim(each) for each in covariates.values()):
        return covariates
    return None


def is_categorical(column: Any) -> bool:
    """Whether a column of pandas, polars or Arrow declares that it holds categories."""
    if isinstance(column, pd.DataFrame):
        return False
    kind = getattr(column, "dtype", getattr(column, "type", ""))
    return str(kind).lower().startswith(("categor", "enum", "dictionary"))


def covariate_values(title: str, values: pd.Series, names: Names) -> pd.Series:
    """One covariate as floats, or else as categories. Text that spells numbers is numbers."""
    _check_complete(title, values, names)
    if values.dtype.kind in "mM":
        origin = pd.Timedelta(0) if values.dtype.kind == "m" else pd.Timestamp(0, tz=values.dt.tz)
        return pd.Series((values - origin).dt.total_seconds().to_numpy())
    cells = values.astype(object)
    if not is_categorical(values):
        numbers = pd.to_numeric(cells, errors="coerce").to_numpy(float)
        is_number = np.isfinite(numbers)
        if is_number.all():
            return pd.Series(numbers)
        is_numeral = is_number | [looks_numeric(str(cell)) for cell in cells]  # such as 20,5
        if is_numeral.mean() > 0.5:
            odd = np.flatnonzero(~(is_number if is_numeral.all() else is_numeral))
            raise EgoEmbedError(
                f"the covariate {show(title)} holds numbers, but {name_graphs(odd, names)} has "
                f"{show(cells.iloc[odd[0]])}. Correct it or, if they code categories, "
                f"{_CATEGORY_ADVICE}."
            )
    codes, categories = encode(list(cells), names, f"values of {title}")
    return pd.Series(pd.Categorical.from_codes(codes, pd.Index(categories, tupleize_cols=False)))


def _check_complete(title: str, values: pd.Series, names: Names) -> None:
    """Refuse a covariate that is missing for a graph, or is spelled as missing."""
    spelled = np.array([str(cell).strip().lower() in _NO_VALUE for cell in values])
    blank = np.flatnonzero(values.isna().to_numpy() | spelled)
    if blank.size:
        raise EgoEmbedError(
            f"{name_graphs(blank, names)} has no value of the covariate {show(title)}. Fill it in, "
            "or leave the graph out."
        )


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
        `groups` may be another design of these rows, whose subjects and times are then taken.
        """
        values, classes = _outcome(labels, names, continuous)
        design = cls(values, classes, covariate_table(covariates, names), np.arange(len(names)))
        if groups is None:
            return design
        if isinstance(groups, Design):
            return replace(
                design, groups=groups.groups, steps=groups.steps, grouping=groups.grouping
            )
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
        """This design with coarser subjects, and their `source` added to its `grouping`."""
        if codes.max() == self.groups.max():
            return self
        grouping = f"{self.grouping} and {source}" if self.grouping else source
        return replace(self, groups=codes, grouping=grouping)

    def with_known_subjects(self, names: GraphNames, strict: bool) -> "Design":
        """Take the subjects from the first column that marks them, and has no other role."""
        roles = [self.values, *(column for _, column in self.covariates.items())]
        for title in _subject_columns(names):
            column = names.column(title, "groups")
            has_repeats = 1 < column.nunique(dropna=False) < len(column)
            if has_repeats and _marks_subjects(column, roles, strict):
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


def _subject_columns(names: GraphNames) -> list[Hashable]:
    """The columns that may mark subjects, the likeliest first."""
    titles = names.titles()
    named = columns.titled(titles, ["group"])
    if "matched_by" in titles:
        named += [
            title for title in names.column("matched_by", "groups").unique() if title in titles
        ]
    return named + columns.titled(titles, _SUBJECT_TITLES)


def subject_column(table: pd.DataFrame, labels: pd.Series) -> Hashable | None:
    """The column that marks the subjects in a table of samples, if there is one."""
    titles = columns.titled(table.columns, ("group", *_SUBJECT_TITLES))
    return next((title for title in titles if _marks_subjects(table[title], [labels])), None)


def _marks_subjects(column: pd.Series, roles: list[Any], strict: bool = True) -> bool:
    """Whether a column that is called as one of subjects is so, and repeats none of the `roles`.

    A column "group" with few values could be a treatment, and is refused if `strict`. Otherwise it
    marks no subjects, and nor does a column with gaps.
    """
    codes, subjects = pd.factorize(column)
    if any(np.array_equal(codes, pd.factorize(role)[0]) for role in roles):
        return False
    title = column.name
    could_be_treatment = columns.word(title) == "group" and len(subjects) < _FEWEST_SUBJECTS
    if could_be_treatment and strict:
        raise EgoEmbedError(
            f"the column {show(title)} has only {len(subjects)} values, so it could mark subjects "
            f"or a treatment. Pass groups={show(title)} (--group-column {title}) for subjects, or "
            "groups=None (--group-column none) if the rows are independent."
        )
    return strict or not (could_be_treatment or column.hasnans)


def fingerprints(names: GraphNames) -> Array:
    """A record array with the fields of `FINGERPRINT` for each graph."""
    return np.array(names.infos.fingerprints, FINGERPRINT)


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
    return np.array([metadata.get("partial") is True for metadata in names.infos.metadata])


def times_of(names: GraphNames, words: tuple[str, ...] = ("time", "date")) -> Array | None:
    """The first column of these names that is full of numbers or dates. Dates become seconds."""
    for title in columns.titled(names.titles(), words):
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
