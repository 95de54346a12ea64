"""The columns that come with graphs, so that labels, groups and covariates can be named."""

from collections.abc import Hashable, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any

from .._graph.columns import word
from .._support.errors import EgoEmbedError, WrongTypeError, listing, show

if TYPE_CHECKING:
    import pandas as pd

SIZES = {"nodes": "n_nodes", "edges": "n_edges"}  # the columns that every graph has


class TableRow(dict[str, Any]):
    """The metadata of a graph in a collection. It remembers which columns are categorical."""

    __slots__ = ("categorical",)
    categorical: frozenset[Hashable]


class GraphNames(list[Hashable | None]):
    """Each graph's name, or None, and a way to the columns in their tags' metadata."""

    def __init__(self, tags: Sequence[Any]) -> None:
        super().__init__(tag.name for tag in tags)
        self._tags = tags

    @property
    def has_table(self) -> bool:
        """Whether the graphs come from a `GraphCollection`."""
        return isinstance(self._tags[0].metadata, TableRow)

    def titles(self) -> list[Hashable]:
        """The columns that any graph has."""
        return list(dict.fromkeys(chain(*(tag.metadata for tag in self._tags), SIZES)))

    def column(self, title: Hashable, noun: str) -> "pd.Series":
        """One column in the graphs' order, with None where a graph has no value."""
        import pandas as pd

        found = find_column(title, self.titles())
        if found is None:
            error = EgoEmbedError if self.has_table or noun == "covariates" else WrongTypeError
            raise error(
                f"the {noun} {show(title)} name no column of the graphs, which have "
                f"{listing(self.titles(), 20)}. Choose one, or give a value for each graph."
            )
        if found in SIZES:
            values = [getattr(tag, SIZES[str(found)]) for tag in self._tags]
        else:
            values = [tag.metadata.get(found) for tag in self._tags]
        is_categorical = found in getattr(self._tags[0].metadata, "categorical", ())
        return pd.Series(values, name=found, dtype="category" if is_categorical else None)


def find_column(title: Hashable, titles: Sequence[Hashable]) -> Hashable | None:
    """The column of this name or else, if there is just one, of this name in another letter case."""
    if title in titles:
        return title
    alike = [each for each in titles if word(each) == word(title)]
    return alike[0] if len(alike) == 1 else None
