"""A searchable collection of summaries, and its file format (docs/storage.md)."""

from collections import Counter
from collections.abc import Hashable, Iterable
from datetime import date
from functools import cached_property
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._collections.labels import labels_in_order, report_similar
from .._collections.stream import RunOptions, given_names, names_of
from .._distances.auto import settle
from .._distances.base import Distance, engine_of, one_edge
from .._distances.matrix import summarize
from .._distances.shared_nodes.pairs import hashable
from .._distances.summaries import Summaries, take
from .._distances.table import from_record, to_record
from .._io.parsed import READING_NOTES
from .._support.archive import (
    SeenFiles,
    checking,
    load_archive,
    save_archive,
    to_json,
)
from .._support.checks import Array, number, whole_number
from .._support.errors import EgoEmbedError, listing
from .._support.files import PathLike
from .._support.notices import Topic, captured, notice
from .conditions import satisfying
from .nearest import NOBODY, nearest, within

KIND = "index"
VERSION = 2
_NOT_SEARCHED = {"label"}
_NOT_SEARCHED_IN_FILES = {"label", *READING_NOTES}
_NO_METADATA: dict[str, Any] = {}  # which many graphs share, and nothing changes


class Index:
    """Summaries with their graphs' names, labels and plain metadata, and their settings.

    Added summaries wait in a list until they are needed, so adding one costs the same however many
    are stored.
    """

    def __init__(self, distance: Distance, weight: Hashable | None, n_neighbors: int = 5) -> None:
        self.distance = distance
        self.weight = weight
        self.n_neighbors = n_neighbors
        self.names: list[Any] = []
        self.labels: list[Any] = []
        self.metadata: list[dict[str, Any]] = []
        self.n_added = 0  # from which unnamed graphs are numbered, so that no number is used twice
        self.seen_files: SeenFiles = {}
        self._parts: list[Any] = []

    @cached_property
    def _known(self) -> set[Hashable]:
        """The names, in their saved form."""
        return set(saved_forms(self.names))

    @property
    def summaries(self) -> Any:
        """All summaries, packed."""
        parts = self._parts
        if len(parts) > 1:
            parts = [engine_of(self.distance).join(parts)]
            self._parts = parts
        return parts[0]

    def add(self, graphs: Any, run: RunOptions, labels: Any = None, replace: bool = False) -> None:
        """Summarise and store graphs. If one is bad, nothing changes."""
        distance, (graphs,) = settle(self.distance, run, graphs)
        infos, summaries = summarize(distance, graphs, run)
        own = [metadata.get("label") for metadata in infos.metadata]
        given = own if labels is None else labels_in_order(labels, given_names(infos))
        report_similar(given)
        self.distance = distance
        names = names_of(infos, self.n_added)
        repeated = self._repeated_among(names)
        self._append(names, given, list(map(_plain_metadata, infos.metadata)), [summaries])
        if repeated and replace:
            self._keep_latest(set(repeated))
        elif repeated and len(self.names) > len(names):
            notice(
                Topic.REPEATED_NAME,
                f"{listing(repeated, 4)} is now stored more than once. To replace, give "
                "replace=True (--replace).",
            )

    def _repeated_among(self, names: list[Any]) -> list[Hashable]:
        """Those of some new names that are stored already, or that come twice."""
        counts = Counter(saved_forms(names))
        if len(counts) == len(names) and self._known.isdisjoint(counts):
            return []
        return [name for name, count in counts.items() if count > 1 or name in self._known]

    def _keep_latest(self, replaced: set[Hashable]) -> None:
        """Keep only the latest graph of each of these names, in the place of the first."""
        names = saved_forms(self.names)
        latest = {name: position for position, name in enumerate(names) if name in replaced}
        kept = []
        for position, name in enumerate(names):
            if name not in replaced:
                kept.append(position)
            elif name in latest:
                kept.append(latest.pop(name))
        self._keep(kept)

    def _append(
        self, names: list[Any], labels: list[Any], metadata: list[dict[str, Any]], parts: list[Any]
    ) -> None:
        self.names += names
        self.labels += labels
        self.metadata += metadata
        self.n_added += len(names)
        self._known.update(saved_forms(names))
        self._parts += parts

    def remove(self, names: Iterable[Any]) -> None:
        """Remove every graph of these names. If one is unknown, nothing changes."""
        gone = set(saved_forms(list(names)))
        if unknown := gone - self._known:
            raise EgoEmbedError(
                f"the index has no graph called {listing(unknown, 4)}; it has "
                f"{listing(self.names, 4)}."
            )
        self._keep([i for i, name in enumerate(saved_forms(self.names)) if name not in gone])

    def _keep(self, positions: list[int]) -> None:
        self._parts = [take(self.summaries, np.array(positions, int))]
        for column in (self.names, self.labels, self.metadata):
            column[:] = [column[i] for i in positions]
        self._known = set(saved_forms(self.names))

    def search(
        self,
        graphs: Any,
        run: RunOptions,
        count: int | None = None,
        radius: float | None = None,
        where: Any = None,
    ) -> tuple[list[Any], Array, Array]:
        """Return the queries' names, and the distances and places of what each one finds.

        That is the `count` nearest stored graphs, or all that lie within `radius`.
        Without graphs, each stored one is a query and is not its own neighbour. `where` may leave
        fewer than `count`. A query that is itself the only match gets the place -1, at infinity.
        """
        if radius is None:
            count = whole_number("n_neighbors", count)
        chosen = np.arange(len(self.names))
        stored = self.summaries
        if where is not None:
            chosen = satisfying(where, self.names, self.labels, self.metadata)
            stored = take(stored, chosen)
        if count is not None and radius is None:
            count = _reachable(count, len(chosen), graphs is None, where is not None)
        if graphs is None:
            names = list(self.names)
            queries = self.summaries
            own = np.full(len(queries), NOBODY)
            own[chosen] = np.arange(len(chosen))
        else:
            infos, queries = summarize(self.distance, graphs, run)
            names = names_of(infos)
            own = np.full(len(queries), NOBODY)
        if radius is None:
            distances, places = nearest(self.distance, queries, stored, count or 1, run, own)
            return names, distances, np.where(places == NOBODY, NOBODY, chosen[places])
        radius = number("radius", radius, 0, np.inf)
        distances, places = within(self.distance, queries, stored, radius, run, own)
        return names, distances, np.fromiter((chosen[each] for each in places), object, len(places))

    def table(self, queries: list[Any], distances: Array, places: Array) -> pd.DataFrame:
        """The result of `search`, by name."""
        if places.ndim == 2 and (places < 0).any():
            answered = places[:, 0] >= 0
            queries = list(compress(queries, answered))
            distances = distances[answered]
            places = places[answered]
        if not queries:
            return pd.DataFrame(columns=["query", "rank", "neighbor", "distance"])
        found = np.concatenate(list(places)).tolist()
        table = {
            "query": [name for name, row in zip(queries, places, strict=True) for _ in row],
            "rank": np.concatenate([np.arange(1, len(row) + 1) for row in places]),
            "neighbor": [self.names[i] for i in found],
            "distance": np.concatenate(list(distances)),
        }
        if any(label is not None for label in self.labels):
            table["label"] = [self.labels[i] for i in found]
        return pd.DataFrame(table)

    def save(self, path: PathLike) -> None:
        """Write the index atomically, unless another writer has changed the file since."""
        header = to_record(self.distance) | {
            "n_neighbors": self.n_neighbors,
            "n_added": self.n_added,
        }
        header |= {key: to_json(getattr(self, key)) for key in ("weight", "names", "labels")}
        header["metadata"] = self.metadata
        save_archive(path, KIND, VERSION, header, self.summaries.to_arrays(), self.seen_files)

    @classmethod
    def load(cls, path: PathLike) -> "Index":
        """Read an index, and check all that the kernels rely on. Format 1 has no metadata."""
        header, arrays, seen_files = load_archive(path, KIND, VERSION)
        with checking(path, KIND):
            distance = from_record(header)
            summaries = Summaries.from_arrays(arrays)
            names = list(map(hashable, header["names"]))
            labels = list(map(hashable, header["labels"]))
            metadata = list(map(dict, header.get("metadata", [{}] * len(names))))
            are_as_many = len(names) == len(labels) == len(metadata)
            if not (are_as_many and well_formed(distance, summaries, len(names))):
                raise ValueError("the parts do not fit together")
            n_neighbors = whole_number("k", header["n_neighbors"])
            index = cls(distance, hashable(header["weight"]), n_neighbors)
            index._append(names, labels, metadata, [summaries])
            index.n_added = whole_number("n", header.get("n_added", len(names)), 0)
            index.seen_files = seen_files
        return index


