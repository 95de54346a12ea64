"""Which column or attribute holds the weights."""

import re
from collections.abc import Iterable

from ..._support.errors import EgoEmbedError, listing, show
from ..._support.notices import Topic, notice
from .. import columns

_UNIT = re.compile(r"(?<=.)\s*[(\[].*")
_ID = re.compile(r"(?i:[ _.]id$|^id[ _.])|[a-z]I[dD]$")
_NEVER = {*columns.NEVER_WEIGHT, *columns.TIME_WORDS, "start", "end"}


def choose_weight(names: dict[int, str], numeric: Iterable[int]) -> int | None:
    """Pick the weight among named columns or attributes, of which `numeric` hold numbers."""
    words = {j: columns.word(_UNIT.sub("", name)) for j, name in names.items()}
    certain = [j for j in names if words[j] in columns.WEIGHT_WORDS]
    if len(certain) == 1:
        return certain[0]
    likely = [j for j in names if words[j] in columns.LIKELY_WEIGHT_WORDS]
    possible = [
        j for j in numeric if j in names and words[j] not in _NEVER and not _ID.search(names[j])
    ]
    candidates = certain or likely or possible
    if not candidates:
        return None
    if len(candidates) > 1:
        raise ambiguous_weight([show(names[j]) for j in candidates])
    chosen = candidates[0]
    rivals = [names[j] for j in possible if j != chosen]
    if rivals or not (likely or words[chosen] in columns.AMOUNT_WORDS):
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
