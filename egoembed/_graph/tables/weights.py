"""Which column or attribute holds the weights."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from ..._support.errors import EgoEmbedError
from .. import weights
from ..policy import Policy
from .cells import looks_numeric


def choose_weight(names: dict[int, str], cells: Callable[[int], Any], policy: Policy) -> int | None:
    """Pick the weight among named columns or attributes."""
    position = {name: j for j, name in names.items()}

    def numbers(name: str) -> Any:
        numerals = [cell for cell in map(str, cells(position[name])) if looks_numeric(cell)]
        return pd.to_numeric(pd.Series(numerals), errors="coerce").fillna(2).to_numpy()

    return position.get(weights.choose_weight(position, numbers, policy))  # type: ignore[arg-type]


def ambiguous_weight(titles: list[str], other_reading: str = "") -> EgoEmbedError:
    """The error for several possible weights."""
    return EgoEmbedError(
        f"{' and '.join(titles[:8])} could each be the weight. Choose one with --weight (weight= "
        f"in Python), or give --unweighted.{other_reading}"
    )
