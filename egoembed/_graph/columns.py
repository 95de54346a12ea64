"""Which columns of an edge table hold the ends, the weight and the graph's name."""

import re
from collections.abc import Collection, Hashable, Sequence
from functools import lru_cache

from .._support.errors import EgoEmbedError, listing

END_PAIRS = [
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "tgt"),
    ("src", "trg"),
    ("src", "dest"),
    ("source", "destination"),
    ("source", "dest"),
    ("origin", "destination"),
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
WEIGHT_WORDS = (
    ("weight", "weights", "edgeweight", "combinedscore"),
    ("value", "freq", "frequency", "count", "w", "wt", "strength"),
)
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
LABEL_WORDS = ("label", "labels", "class", "category", "condition", "diagnosis", "y")
TIME_WORDS = ("time", "timestamp", "datetime", "date", "t", "day", "month", "year", "unixtime")
NEVER_WEIGHT = (
    "",
    "id",
    "index",
    "key",
    "edge",
    "edgeid",
    "unnamed0",
    "no",
    "nr",
    "row",
    "label",
    "type",
    "suid",
    "uid",
)
AMOUNT_WORDS = (
    "amount",
    "capacity",
    "contacts",
    "corr",
    "correlation",
    "duration",
    "flow",
    "intensity",
    "interactions",
    "n",
    "passengers",
    "score",
    "similarity",
    "total",
    "trade",
    "volume",
    "gewicht",
    "poids",
    "peso",
)


@lru_cache(maxsize=4096, typed=True)
def word(name: Hashable) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", str(name).casefold())


def find(names: Sequence[Hashable], words: Collection[str]) -> list[int]:
    """Positions of the columns called by any of `words`."""
    return [position for position, name in enumerate(names) if word(name) in words]


def end_pairs(names: Sequence[Hashable]) -> list[tuple[int, int]]:
    """Pairs of columns whose names mark the two ends, the likeliest first."""
    return list(_end_pairs(tuple(map(word, names))))


@lru_cache(maxsize=256)  # the files of a folder tend to share one header
def _end_pairs(words: tuple[str, ...]) -> list[tuple[int, int]]:
    pairs = [(words.index(a), words.index(b)) for a, b in END_PAIRS if a in words and b in words]
    # Source_id and target_id, node1 and node2.
    for a, b in [*END_PAIRS[:9], ("1", "2"), ("a", "b")]:
        for position, name in enumerate(words):
            if len(name) <= len(a) or (len(a) == 1 and (name.isdigit() or len(name) < 3)):
                continue
            partners = [b + name[len(a) :]] if name.startswith(a) and len(a) > 1 else []
            partners += [name[: -len(a)] + b] if name.endswith(a) else []
            pairs += [(position, words.index(partner)) for partner in partners if partner in words]
    return list(dict.fromkeys(pairs))


def plain_ends(names: Sequence[Hashable]) -> bool:
    """Whether a row holds words such as source and target, which make it a header beyond doubt."""
    if len(names) > 200:
        return False
    words = [word(name) for name in names]
    return not any(map(str.isdigit, words)) and any(
        first.startswith(a) and b + first[len(a) :] in words
        for first in words
        for a, b in END_PAIRS[:9]
    )


def named_ends(names: Sequence[Hashable]) -> tuple[int, int] | None:
    """The two end columns, if their names tell."""
    pairs = end_pairs(names)
    if not pairs:
        return None
    for end in pairs[0]:
        if len(same := find(names, [word(names[end])])) > 1:
            raise EgoEmbedError(
                f"columns {listing(names[position] for position in same)} have the same name. "
                "Rename one."
            )
    return pairs[0]


def names_a_role(names: Sequence[Hashable]) -> bool:
    """Whether any column is named as an edge's end or weight, which no node of a matrix is."""
    if len(names) > 200:
        return False
    words = {word(name) for name in names}
    pair = any({a, b} <= words for a, b in END_PAIRS) or plain_ends(names)
    for first, _ in end_pairs(names)[:1]:  # node1 and node2 are ends, but not beside node3
        pair |= sum(each[:-1] == word(names[first])[:-1] for each in words) == 2 and len(names) <= 3
    return pair or not words.isdisjoint(
        ("source", "target", "from", "to", *WEIGHT_WORDS[0], *WEIGHT_WORDS[1][:4])
    )


def only_count(labels: Sequence[str]) -> bool:
    """Whether labels are 0..n, 1..n, V1..Vn or X1..Xn, which programs write where there are no
    names.
    """
    starts = (("", 0), ("", 1), ("V", 1), ("X", 1))
    return any(
        all(label == f"{mark}{i}" for i, label in enumerate(labels, first))
        for mark, first in starts
    )
