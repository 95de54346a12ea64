"""What a caller may settle about a table, and the errors for one that holds no graph."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Self, TypeAlias

from ..._support.checks import choice
from ..._support.errors import EgoEmbedError
from ..policy import Policy

Column: TypeAlias = str | int | None  # a name, or a number from 1


class NotAGraphError(EgoEmbedError):
    """The input is sound but holds something else. In a folder, it is skipped with a notice."""


class NoEdgesError(EgoEmbedError):
    """The table has no row of data, which a monitor takes for an empty period."""


@dataclass(frozen=True)
class TableOptions:
    """The caller's choices. None leaves a matter to the planner.

    The planner heeds two values of `format`: "edges" and "matrix".
    """

    source: Column = None
    target: Column = None
    graph: Column = None
    format: str | None = None
    decimal: str | None = None
    header: bool | None = None
    policy: Policy = field(default_factory=lambda: Policy("auto"))

    def __post_init__(self) -> None:
        if self.decimal is not None:
            choice("decimal", self.decimal, (".", ","))
        if (self.source is None) != (self.target is None):
            raise EgoEmbedError("source and target (--source, --target) go together. Give both.")

    @property
    def weight(self) -> Any:
        """The column or attribute of the weights: a name, a number, "auto" or None."""
        return self.policy.attribute

    @property
    def names_weight(self) -> bool:
        """Whether the caller has said where the weights are."""
        return self.weight not in ("auto", None)

    def with_weight(self, weight: Column) -> Self:
        """The same options with another weight."""
        return changed(self, policy=changed(self.policy, weight=weight))


@lru_cache(typed=True)
def changed(options: Any, **changes: Any) -> Any:
    """`dataclasses.replace` for options, which thousands of small files change alike."""
    return replace(options, **changes)
