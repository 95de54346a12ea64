"""The one rule for which column or attribute holds the weights, in files and in memory alike."""

import re
from array import array
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from .._support.errors import EgoEmbedError, listing, show
from .columns import LIKELY_WEIGHT_WORDS, TIME_WORDS, WEIGHT_WORDS, find_column, word
from .policy import Policy
from .records import Records

# The values of a column or attribute by its name, with None or NaN where an edge has none.
ValuesOf = Callable[[Any], Any]

CHOOSE_WEIGHT = "Name the weight with weight= (--weight), or give weight=None (--unweighted)."
_UNIT = re.compile(r"(?<=.)\s*[(\[].*")
_PARTS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_IDS = {"id", "index", "idx", "key", "edgeid", "suid", "uid", "no", "nr", "row", "edge", "unnamed"}
_KINDS = {"label", "type", "class", "category", "group", "layer", "code", "color", "colour"}
_MOMENTS = {*TIME_WORDS, "start", "end", "since", "until", "onset", "terminus", "at"} - {"time"}
# The larger these are, the weaker the tie.
_COSTS = {"distance", "dist", "length", "cost", "time", "km", "miles", "rank"}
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
    found = find_column(wanted, names)
    if found is None:
        others = f", only {listing(names)}" if names else ""
        raise EgoEmbedError(f"no edge has {show(wanted)}{others}. {CHOOSE_WEIGHT}")
    return found


def weight_rivals(edge: Mapping[Any, Any], chosen: Hashable | None) -> tuple[Hashable, ...]:
    """The names of an edge's numeric attributes, other than the one chosen as the weight."""
    if len(edge) == 1 and chosen in edge:
        return ()
    numeric = (name for name, value in edge.items() if isinstance(value, Real))
    return tuple(name for name in numeric if name != chosen)


def _bare_word(name: Hashable) -> str:
    """A name without a unit in brackets, case or punctuation."""
    return word(_UNIT.sub("", str(name)))


@lru_cache(maxsize=1024)
def _parts(name: Hashable) -> list[str]:
    """The words of a name such as edge_id or startDate."""
    return [part.lower() for part in _PARTS.findall(_UNIT.sub("", str(name)))] or [""]


def _has_other_role(name: Hashable) -> bool:
    parts = _parts(name)
    if parts[0] in ("id", "start", "end") or _bare_word(name) in TIME_WORDS:
        return True
    return "per" not in parts and parts[-1] in _IDS | _KINDS | _MOMENTS


def _is_cost(name: Hashable) -> bool:
    return _bare_word(name) in _P_VALUES or not (_COSTS | _P_VALUES).isdisjoint(_parts(name))


def _has_numerals(values: Sequence[Any]) -> bool:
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
