"""The columns that come with graphs, so that labels, groups and covariates can be named."""

from collections.abc import Hashable, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any

from .._graph.columns import find_column
from .._io.parsed import READING_NOTES
from .._support.errors import EgoEmbedError, listing, show

if TYPE_CHECKING:
    import pandas as pd

SIZES = {"nodes": "n_nodes", "edges": "n_edges"}  # the columns that every graph has
MATCHED_BY = "matched_by"  # holds the title of a table's ids, where several graphs share a row


class GraphNames(list[Hashable | None]):
    """Each graph's name, or None, and a way to the columns in their infos' metadata."""

    def __init__(self, infos: Sequence[Any]) -> None:
        super().__init__(info.name for info in infos)
        self.infos = infos

    @property
    def are_positions(self) -> bool:
        """Whether the names only stand in for those that the graphs lack."""
        return all(info.traits.unnamed for info in self.infos)

    def titles(self) -> list[Hashable]:
        """The columns that any graph has."""
        keys = chain.from_iterable(info.metadata for info in self.infos)
        return list(dict.fromkeys(chain(keys, SIZES)))

    def column(self, title: Hashable, noun: str) -> "pd.Series":
        """One column in the graphs' order, with None where a graph has no value."""
        import pandas as pd

        found = find_column(title, self.titles())
        if found is None:
            shown = [each for each in self.titles() if each not in READING_NOTES]
            raise EgoEmbedError(
                f"the {noun} {show(title)} name no column of the graphs, which have "
                f"{listing(shown, 20)}. Choose one, or give a value for each graph."
            )
        if found in SIZES:
            values = [getattr(info, SIZES[str(found)]) for info in self.infos]
        else:
            values = [info.metadata.get(found) for info in self.infos]
        is_categorical = found in self.infos[0].traits.categorical
        return pd.Series(values, name=found, dtype="category" if is_categorical else None)
