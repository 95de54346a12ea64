"""The one matcher: which row of labels, groups, covariates or a table belongs to each graph.

An exact name wins. Otherwise names and ids are cut into words and numbers, and each graph takes the
longest id that stands at one place in all names. So "sub-007_rest" finds "sub-7", and also 7.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import PurePath
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .._graph.columns import NAME_WORDS, word
from .._graph.tables.cells import cell_text
from .._support.checks import Array
from .._support.errors import EgoEmbedError, WrongTypeError, listing, show
from .many import GraphNames, is_pandas

Tokens: TypeAlias = tuple[str | int, ...]

_TOKEN = re.compile(r"\d{1,30}|[^\W\d_]+")
_SUBJECT_WORDS = ("sub", "subj", "subject", "participant", "id")
_SESSION_WORDS = ("ses", "session", "run", "visit", "scan", "trial", "wave", "day", "task", "site")
_ADVICE = "name the column of names with name_column= (--name-column)"


def id_text(value: Any) -> str:
    """An id or a name as text. A missing one is empty, 7.0 is "7", and a day has no 00:00:00."""
    text = cell_text(value)
    text = text if isinstance(value, str) else text.removesuffix(" 00:00:00")
    return unicodedata.normalize("NFC", text)


def _tokens(text: str) -> Tokens:
    """The words, in lower case, and the numbers that a name is made of."""
    return tuple(
        int(each) if each.isdecimal() else each for each in _TOKEN.findall(text.casefold())
    )


class Found(NamedTuple):
    """The id that each graph goes by, or None, and the mean number of tokens in those ids.

    An exact match counts as infinitely long. `is_marked` tells that the ids follow a word such as
    "sub".
    """

    ids: list[str | None]
    length: float
    is_marked: bool = False

    @property
    def count(self) -> int:  # type: ignore[override]
        """How many graphs have an id."""
        return len(self.ids) - self.ids.count(None)

    @property
    def n_distinct(self) -> int:
        """How many ids they have among them."""
        return len(set(self.ids) - {None})

    @property
    def is_exact(self) -> bool:
        """Whether the ids are the graphs' very names."""
        return self.length == float("inf")

    def contradicts(self, other: "Found") -> bool:
        """Whether some graph has another id there."""
        return any(a and b and a != b for a, b in zip(self.ids, other.ids, strict=True))


