"""What sets two groups of graphs apart, from their summaries alone, in a table or a few words."""

from typing import Any

import numpy as np
import pandas as pd

from .._distances.base import Distance
from .._distances.table import name_of
from .explanation import Explanation, build_explanation

_MOST_NODES = 20
_LEAST_SHARE = 0.03
_WORDS = {
    "higher in b": "higher",
    "lower in b": "lower",
    "more spread in b": "more varied",
    "less spread in b": "less varied",
}


def contrast(distance: Distance, a: Any, b: Any, titles: list[str]) -> Explanation | None:
    """The shares that `explain` gives, or None if the distance has no features."""
    findings = distance.contrast(a, b)
    if findings is None:
        return None
    count = 0 if findings.nodes is None else _MOST_NODES
    return build_explanation(name_of(distance), findings, [], titles, count)


def leading_parts(why: Explanation, count: int) -> pd.DataFrame:
    """The features or edges with the largest shares, and how side b differs in them."""
    if why.edges is not None:
        edges = why.edges.head(count)
        pairs = zip(edges["source"], edges["target"], strict=True)
        return pd.DataFrame(
            {
                "part": [f"weight on edge ({source}, {target})" for source, target in pairs],
                "meaning": "",
                "share": edges["share"],
                "direction": np.where(edges["b"] > edges["a"], "higher", "lower"),
                "a": edges["a"],
                "b": edges["b"],
            }
        )
    table = why.table[why.table["share"] > 0].head(count)
    return pd.DataFrame(
        {
            "part": table.index,
            "meaning": table["meaning"].to_numpy(),
            "share": table["share"].to_numpy(),
            "direction": [_WORDS.get(each, "different") for each in table["direction"]],
            "a": table["mean_a"].to_numpy(),
            "b": table["mean_b"].to_numpy(),
        }
    )


def in_words(why: Explanation | None, count: int = 3) -> list[str]:
    """A phrase, such as "higher strength (...)", for each part in which b differs most."""
    if why is None:
        return []
    phrases = []
    for rank, part in enumerate(leading_parts(why, count).itertuples()):
        if not rank or why.edges is not None or part.share >= _LEAST_SHARE:
            meaning = f" ({part.meaning})" if part.meaning else ""
            phrases.append(f"{part.direction} {part.part}{meaning}")
    return phrases
