"""The plan of a list of edges: which columns hold the ends, the weight and the graph's name."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from ..._support.errors import EgoEmbedError, listing, show
from .. import columns
from .cells import clean_name
from .options import Column, TableOptions, changed

Options = TypeVar("Options", bound=TableOptions)


@dataclass
class EdgePlan:
    """Positions of the first row of data and of the columns that matter."""

    start: int
    header: list[str] | None
    width: int
    source: int = 0
    target: int = 1
    weight: int | None = None
    graph: int | None = None
    extra: Sequence[int] = ()  # further columns that the caller will take from the `Body`
    guessed: bool = False  # neither the caller nor the header named the ends

    def title(self, column: int) -> str:
        """A column's name, or its number from 1, for a message."""
        if self.header and self.header[column]:
            return show(self.header[column])
        return f"column {column + 1}"

    def describe(self) -> str:
        """The columns in use, for `inspect`."""
        roles = {role: getattr(self, role) for role in ("graph", "source", "target", "weight")}
        return ", ".join(f"{role}={self.title(j)}" for role, j in roles.items() if j is not None)

    def column(self, role: str, wanted: Column) -> int:
        """Find a column by name, in any letter case, or by its number from 1."""
        titles = self.header or []
        if not isinstance(wanted, int):
            for spelling in (str, columns.word):
                name = spelling(clean_name(str(wanted)))
                found = [j for j, title in enumerate(titles) if spelling(title) == name]
                if len(found) == 1:
                    return found[0]
        if str(wanted).isdecimal() and 1 <= int(str(wanted)) <= self.width:
            return int(str(wanted)) - 1
        known = f"one of {listing(titles, 12)}, or " if titles else ""
        raise EgoEmbedError(
            f"--{role} {show(wanted)} names no single column. Give {known}a number from 1 to "
            f"{self.width}."
        )

    def as_options(self, options: Options) -> Options:
        """The options that would give this plan without a guess."""
        if self.weight is not None:
            options = options.with_weight(self._option_value(self.weight))
        header = options.header
        if self.header and self.start:
            header = True
        elif not header:
            # Neither option says that the header is a comment, or that only titles precede.
            header = None if self.header or self.start else False
        return changed(
            options,
            format="edges",
            source=self._option_value(self.source),
            target=self._option_value(self.target),
            graph=options.graph if self.graph is None else self._option_value(self.graph),
            header=header,
        )

    def _option_value(self, column: int) -> Column:
        titles = self.header or [""] * self.width
        title = titles[column]
        if titles.count(title) == 1 and title.lower() not in ("", "none", "auto"):
            return title
        return column + 1
