"""The one place where labels, groups and covariates are matched to graphs."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._support.checks import Array
from .._support.errors import EgoEmbedError, WrongTypeError, listing, show
from .._support.notices import Topic, notice
from .many import is_pandas, only_counts_rows
from .named_columns import GraphNames

Names: TypeAlias = Sequence[Hashable | None]  # of each graph, or None where it has none


def match(values: Any, names: Names, noun: str = "labels") -> Any:
    """Return one value for each graph in a list, or one row in a DataFrame, in their order.

    A Series, DataFrame or dict goes by name if the graphs' names are unique and all appear in it,
    and it is an error if only some do. A text names a column that came with the graphs.
    Anything else goes by position.
    """
    if isinstance(values, str) and isinstance(names, GraphNames):
        return names.column(values, noun).tolist()
    if isinstance(values, Mapping):
        keys = pd.Index(list(values), name="graph", tupleize_cols=False)
        values = pd.Series(np.fromiter(values.values(), object, len(values)), keys)
    if is_pandas(values):
        rows = _rows_by_name(values.index, names, noun)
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


def _rows_by_name(index: pd.Index, names: Names, noun: str) -> list[int] | None:
    """The row of each graph, or None to go by position.

    Numbers stand for names written as text ("7") only in a named index, as read_csv gives: in any
    other they are more likely left from a row count.
    """
    keys = list(index)
    are_text = any(isinstance(key, str) for key in index)
    usable = None not in names and len(set(names)) == len(names)
    for spell in (_itself, _as_text) if usable else ():
        row_of = {spell(key): row for row, key in enumerate(keys)}
        missing = [name for name in names if spell(name) not in row_of]
        if len(missing) == len(names) or (
            missing and index.name is None and only_counts_rows(index)
        ):
            continue
        rows = [row_of.get(spell(name), -1) for name in names]
        if spell is _as_text and index.name is None and not are_text:
            if not missing and rows != list(range(len(keys))) and not only_counts_rows(index):
                _report_position(
                    noun, "their index holds numbers, while the graphs' names are text"
                )
            return None
        if missing and spell is _itself and set(map(_as_text, names)) <= set(map(_as_text, keys)):
            continue
        if missing:
            raise EgoEmbedError(
                f"the {noun} name some of the graphs, but not {listing(missing, 4)}. Add them or, "
                "to go by position, pass a list."
            )
        if twice := set(index[index.duplicated()]).intersection(keys[row] for row in rows):
            raise EgoEmbedError(f"the {noun} name the graph {show(twice.pop())} twice. Remove one.")
        return rows
    if are_text and len(keys) == len(names):
        reason = f"they name none of the graphs ({listing(keys, 2)} against {listing(names, 2)})"
        _report_position(noun, reason if usable else "the graphs' names are missing or repeated")
    return None


def _itself(name: Hashable) -> Hashable:
    return name


def _as_text(name: Hashable) -> str:
    return unicodedata.normalize("NFC", str(name))


def _report_position(noun: str, reason: str) -> None:
    notice(
        Topic.MATCHED_BY_POSITION,
        f"the {noun} were matched by position, because {reason}. Give both the same names or, if "
        "the order is right, pass a list.",
    )


def labels_in_order(labels: Any, names: Names, noun: str = "labels") -> list[Any]:
    """One label for each graph. A row of several values is one label."""
    values = match(labels, names, noun)
    rows = values.to_numpy() if isinstance(values, pd.DataFrame) else values
    nested = {kind for kind in set(map(type, rows)) if _is_nested(kind)}
    return [_one_label(row) if type(row) in nested else row for row in rows]


def _is_nested(kind: type) -> bool:
    """Whether values of this type are lists, arrays or tensors, and not labels as they stand."""
    return issubclass(kind, list) or (hasattr(kind, "tolist") and not issubclass(kind, np.generic))


def _one_label(row: Any) -> Any:
    values = np.array(row if isinstance(row, list) else row.tolist(), object).ravel()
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
    report_similar(classes, noun)
    alike = len(set(map(type, classes))) == 1 and not isinstance(classes[0], tuple)
    return codes, np.array(classes.tolist()) if alike else classes


def name_graphs(positions: Iterable[int], names: Names) -> str:
    """Name the graphs at some positions, for a message."""
    return "graph " + listing((int(i) if names[i] is None else names[i] for i in positions), 6)


def report_similar(classes: Iterable[Any], noun: str = "labels") -> None:
    """Warn of distinct classes that differ only in letter case, spacing or a final point."""
    first: dict[str, str] = {}
    for label in dict.fromkeys([each for each in classes if isinstance(each, str)]):
        folded = " ".join(unicodedata.normalize("NFKC", label).casefold().split())
        other = first.setdefault(re.sub(r"\.0*$", "", folded), label)
        if other != label:
            text = (
                f"the {noun} {show(other)} and {show(label)} count as different. If they are one, "
                "spell it one way."
            )
            notice(Topic.SIMILAR_LABELS, text)
            return
