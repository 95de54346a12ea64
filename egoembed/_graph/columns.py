"""What the names of columns and attributes mean, and the one rule that chooses the weight."""

import re
from array import array
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from .._support.errors import EgoEmbedError, listing, show
from .policy import Policy
from .records import Records

# These pairs mark a header beyond doubt, and may carry a suffix, as in source_id and target_id.
_PLAIN_PAIRS = [
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "tgt"),
    ("src", "trg"),
    ("src", "dest"),
    ("source", "destination"),
    ("source", "dest"),
    ("origin", "destination"),
]
_END_PAIRS = [
    *_PLAIN_PAIRS,
    ("origin", "dest"),
    ("orig", "dest"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("ego", "alter"),
    ("tail", "head"),
    ("actor", "receiver"),
    ("actor", "recipient"),
    ("exporter", "importer"),
    ("reporter", "partner"),
    ("pre", "post"),
    ("start", "end"),
    ("u", "v"),
    ("i", "j"),
    ("row", "col"),
    ("row", "column"),
]
WEIGHT_WORDS = ("weight", "weights", "edgeweight", "combinedscore")
_COUNT_WORDS = ("value", "freq", "frequency", "count")
LIKELY_WEIGHT_WORDS = (
    *_COUNT_WORDS,
    *("values", "counts", "w", "wt", "n", "strength", "prob", "probability", "amount", "score"),
    *("gewicht", "poids", "peso"),
)
_ROLE_WORDS = ("source", "target", "from", "to", "lat", "latitude", *WEIGHT_WORDS, *_COUNT_WORDS)
GRAPH_WORDS = ("graph", "graphid", "graphname", "network", "networkid", "networkname")
NAME_WORDS = (
    *GRAPH_WORDS,
    "file",
    "filename",
    "path",
    "name",
    "id",
    "subject",
    "subjectid",
    "sample",
)
KEY_WORDS = (*NAME_WORDS, "node", "vertex", "study", "participantid")  # of a row for each thing
LABEL_WORDS = ("label", "labels", "class", "category", "condition", "diagnosis", "y")
TIME_WORDS = (
    "time",
    "timestamp",
    "datetime",
    "date",
    "t",
    "day",
    "month",
    "year",
    "unixtime",
    "ts",
)
INDEX_WORDS = ("", "id", "index", "key", "edge", "edgeid", "unnamed0", "no", "nr", "row", "uid")
TOTAL_WORDS = ("total", "totals", "grandtotal", "sum", "all", "summe", "gesamt", "totaal", "totale")
# Each names one end by its relation to another of the same kind.
_RELATIVE_WORDS = {
    *("friend", "neighbor", "neighbour", "contact", "partner", "parent", "child", "loser", "prey"),
    *("target", "destination", "ziel", "nach", "destino", "cible"),
}
_WIDEST_WITH_ROLES = 12
_WIDEST_HEADER = 200  # a longer row holds the labels of a matrix


def _with_time_words(*marks: str) -> set[str]:
    """Each mark alone, and before and after a word for time, as in end, end_date and time_end."""
    pairs = [(mark, time) for mark in marks for time in ("", "at", *TIME_WORDS)]
    return {mark + time for mark, time in pairs} | {time + mark for mark, time in pairs}


START_WORDS = _with_time_words("start", "begin", "onset") | {"validfrom"}
STOP_WORDS = _with_time_words("end", "stop", "finish", "until", "terminus") | {"validto", "to"}


@lru_cache(maxsize=4096, typed=True)
def word(name: Hashable) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", str(name).casefold())


def find(names: Sequence[Hashable], words: Collection[str]) -> list[int]:
    """Positions of the columns called by any of `words`."""
    return [position for position, name in enumerate(names) if word(name) in words]


def titled(titles: Collection[Any], words: Iterable[str]) -> list[Any]:
    """The titles that spell any of `words`, in the order of the words."""
    return [title for wanted in words for title in titles if word(title) == wanted]


def label_title(titles: Sequence[Hashable]) -> Hashable | None:
    """Which of a study's columns, besides that of names, holds the labels: by title, or alone."""
    is_alone = len(titles) == 1 and not find(titles, ["group", "nodes"])
    return titles[0] if is_alone else next(iter(titled(titles, LABEL_WORDS)), None)


def end_pairs(names: Sequence[Hashable]) -> list[tuple[int, int]]:
    """Pairs of columns whose names mark the two ends, the likeliest first."""
    return list(_end_pairs(tuple(map(word, names))))


@lru_cache(maxsize=256)  # the files of a folder tend to share one header
def _end_pairs(words: tuple[str, ...]) -> list[tuple[int, int]]:
    """What `end_pairs` gives, for names that are reduced to their `word`."""
    pairs = [(words.index(a), words.index(b)) for a, b in _END_PAIRS if a in words and b in words]
    for source, target in [*_PLAIN_PAIRS, ("1", "2"), ("a", "b")]:
        for position, name in enumerate(words):
            partners = _partners(name, source, target)
            pairs += [(position, words.index(partner)) for partner in partners if partner in words]
    return list(dict.fromkeys(pairs))


def _partners(name: str, source: str, target: str) -> list[str]:
    """The names that go with one that holds a mark, such as targetid with sourceid."""
    is_one_character = len(source) == 1
    if name == source or (is_one_character and (name.isdigit() or len(name) < 3)):
        return []
    partners = []
    if name.startswith(source) and not is_one_character:
        partners.append(target + name.removeprefix(source))
    if name.endswith(source):
        partners.append(name.removesuffix(source) + target)
    return partners


def plain_ends(names: Sequence[Hashable]) -> bool:
    """Whether a row holds words such as source and target, which make it a header beyond doubt."""
    if len(names) > _WIDEST_HEADER or any(word(name).isdigit() for name in names):
        return False
    words = [word(name) for name in names]
    return any(
        name.startswith(source) and target + name.removeprefix(source) in words
        for name in words
        for source, target in _PLAIN_PAIRS
    )


def named_ends(names: Sequence[Hashable]) -> tuple[int, int] | None:
    """The two end columns, if their names tell."""
    pairs = end_pairs(names)
    if not pairs:
        return None
    for end in pairs[0]:
        alike = [names[position] for position in find(names, [word(names[end])])]
        if len(alike) > 1:
            raise EgoEmbedError(f"columns {listing(alike)} have the same name. Rename one.")
    return pairs[0]


def has_two_ends(names: Sequence[Hashable]) -> bool:
    """Whether two columns are named as ends. Node1 and node2 are, but not beside node3."""
    if len(names) > _WIDEST_WITH_ROLES:
        return plain_ends(names)
    pairs = end_pairs(names)
    if not pairs:
        return False
    source, target = (word(names[end]) for end in pairs[0])
    stem = source[:-1]
    if not stem or target[:-1] != stem:
        return True
    return len([name for name in names if word(name)[:-1] == stem]) == 2


def names_a_role(names: Sequence[Hashable]) -> bool:
    """Whether any column is named as an end, a weight or a coordinate, unlike a matrix's node.

    Among many names, a node may well be called Count, or two nodes Woman1 and Woman2.
    """
    words = set(map(word, names)) if len(names) <= _WIDEST_WITH_ROLES else set()
    return not words.isdisjoint(_ROLE_WORDS) or words == {"x", "y", "z"} or has_two_ends(names)


def are_two_kinds(source: Hashable, target: Hashable) -> bool:
    """Whether two titles are unrelated nouns, such as user and film but not caller and callee."""
    first, second = (word(name).removesuffix("id").strip("0123456789") for name in (source, target))
    are_related = first[:3] == second[:3] or first[-4:] == second[-4:]
    are_nouns = min(len(first), len(second)) > 2
    return are_nouns and not are_related and _RELATIVE_WORDS.isdisjoint([first, second])


def start_columns(names: Sequence[Hashable]) -> list[int]:
    """The columns that tell when an edge begins. Start and end may also be the nodes' columns."""
    ends = named_ends(names) or ()
    return [position for position in find(names, START_WORDS) if position not in ends]


def find_column(title: Hashable, titles: Sequence[Hashable]) -> Hashable | None:
    """The column of this name or else, if there is just one, of this name in another case."""
    if title in titles:
        return title
    alike = [each for each in titles if word(each) == word(title)]
    return alike[0] if len(alike) == 1 else None


# The values of a column or attribute by its name, with None or NaN where an edge has none.
ValuesOf = Callable[[Any], Any]

CHOOSE_WEIGHT = "Name the weight with weight= (--weight), or give weight=None (--unweighted)."
_BRACKETED_UNIT = re.compile(r"(?<=.)\s*[(\[].*")
_PARTS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_IDS = {"id", "index", "idx", "key", "edgeid", "suid", "uid", "no", "nr", "row", "edge", "unnamed"}
_KINDS = {"label", "type", "class", "category", "group", "layer", "code", "color", "colour"}
_MOMENTS = {*TIME_WORDS, "start", "end", "since", "until", "onset", "terminus", "at"} - {"time"}
_PERIODS = {*TIME_WORDS, "minute", "hour", "week", "quarter", "season", "period", "wave", "round"}
# The larger these are, the weaker the tie.
_COSTS = {"distance", "dist", "length", "cost", "time", "km", "miles", "rank", "dissimilarity"}
_P_VALUES = {"p", "pval", "pvalue", "padj", "qval", "qvalue", "fdr"}


def choose_weight(
    names: Collection[Hashable], values_of: ValuesOf, policy: Policy
) -> Hashable | None:
    """The name, among these, of the edges' weights. None means that they have no weights.

    Under "auto" it is the one called weight; else the one called value, count or the like; else
    the only numeric one that is no id, time or flag.
    """
    wanted = policy.attribute
    if wanted is None:
        return None
    if wanted == "weight":  # As in NetworkX, edges without it weigh 1.
        return find_column(wanted, list(names))
    if wanted != "auto":
        return _named(wanted, list(names))
    free = [name for name in names if name not in policy.not_weights]
    if "weight" in free:
        return "weight"
    candidates = (
        [name for name in free if _bare_word(name) in WEIGHT_WORDS]
        or [
            name
            for name in free
            if _bare_word(name) in LIKELY_WEIGHT_WORDS and _has_numerals(values_of(name))
        ]
        or [name for name in free if not _has_other_role(name) and _are_amounts(values_of(name))]
    )
    if len(candidates) > 1:
        raise EgoEmbedError(f"{listing(candidates)} could each be the weight. {CHOOSE_WEIGHT}")
    if candidates and _is_cost(candidates[0]):
        raise EgoEmbedError(
            f"the only numbers on the edges are {show(candidates[0])}, but a larger weight must "
            f"mean a stronger tie. {CHOOSE_WEIGHT}"
        )
    return candidates[0] if candidates else None


def _named(wanted: Hashable, names: list[Hashable]) -> Hashable:
    """The attribute that the caller has named as the weight, which must be among `names`."""
    found = find_column(wanted, names)
    if found is None:
        others = f", only {listing(names)}" if names else ""
        raise EgoEmbedError(f"no edge has {show(wanted)}{others}. {CHOOSE_WEIGHT}")
    return found


def weight_rivals(edge: Mapping[Any, Any], chosen: Hashable | None) -> tuple[Hashable, ...]:
    """The names of an edge's numeric attributes, other than the one chosen as the weight."""
    return tuple(name for name in edge if name != chosen and isinstance(edge[name], Real))


def _bare_word(name: Hashable) -> str:
    """A name without a unit in brackets, case or punctuation."""
    return word(_BRACKETED_UNIT.sub("", str(name)))


@lru_cache(maxsize=1024)
def _parts(name: Hashable) -> list[str]:
    """The words of a name such as edge_id or startDate."""
    return [part.lower() for part in _PARTS.findall(_BRACKETED_UNIT.sub("", str(name)))] or [""]


def _has_other_role(name: Hashable) -> bool:
    """Whether a column is called as an id, a kind or a time is, and so holds no weights."""
    parts = _parts(name)
    if parts[0] in ("id", "start", "end") or _bare_word(name) in _PERIODS:
        return True
    return "per" not in parts and parts[-1] in _IDS | _KINDS | _MOMENTS


def _is_cost(name: Hashable) -> bool:
    """Whether a column is called as a distance, a cost or a p-value is."""
    return _bare_word(name) in _P_VALUES or not (_COSTS | _P_VALUES).isdisjoint(_parts(name))


def _has_numerals(values: Sequence[Any]) -> bool:
    """Whether any value begins like a number."""
    return any(re.match(r"[-+.]*\d", str(value)) for value in values)


def _are_amounts(values: Any) -> bool:
    """Whether there are numbers, other than flags of 0 and 1 or seconds since 1970."""
    if getattr(values, "dtype", np.dtype(object)).kind not in "iuf":
        kinds = {kind for kind in set(map(type, values)) if issubclass(kind, Real)} - {bool}
        values = [value for value in values if type(value) in kinds] if kinds else []
    numbers = np.asarray(values, float)
    numbers = numbers[~np.isnan(numbers)]
    return not (np.isin(numbers, (0, 1)).all() or are_time_stamps(numbers))


def are_time_stamps(numbers: Any) -> bool:
    """Whether all are seconds, or all milliseconds, since 1970, between the years 1995 and 2039."""
    return any(((8e8 * unit < numbers) & (numbers < 2.2e9 * unit)).all() for unit in (1, 1000))


def set_weights(
    records: Records,
    names: Collection[Hashable],
    values_of: ValuesOf,
    policy: Policy,
    default: float | None = None,
) -> None:
    """Choose the weight among the edges' attributes, and put its values and name in the records.

    An edge without it is an error, unless the file's format gives it a `default` weight.
    """
    name = choose_weight(names, values_of, policy) if len(records.tails) else None
    if name is None:
        return
    values = values_of(name)
    records.weight_name = name
    try:
        records.weights = np.frombuffer(array("d", values))
    except (TypeError, OverflowError):
        is_absent = np.array([value is None for value in values])
        if is_absent.any() and default is None:
            raise EgoEmbedError(
                f"{records.describe(int(is_absent.argmax()))} has no {show(name)}, though other "
                "edges do. Give it one, or give weight=None (--unweighted)."
            ) from None
        records.weights = np.where(is_absent, np.array(default), np.fromiter(values, object))
