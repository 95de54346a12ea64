"""The view of the categories on nodes and edges."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..._distances import sparse_rows
from ..._distances.summaries import Summaries
from ..._features.neighbourhoods import neighbourhoods
from ..._graph.batch import Batch
from ..._support.checks import Array
from ..._support.errors import notice
from ..._support.segments import Which
from .view import AttributeNames, View


class CountedNeighbourhoods(NamedTuple):
    """The fields of `Neighbourhoods` for many graphs, and the texts of their categories."""

    summaries: Summaries
    texts: dict[int, str]

    @classmethod
    def joined(cls, parts: Sequence["CountedNeighbourhoods"]) -> "CountedNeighbourhoods":
        texts = {key: text for part in parts for key, text in part.texts.items()}
        return cls(Summaries.joined(part.summaries for part in parts), texts)

    def take(self, which: Which) -> "CountedNeighbourhoods":
        return CountedNeighbourhoods(self.summaries.take(which), self.texts)


class LabelView(View):
    """The roots of the shares of labelled neighbourhoods, under an exponential kernel."""

    needs = ("node_labels", "edge_labels")

    @staticmethod
    def measure(batch: Batch, attributes: AttributeNames, threads: int) -> CountedNeighbourhoods:
        found = neighbourhoods(batch, attributes.node_labels, attributes.edge_labels)
        fields = {
            name: (getattr(found, name), found.by_graph.offsets)
            for name in ("colours", "roots", "steps", "centres")
        }
        return CountedNeighbourhoods(Summaries(fields), found.texts)

    def __init__(self, measured: CountedNeighbourhoods, attributes: AttributeNames) -> None:
        values = measured.summaries.values
        self._known, firsts = np.unique(values("colours"), return_index=True)
        kinds = pd.MultiIndex.from_arrays([values("steps")[firsts], values("centres")[firsts]])
        self.owners, distinct = kinds.factorize()
        self.names = [_name(steps, measured.texts[centre]) for steps, centre in distinct]

    def rows(self, measured: CountedNeighbourhoods) -> sparse.csr_array:
        """Neighbourhoods that training did not see are left out, but count in a row's length."""
        colours = measured.summaries.values("colours")
        columns = self._known.searchsorted(colours).clip(max=len(self._known) - 1)
        is_known = self._known[columns] == colours
        known, by_graph = measured.summaries.segments("colours").select(is_known)
        roots = measured.summaries.values("roots")[known]
        shape = (len(by_graph), len(self._known))
        return sparse.csr_array((roots, columns[known], by_graph.offsets), shape, copy=True)

    def check_familiar(self, measured: CountedNeighbourhoods) -> None:
        if not np.isin(measured.summaries.values("colours"), self._known).any():
            notice(
                "missing labels",
                "no node of these graphs has a category that was seen in training, so the "
                "prediction cannot use them. Check that they are spelt alike.",
            )

    def _similarity(self, a: Any, b: Any) -> Array:
        similar = sparse_rows.products(a, b)
        similar -= 1
        return np.exp(similar, out=similar)


def _name(steps: int, category: str) -> str:
    if not category:
        return f"edge labels within {steps} steps" if steps else "nodes"
    return f"within {steps} steps of {category}" if steps else f"nodes {category}"