class Matcher:
    """The names of some graphs, and the paths of their files if they have any."""

    def __init__(self, names: Sequence[Hashable], paths: Sequence[Any] | None = None) -> None:
        self.names = list(map(id_text, names))
        self._paths = paths or [None] * len(names)

    @cached_property
    def _tokens(self) -> list[Tokens]:
        return list(map(_tokens, self.names))

    def find(self, ids: Sequence[str], title: Hashable = "") -> Found:
        """Which of these ids each graph goes by. `title` is that of their column."""
        known = set(ids) - {""}
        exact = Found(
            list(map(_exact_id, self.names, self._paths, [known] * len(self.names))), float("inf")
        )
        if exact.count == len(self.names):
            return exact
        texts = defaultdict(list)
        for text in known:
            texts[_tokens(text)].append(text)
        by_tokens = {tokens: own[0] for tokens, own in texts.items() if tokens and len(own) == 1}
        if 2 * exact.count > len(self.names):  # Then a longer name is another graph's.
            ids_found = map(by_tokens.get, self._tokens)
            return exact._replace(ids=[a or b for a, b in zip(exact.ids, ids_found, strict=True)])
        longest = max(map(len, self._tokens))
        readings = [self._at(place, by_tokens, exact, title) for place in range(-longest, longest)]
        readings = [each for each in readings if self._is_plausible(each)]
        if not readings:
            return exact
        best = max(readings, key=lambda each: (*each[1:], each.n_distinct, each.count))
        is_sure = best.is_marked or best.n_distinct == best.count
        rivals = (each for each in readings if each.length == best.length)
        if not is_sure and any(map(best.contradicts, rivals)):
            raise EgoEmbedError(
                f"names such as {show(self.names[0])} hold the ids {listing(ids, 3)} at several "
                "places. List the graphs by their whole names."
            )
        return best

    def _at(self, place: int, by_tokens: dict[Tokens, str], exact: Found, title: Hashable) -> Found:
        """The longest ids that begin at a place in the names or, if it is negative, end there."""
        sizes = sorted(set(map(len, by_tokens)), reverse=True)
        ids = []
        lengths = []
        words_before = set()
        for tokens, own_id in zip(self._tokens, exact.ids, strict=True):
            for size in () if own_id else sizes:
                start = place if place >= 0 else len(tokens) + place + 1 - size
                part = tokens[max(start, 0) : start + size]
                if len(part) == size and part in by_tokens:
                    own_id = by_tokens[part]
                    lengths.append(size)
                    words_before.add(tokens[start - 1] if start else "")
                    break
            ids.append(own_id)
        is_marked = all(_announces(each, title) for each in words_before)
        is_other_number = any(
            each in (*_SUBJECT_WORDS, *_SESSION_WORDS) and not _announces(each, title)
            for each in words_before
        )
        if not lengths or (is_other_number and max(lengths) == 1 and self._has_several_numbers):
            return exact._replace(length=0)
        return Found(ids, sum(lengths) / len(lengths), is_marked)

    @cached_property
    def _has_several_numbers(self) -> bool:
        """Whether any graph's name holds more than one number, such as a subject and a session."""
        return any(sum(isinstance(each, int) for each in own) > 1 for own in self._tokens)

    def _is_plausible(self, found: Found) -> bool:
        """Most graphs have an id, and it is not one short token that all names happen to hold."""
        tells_apart = found.n_distinct > 1 or len(self.names) == 1
        is_telling = tells_apart or found.length > 1 or found.is_marked
        return found.length > 0 and 2 * found.count >= len(self.names) and is_telling

    def rows_of(self, found: Found, ids: Sequence[str], noun: str) -> list[int]:
        """The one row of each graph, among those of a single column of ids."""
        self._check_complete(found, ids, noun)
        rows = _rows_by_key(ids)
        repeated = next((each for each in found.ids if len(rows[each]) > 1), None)
        if repeated is not None:
            raise EgoEmbedError(f"the {noun} name the graph {show(repeated)} twice. Remove one.")
        return [rows[each][0] for each in found.ids]

    def _check_complete(self, found: Found, ids: Sequence[str], noun: str) -> None:
        """Refuse the graphs for which none of the `ids` was found."""
        if missing := [name for name, own in zip(self.names, found.ids, strict=True) if not own]:
            raise EgoEmbedError(
                f"the {noun} do not list the graph {listing(missing, 4)}; they list "
                f"{listing(ids, 4)}. Give both the same names or, to go by position, pass a list."
            )

    def rows_in(
        self, table: pd.DataFrame, title: Hashable | None
    ) -> tuple[list[Any], Hashable, bool] | None:
        """Each graph's row in a table, the column of its id, and whether ids are whole names.

        It is None if no column names most graphs. The column `title` is tried if it is given. Where
        its ids recur, further columns, such as that of the session, may tell the rows apart.
        """
        ids: dict[Hashable, list[str]] = {}
        found: dict[Hashable, Found] = {}
        for each in sorted(table.columns, key=lambda each: (each != title, not names_rows(each))):
            if table[each].dtype.kind == "f" and (table[each] % 1 > 0).any():
                continue
            ids[each] = list(map(id_text, table[each].tolist()))
            own = self.find(ids[each], each)
            if own.count and (2 * own.count >= len(self.names) or each == title):
                found[each] = own
            is_complete = own.is_exact and own.count == len(self.names)
            if is_complete and (names_rows(each) or each == title) and table[each].is_unique:
                break
        if not found or (title is not None and title not in found):
            return None

        def rank(each: Hashable) -> tuple[Any, ...]:
            own = found[each]
            is_text = not pd.api.types.is_numeric_dtype(np.asarray(table[each]))
            is_unique = table[each].is_unique
            return each == title, names_rows(each), own.count, own.length, is_text, is_unique

        titles = sorted(found, key=rank, reverse=True)
        best, *others = titles
        self._check_complete(found[best], ids[best], "rows of the table")
        for n_used in range(1, len(titles) + 1):
            rows = _single_rows(table, titles[:n_used], ids, found)
            if None not in rows:
                break
        else:
            raise EgoEmbedError(
                f"the table has no single row for the graph {show(self.names[rows.index(None)])}, "
                f"by its column {listing(titles)}. List it once, or {_ADVICE}."
            )
        rivals = [each for each in others if rank(each) == rank(best) and n_used == 1]
        if any(_single_rows(table, [each], ids, found) != rows for each in rivals):
            raise EgoEmbedError(
                f"the columns {listing([best, *rivals])} all hold the graphs' names, in different "
                f"rows. Please {_ADVICE}."
            )
        return rows, best, found[best].is_exact


