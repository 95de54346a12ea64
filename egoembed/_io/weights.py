"""Which column or attribute holds the weights."""

import re

from .._graph import columns
from .._support.errors import EgoEmbedError, listing, show
from .._support.notices import Topic, notice

_UNIT = re.compile(r"(?<=.)\s*[(\[].*")


def choose_weight(names: dict[int, str], numeric: list[int]) -> int | None:
    """Pick the weight among named columns or attributes, of which `numeric` hold numbers."""
    words = {i: columns.word(_UNIT.sub("", name)) for i, name in names.items()}
    if len(plain := [i for i in names if words[i] in columns.WEIGHT_WORDS[0]]) == 1:
        return plain[0]
    never = (*columns.NEVER_WEIGHT, *columns.TIME_WORDS, "start", "end")
    possible = [
        i
        for i in numeric
        if i in names
        and words[i] not in never
        and not re.search(r"(?i:[ _.]id$|^id[ _.])|[a-z]I[dD]$", names[i])
    ]
    first, second = ([i for i in names if words[i] in tier] for tier in columns.WEIGHT_WORDS)
    candidates = first or second or possible
    if len(candidates) > 1:
        raise ambiguous_weight([show(names[i]) for i in candidates])
    if not candidates:
        return None
    chosen, rivals = candidates[0], [names[i] for i in possible if i not in candidates]
    if not first and (rivals or not (second or words[chosen] in columns.AMOUNT_WORDS)):
        rather = f" rather than {listing(rivals)}" if rivals else ""
        notice(
            Topic.DOUBTFUL_WEIGHT,
            f"took {show(names[chosen])} for the weight{rather}. To choose, give --weight or "
            "--unweighted.",
        )
    return chosen


def ambiguous_weight(titles: list[str], other_reading: str = "") -> EgoEmbedError:
    """The error for several possible weights."""
    return EgoEmbedError(
        f"{' and '.join(titles[:8])} could each be the weight. Choose one with --weight (weight= "
        f"in Python), or give --unweighted.{other_reading}"
    )