def _reachable(count: int, n_candidates: int, self_query: bool, filtered: bool) -> int:
    """How many neighbours each query gets. Only a filter may leave fewer than were asked for."""
    available = n_candidates - 1 if self_query else n_candidates
    if filtered and not n_candidates:
        raise EgoEmbedError(
            f"n_neighbors={count}, but only 0 graphs can be returned. Loosen where (--where)."
        )
    if filtered:
        return min(count, max(available, 1))
    if available < count:
        raise EgoEmbedError(
            f"n_neighbors={count}, but only {max(available, 0)} graphs can be returned. Ask for "
            "fewer."
        )
    return count


def saved_forms(names: list[Any]) -> list[Hashable]:
    """Names as they are after saving and loading, so that a date finds its own text."""
    if set(map(type, names)) <= {str, int}:
        return names
    return [hashable(to_json(name)) for name in names]


def _plain_metadata(metadata: dict[str, Any]) -> dict[str, Any]:
    """The single values that a user may search by, without the notes on how a file was read."""
    left_out = _NOT_SEARCHED_IN_FILES if "entries_merged" in metadata else _NOT_SEARCHED
    if left_out.issuperset(metadata):
        return _NO_METADATA
    return {
        str(key): to_json(value)
        for key, value in metadata.items()
        if key not in left_out and isinstance(value, str | int | float | Real | np.bool_ | date)
    }


def well_formed(distance: Any, summaries: Summaries, count: int) -> bool:
    """Whether summaries from a file are `count` sound ones of this distance."""
    with captured():  # the model has no attributes
        model = distance.summarize(one_edge())
    if summaries.fields.keys() != model.keys():
        return False
    for name, (values, offsets) in summaries.fields.items():
        if values.dtype != model[name].dtype or values.ndim != 1 or offsets.dtype != np.int64:
            return False
        if offsets.shape != (count + 1,) or offsets[0] != 0 or offsets[-1] != len(values):
            return False
        if (np.diff(offsets) < 0).any():
            return False
    return not count or engine_of(distance).accepts(summaries)