def names_rows(title: Hashable) -> bool:
    """Whether a column is called as those are that name the rows of a table."""
    last_word = _tokens(str(title))[-1:]
    return word(title) in (*NAME_WORDS, "participant", "index") or last_word == ("id",)


def _announces(token: str | int, title: Hashable) -> bool:
    """Whether a token, such as "sub" or "ses", stands before the ids of a column of this title."""
    if not isinstance(token, str) or len(token) < 2:
        return False
    is_of_sessions = word(title).startswith(_SESSION_WORDS)
    return word(title).startswith(token[:3]) or (token in _SUBJECT_WORDS and not is_of_sessions)


def _exact_id(name: str, path: Any, known: set[str]) -> str | None:
    """A graph's name, the ending of its file's path, or its name within that file."""
    if name in known:
        return name
    parts = PurePath(path).parts if path else ()
    endings = [id_text("/".join(parts[start:])) for start in range(len(parts))]
    return next((text for text in (*endings, name.rpartition("/")[2]) if text in known), None)


def _rows_by_key(keys: Any) -> dict[Any, list[int]]:
    """The positions at which each distinct key stands."""
    rows = defaultdict(list)
    for row, key in enumerate(keys):
        rows[key].append(row)
    return rows


def _single_rows(
    table: pd.DataFrame,
    titles: list[Hashable],
    ids: dict[Hashable, list[str]],
    found: dict[Hashable, Found],
) -> list[int | None]:
    """Each graph's row by these columns together, or None. Rows that say the same count as one."""
    rows = _rows_by_key(zip(*(ids[each] for each in titles), strict=True))
    keys = list(zip(*(found[each].ids for each in titles), strict=True))
    single = {
        key: rows[key][0]
        for key in set(keys)
        if len(rows[key]) == 1 or len(table.iloc[rows[key]].astype(str).drop_duplicates()) == 1
    }
    return list(map(single.get, keys))


def rows_by_index(index: pd.Index, names: Sequence[Hashable | None], noun: str) -> list[int] | None:
    """The row of each graph in a Series or DataFrame with this index, or None to go by position."""
    if None in names or index.tolist() == list(names):
        return None
    matcher = Matcher(names)
    ids = list(map(id_text, index.tolist()))
    found = matcher.find(ids, index.name or "")
    are_distinct = len(set(names)) == len(names)
    if not pd.api.types.is_integer_dtype(index):
        goes_by_name = found.count or (are_distinct and not getattr(names, "are_positions", False))
        return matcher.rows_of(found, ids, noun) if goes_by_name else None
    fits_by_position = len(index) == len(names)
    shares_rows = found.n_distinct < len(names)
    if found.count < len(names) or (fits_by_position and shares_rows):
        return None
    rows = matcher.rows_of(found, ids, noun)
    only_counts = fits_by_position and index.equals(pd.RangeIndex(len(index)))
    if only_counts and rows != list(range(len(rows))):
        raise EgoEmbedError(
            f"the {noun} have the index 0 to {len(rows) - 1}, and the graphs' names are those "
            f"numbers in another order ({listing(names, 4)}). To go by position, pass "
            ".to_numpy(); to go by name, .to_dict() or a table with a column graph."
        )
    return rows


def rows_by_key(keys: Sequence[Hashable], names: Sequence[Hashable | None], noun: str) -> list[int]:
    """The place of each graph among a dict's keys. A graph without a name goes by its position."""
    ids = list(map(id_text, keys))
    called = [position if name is None else name for position, name in enumerate(names)]
    if len(set(called)) < len(called) and not set(map(id_text, called)) <= set(ids):
        called = list(range(len(names)))
    matcher = Matcher(called)
    return matcher.rows_of(matcher.find(ids), ids, noun)


Names: TypeAlias = Sequence[Hashable | None]  # of each graph, or None where it has none


def match(values: Any, names: Names, noun: str = "labels") -> Any:
    """Return one value for each graph in a list, or one row in a DataFrame, in their order.

    A dict goes by key, and a Series or DataFrame by its index, as `rows_by_index` tells. A text
    names a column that came with the graphs. Anything else goes by position.
    """
    if isinstance(values, str) and isinstance(names, GraphNames):
        return names.column(values, noun).tolist()
    if isinstance(values, Mapping):
        listed = list(values.values())
        values = [listed[row] for row in rows_by_key(list(values), names, noun)]
    elif is_pandas(values):
        rows = rows_by_index(values.index, names, noun)
        values = values if rows is None else values.iloc[rows]
    elif str(getattr(values, "type", "")).startswith("dictionary"):
        values = values.to_pylist()  # Older Arrow cannot give NumPy the categories of polars.
    elif hasattr(values, "__array__"):
        values = np.asarray(values)
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise WrongTypeError(
            f"{noun} must be a sequence with one value for each graph, not {type(values).__name__}."
        )
    matched = values if isinstance(values, pd.DataFrame) else list(values)
    if len(matched) != len(names) or not len(names):
        raise EgoEmbedError(
            f"there are {len(names)} graphs but {len(matched)} {noun}. Give one for each."
        )
    return matched


