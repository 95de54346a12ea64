"""Labels, groups and covariates, checked and in the order of their graphs."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._support.checks import Array
from .._support.errors import EgoEmbedError, WrongTypeError, listing, show
from .many import is_pandas
from .matching import rows_by_index, rows_by_key
from .named_columns import GraphNames

Names: TypeAlias = Sequence[Hashable | None]  # of each graph, or None where it has none


def match(values: Any, names: Names, noun: str = "labels") -> Any:
    """Return one value for each graph in a list, or one row in a DataFrame, in their order.

    A dict goes by key, and a Series or DataFrame by its index, as `matching` tells. A text names a
    column that came with the graphs. Anything else goes by position.
    """
    if isinstance(values, str) and isinstance(names, GraphNames):
        return names.column(values, noun).tolist()
    if isinstance(values, Mapping):
        listed = list(values.values())
        values = [listed[row] for row in rows_by_key(list(values), names, noun)]
    elif is_pandas(values):
        rows = _rows_of(values, names, noun)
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


def _rows_of(values: Any, names: Names, noun: str) -> list[int] | None:
    return rows_by_index(values.index, names, noun, getattr(names, "are_positions", False))


def check_same_order(y: Any, names: Names) -> None:
    """Refuse targets whose names would undo a shuffle, as in `permutation_test_score`."""
    rows = _rows_of(y, names, "targets") if is_pandas(y) and len(y) == len(names) else None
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
