"""A searchable collection of summaries, and its file format (docs/storage.md)."""

from collections import Counter
from collections.abc import Hashable, Iterable
from datetime import date
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._io.parsed import READING_NOTES
from .._run.labels import labels_in_order, report_similar
from .._run.stream import Run, given_names, names_of
from .._support.archive import Origin, checking, load_archive, save_archive, to_json
from .._support.checks import Array, number, whole_number
from .._support.errors import EgoEmbedError, listing
from .._support.files import PathLike
from .._support.notices import Topic, notice
from .base import Distance, one_edge
from .conditions import satisfying
from .matrix import nearest, summarize, within
from .shared_nodes import hashable
from .summaries import Summaries
from .table import from_record, to_record

KIND, VERSION = "index", 2


class Index:
    """Summaries with their graphs' names, labels and plain metadata, and the settings that made them.

    Added summaries wait in a list until they are needed, so adding one costs the same however many are stored.
    """

    def __init__(self, distance: Distance, weight: Hashable | None, n_neighbors: int = 5) -> None:
        self.distance, self.weight, self.n_neighbors = distance, weight, n_neighbors
        self.names: list[Any] = []
        self.labels: list[Any] = []
        self.metadata: list[dict[str, Any]] = []
        self.n_added = 0  # from which unnamed graphs are numbered, so that no number is used twice
        self.origin: Origin | None = None
        self._parts: list[Any] = []
        self._known: set[Any] = set()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickles of format 1 hold only the settings, the names, the labels and the summaries."""
        if "summaries" in state:
            self.__init__(state["distance"], state["weight"], state["n_neighbors"])  # type: ignore[misc]
            self._append(state["names"], state["labels"], [{} for _ in state["names"]], state["summaries"])
        else:
            vars(self).update(state)

    @property
    def summaries(self) -> Any:
        """All summaries, packed."""
        if len(parts := self._parts) > 1:
            parts = self._parts = [self.distance._join(parts)]
        return parts[0]

    def add(self, graphs: Any, run: Run, labels: Any = None, replace: bool = False) -> None:
        """Summarise and store graphs. If one is bad, nothing changes."""
        tags, summaries = summarize(self.distance, graphs, run)
        own = [tag.metadata.get("label") for tag in tags]
        given = own if labels is None else labels_in_order(labels, given_names(tags))
        report_similar(given)
        names = names_of(tags, self.n_added)
        repeated = [name for name, count in Counter(names).items() if count > 1 or name in self._known]
        self._append(names, given, [_plain_metadata(tag.metadata) for tag in tags], summaries)
        if repeated and replace:
            latest = {name: i for i, name in enumerate(self.names)}
            first, replaced = {name: i for i, name in reversed(list(enumerate(self.names)))}, set(repeated)
            self._keep(
                [
                    latest[n] if n in replaced else i
                    for i, n in enumerate(self.names)
                    if n not in replaced or first[n] == i
                ]
            )
        elif repeated and len(self.names) > len(names):
            text = f"{listing(repeated, 4)} is now stored more than once. To replace, give replace=True (--replace)."
            notice(Topic.REPEATED_NAME, text)

    def _append(self, names: list[Any], labels: list[Any], metadata: list[dict[str, Any]], summaries: Any) -> None:
        self.names += names
        self.labels += labels
        self.metadata += metadata
        self.n_added += len(names)
        self._known.update(names)
        self._parts.append(summaries)

    def remove(self, names: Iterable[Any]) -> None:
        """Remove every graph of these names. If one is unknown, nothing changes."""
        gone = set(names)
        if unknown := gone - self._known:
            raise EgoEmbedError(
                f"the index has no graph called {listing(unknown, 4)}; it has {listing(self.names, 4)}."
            )
        self._keep([i for i, name in enumerate(self.names) if name not in gone])

    def _keep(self, positions: list[int]) -> None:
        self._parts = [self._taken(np.array(positions, int))]
        for column in (self.names, self.labels, self.metadata):
            column[:] = [column[i] for i in positions]
        self._known = set(self.names)

    def _taken(self, positions: Array) -> Any:
        """The summaries at these positions, copied a run of neighbours at a time."""
        runs, summaries = np.split(positions, np.flatnonzero(np.diff(positions) != 1) + 1), self.summaries
        return self.distance._join([summaries[run[0] : run[-1] + 1] if len(run) else summaries[:0] for run in runs])

    def search(
        self, graphs: Any, run: Run, count: int | None = None, radius: float | None = None, where: Any = None
    ) -> tuple[list[Any], Array, Array]:
        """The queries' names, and the distances and places of the `count` nearest, or of all within `radius`.

        Without graphs, each stored one is a query and is not its own neighbour. `where` may leave fewer than `count`.
        """
        chosen, stored = np.arange(len(self.names)), self.summaries
        if where is not None:
            columns = zip(self.metadata, self.names, self.labels, strict=True)
            chosen = satisfying(where, [own | {"name": name, "label": label} for own, name, label in columns])
            stored = self._taken(chosen)
        available = len(chosen) - (graphs is None)
        if radius is None and available < (whole_number("n_neighbors", count) if where is None else 1):
            cure = "Ask for fewer." if where is None else "Loosen where (--where)."
            raise EgoEmbedError(f"n_neighbors={count}, but only {max(available, 0)} graphs can be returned. {cure}")
        tags, queries = (None, self.summaries) if graphs is None else summarize(self.distance, graphs, run)
        own = np.full(len(queries), -1)
        if tags is None:
            own[chosen] = np.arange(len(chosen))
        names = list(self.names) if tags is None else names_of(tags)
        if radius is None:
            distances, places = nearest(self.distance, queries, stored, min(count or 1, available), run, own)
            return names, distances, chosen[places]
        distances, places = within(self.distance, queries, stored, number("radius", radius, 0, np.inf), run, own)
        return names, distances, np.fromiter((chosen[each] for each in places), object, len(places))

    def table(self, queries: list[Any], distances: Array, places: Array) -> pd.DataFrame:
        """The result of `search`, by name."""
        found = np.concatenate(list(places)).tolist()
        table = {
            "query": [name for name, row in zip(queries, places, strict=True) for _ in row],
            "rank": np.concatenate([np.arange(1, len(row) + 1) for row in places]),
            "neighbor": [self.names[i] for i in found],
            "distance": np.concatenate(list(distances)),
        }
        labelled = any(label is not None for label in self.labels)
        return pd.DataFrame(table | ({"label": [self.labels[i] for i in found]} if labelled else {}))

    def save(self, path: PathLike) -> None:
        """Write the index atomically, unless another writer has changed the file that it was loaded from."""
        header = to_record(self.distance) | {"n_neighbors": self.n_neighbors, "n_added": self.n_added}
        header |= {key: to_json(getattr(self, key)) for key in ("weight", "names", "labels")}
        header["metadata"] = self.metadata
        self.origin = save_archive(path, KIND, VERSION, header, self.summaries.to_arrays(), self.origin)

    @classmethod
    def load(cls, path: PathLike) -> "Index":
        """Read an index, and check all that the kernels rely on. Format 1 has no metadata."""
        header, arrays, origin = load_archive(path, KIND, VERSION)
        with checking(path, KIND):
            distance, summaries = from_record(header), Summaries.from_arrays(arrays)
            names, labels = ([hashable(each) for each in header[key]] for key in ("names", "labels"))
            metadata = [dict(each) for each in header.get("metadata", [{}] * len(names))]
            if not (len(names) == len(labels) == len(metadata) and well_formed(distance, summaries, len(names))):
                raise ValueError("the parts do not fit together")
            index = cls(distance, hashable(header["weight"]), whole_number("k", header["n_neighbors"]))
            index._append(names, labels, metadata, summaries)
            index.n_added, index.origin = whole_number("n", header.get("n_added", len(names)), 0), origin
        return index


def _plain_metadata(metadata: dict[str, Any]) -> dict[str, Any]:
    """The single values that a user may search by, without the notes on how a file was read."""
    left_out = ("label", *(READING_NOTES if "entries_merged" in metadata else ()))
    single = {key: value for key, value in metadata.items() if isinstance(value, str | Real | np.bool_ | date)}
    return {str(key): to_json(value) for key, value in single.items() if key not in left_out}


def well_formed(distance: Any, summaries: Summaries, count: int) -> bool:
    """Whether summaries from a file are `count` sound ones of this distance."""
    model = distance.summarize(one_edge())
    if summaries.fields.keys() != model.keys():
        return False
    for name, (values, offsets) in summaries.fields.items():
        if values.dtype != model[name].dtype or values.ndim != 1 or offsets.dtype != np.int64:
            return False
        if offsets.shape != (count + 1,) or offsets[0] or offsets[-1] != len(values) or (np.diff(offsets) < 0).any():
            return False
    return not count or distance._accepts(summaries)