def check_same_order(y: Any, names: Names) -> None:
    """Refuse targets whose names would undo a shuffle, as in `permutation_test_score`."""
    rows = (
        rows_by_index(y.index, names, "targets") if is_pandas(y) and len(y) == len(names) else None
    )
    if rows is not None and rows != list(range(len(rows))):
        raise EgoEmbedError(
            "y names the graphs in another order than X has them, and scikit-learn shuffles and "
            "splits by position. To go by position, pass y.to_numpy(); to go by name, y.to_dict()."
        )


def labels_in_order(labels: Any, names: Names, noun: str = "labels") -> list[Any]:
    """One label for each graph. A row of several values is one label."""
    values = match(labels, names, noun)
    rows = values.to_numpy() if isinstance(values, pd.DataFrame) else values
    nested = {kind for kind in set(map(type, rows)) if _is_nested(kind)}
    return [_one_label(row) if type(row) in nested else row for row in rows]


def _is_nested(kind: type) -> bool:
    """Whether values of this type are lists, arrays or tensors, and not labels as they stand."""
    is_array = hasattr(kind, "__array__") or hasattr(kind, "tolist")
    return issubclass(kind, list) or (is_array and not issubclass(kind, np.generic))


def _one_label(row: Any) -> Any:
    """A list, array or tensor as a label: its only value, or else a tuple of all."""
    values = np.array(row.tolist() if hasattr(row, "tolist") else row, object).ravel()
    return values[0] if len(values) == 1 else tuple(values)


def numbers_in_order(values: Any, names: Names, noun: str) -> Array:
    """One finite number for each graph."""
    items = labels_in_order(values, names, noun)
    numbers = np.array(pd.to_numeric(pd.Series(items, dtype=object), errors="coerce"), float)
    if (bad := np.flatnonzero(~np.isfinite(numbers))).size:
        raise EgoEmbedError(
            f"{name_graphs(bad, names)} has no single finite number in the {noun}, but "
            f"{show(items[bad[0]])}. Correct it, or leave the graph out."
        )
    return numbers


def encode(labels: Any, names: Names, noun: str = "labels") -> tuple[Array, Array]:
    """Match labels to graphs and number them from 0, in sorted order where they sort."""
    items = labels_in_order(labels, names, noun)
    objects = np.fromiter(items, object, len(items))
    codes, classes = pd.factorize(objects)
    with suppress(TypeError):
        codes, classes = pd.factorize(objects, sort=True)
    if codes.min() < 0:
        lacking = name_graphs(np.flatnonzero(codes < 0), names)
        raise EgoEmbedError(
            f"{lacking} has no value in {noun}. Fill it in, or leave the graph out."
        )
    given = names.column(labels, noun) if isinstance(labels, str) else labels  # type: ignore[attr-defined]
    if not isinstance(getattr(given, "dtype", None), pd.CategoricalDtype):
        check_spelling(classes, noun)
    alike = len(set(map(type, classes))) == 1 and not isinstance(classes[0], tuple)
    return codes, np.array(classes.tolist()) if alike else classes


def name_graphs(positions: Iterable[int], names: Names) -> str:
    """Name the graphs at some positions, for a message."""
    return "graph " + listing((int(i) if names[i] is None else names[i] for i in positions), 6)


def check_spelling(classes: Iterable[Any], noun: str = "labels") -> None:
    """Refuse classes that differ only in letter case, in spacing or in a final point."""
    first: dict[str, str] = {}
    for label in (each for each in classes if isinstance(each, str)):
        folded = " ".join(unicodedata.normalize("NFKC", label).casefold().split())
        other = first.setdefault(re.sub(r"\.0*$", "", folded), label)
        if other != label:
            raise EgoEmbedError(
                f"the {noun} {show(other)} and {show(label)} differ only in how they are written. "
                "Spell it one way or, if they are distinct, pass a pandas Categorical."
            )
