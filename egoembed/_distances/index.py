"""A searchable collection of summaries, and its file format (docs/search.md)."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._run.labels import labels_in_order, report_similar
from .._run.stream import Run, Tag, given_names, names_of
from .._support.archive import damaged, load_archive, save_archive
from .._support.checks import Array, whole_number
from .._support.errors import EgoEmbedError, NewerVersionError
from .._support.files import PathLike
from .base import ArrayDistance, Distance, one_edge
from .matrix import nearest, summarize
from .shared_nodes import hashable
from .summaries import Summaries
from .table import from_record, to_record

KIND, VERSION = "index", 2


@dataclass
class Index:
    """Summaries with their graphs' names and labels, and the settings that made them."""

    distance: Distance
    weight: Hashable | None
    names: list[Any]
    labels: list[Any]
    summaries: Any
    n_neighbors: int = 5

    @classmethod
    def build(cls, distance: Distance, graphs: Any, run: Run, labels: Any = None, start: int = 0) -> "Index":
        """Summarise graphs; those without a name are numbered from `start`."""
        tags, summaries = summarize(distance, graphs, run)
        given = (
            [tag.metadata.get("label") for tag in tags]
            if labels is None
            else labels_in_order(labels, given_names(tags))
        )
        report_similar(given)
        return cls(distance, run.policy.weight, names_of(tags, start), given, summaries)

    def extended(self, graphs: Any, run: Run, labels: Any = None) -> "Index":
        """A new index with these graphs added."""
        more = Index.build(self.distance, graphs, run, labels, len(self.names))
        names, joined = self.names + more.names, self.summaries + more.summaries
        return Index(self.distance, self.weight, names, self.labels + more.labels, joined, self.n_neighbors)

    def search(self, graphs: Any, count: int, run: Run) -> tuple[list[Tag], Array, Array]:
        """The nearest stored graphs of each query; without queries, of each stored graph but itself."""
        available = len(self.names) - (graphs is None)
        if whole_number("n_neighbors", count) > available:
            raise EgoEmbedError(f"n_neighbors={count}, but only {available} graphs can be returned. Ask for fewer.")
        tags, queries = ([], self.summaries) if graphs is None else summarize(self.distance, graphs, run)
        return tags, *nearest(self.distance, queries, self.summaries, count, run, graphs is None)

    def table(self, graphs: Any, count: int, run: Run) -> pd.DataFrame:
        """The result of `search`, by name."""
        tags, distances, places = self.search(graphs, count, run)
        found = places.ravel().tolist()
        table = {
            "query": [name for name in (names_of(tags) or self.names) for _ in range(count)],
            "rank": np.tile(np.arange(1, count + 1), len(places)),
            "neighbor": [self.names[i] for i in found],
            "distance": distances.ravel(),
        }
        labelled = any(label is not None for label in self.labels)
        return pd.DataFrame(table | ({"label": [self.labels[i] for i in found]} if labelled else {}))

    def save(self, path: PathLike) -> None:
        """Write the index atomically."""
        header = to_record(self.distance) | {"n_neighbors": self.n_neighbors}
        header |= {key: _to_json(getattr(self, key)) for key in ("weight", "names", "labels")}
        save_archive(path, KIND, VERSION, header, self.summaries.to_arrays())

    @classmethod
    def load(cls, path: PathLike) -> "Index":
        """Read an index, and check all that the kernels rely on."""
        header, arrays = load_archive(path, KIND, VERSION)
        try:
            distance = from_record(header)
            names, labels = ([hashable(each) for each in header[key]] for key in ("names", "labels"))
            summaries = Summaries.from_arrays(arrays)
            index = cls(
                distance,
                hashable(header["weight"]),
                names,
                labels,
                summaries,
                whole_number("k", header["n_neighbors"]),
            )
            sound = len(names) == len(labels) > 0 and _well_formed(distance, summaries, len(names))
        except NewerVersionError as error:
            raise NewerVersionError(f"{path}: {error}") from None
        except (KeyError, TypeError, ValueError, IndexError) as error:
            raise damaged(path, KIND) from error
        if not sound:
            raise damaged(path, KIND)
        return index


def _to_json(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, list | tuple):
        return [_to_json(each) for each in value]
    return value if isinstance(value, str | int | float | None) else str(value)


def _well_formed(distance: ArrayDistance, summaries: Summaries, count: int) -> bool:
    model = distance.summarize(one_edge())
    if summaries.fields.keys() != model.keys():
        return False
    for name, (values, offsets) in summaries.fields.items():
        if values.dtype != model[name].dtype or values.ndim != 1 or offsets.dtype != np.int64:
            return False
        if offsets.shape != (count + 1,) or offsets[0] or offsets[-1] != len(values) or (np.diff(offsets) < 0).any():
            return False
    return distance._accepts(summaries)
