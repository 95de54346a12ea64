"""The caller's choices about conversion, as one value, and what a method can use of a graph."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal, TypeAlias

import numpy as np

from .._support.checks import choice
from .._support.errors import EgoEmbedError, show
from .data import Keys

Uses: TypeAlias = Collection[str]
Directed: TypeAlias = bool | Literal["auto"]
USES = ("direction", "sign", "node_identity", "node_labels", "edge_labels")
SIDE_ATTRIBUTES = ("side", "bipartite", "type")  # ours, NetworkX's and igraph's


@dataclass(frozen=True)
class Policy:
    """How an object or file becomes a graph.

    `directed` and `negative` are None where the caller has not chosen; `suited_to` then chooses for
    a method. `node_data` and `edge_data` tell which attributes are worth copying.
    """

    weight: Hashable | None = "weight"
    combine: str = "sum"
    negative: str | None = None
    directed: Directed | None = None
    bipartite: bool = False
    count: bool = False
    node_data: Keys = True
    edge_data: Keys = True
    not_weights: tuple[Hashable, ...] = ()

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "combine": choice("combine", self.combine, ("sum", "mean", "max", "error")),
            "bipartite": _switch("bipartite", self.bipartite, "True or False"),
            "count": _switch("count", self.count, "True or False"),
        }
        if self.negative is not None:
            checked["negative"] = choice(
                "negative", self.negative, ("error", "abs", "drop", "keep")
            )
        if self.directed not in (None, "auto"):
            checked["directed"] = _switch("directed", self.directed, "True, False or 'auto'")
        vars(self).update(checked)
        if self.count and (self.weight not in ("weight", "auto", None) or self.combine != "sum"):
            raise EgoEmbedError(
                "count=True (--count) gives each row weight 1 and adds the rows up, so it takes "
                "neither a weight nor another rule for combine. Drop one of them."
            )

    def suited_to(self, uses: Uses) -> "Policy":
        """Keep what a method can use, wherever the caller has not chosen."""
        return _suited(self, (uses,) if isinstance(uses, str) else tuple(uses))

    @property
    def unit_weights(self) -> bool:
        """Whether every edge weighs 1 after merging."""
        return self.weight is None and not self.count

    @property
    def attribute(self) -> Hashable | None:
        """The attribute or column to read weights from, if any is read."""
        return None if self.count else self.weight


@lru_cache(maxsize=64)
def _suited(policy: Policy, uses: tuple[str, ...]) -> Policy:
    """Our own methods may also use "sides": the attributes that mark two modes."""
    changes: dict[str, Any] = {}
    if policy.directed is None and "direction" in uses:
        changes["directed"] = "auto"
    if policy.negative is None and "sign" in uses:
        changes["negative"] = "keep"
    if "node_labels" not in uses:
        changes["node_data"] = SIDE_ATTRIBUTES if "sides" in uses or policy.bipartite else ()
    if "edge_labels" not in uses:
        changes["edge_data"] = ()
    return replace(policy, **changes)


def _switch(name: str, value: object, choices: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise EgoEmbedError(f"{name} must be {choices}, not {show(value)}.")
    return bool(value)
