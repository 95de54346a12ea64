"""A searchable collection of summaries, and its file format (docs/storage.md)."""

import json
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from itertools import chain, compress, repeat
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._collections.labels import labels_in_order
from .._collections.stream import RunOptions, names_of, whole_batch
from .._compat import upgrade_index_header
from .._distances.auto import SETTLED_AFTER, USES, Auto, chosen_for, settle
from .._distances.base import Distance, one_edge
from .._distances.matrix import blocks, summarize, summarize_all, summarize_queries
from .._distances.shared_nodes.pairs import decode_labels, encode_labels
from .._distances.summaries import Summaries, joined, take
from .._distances.table import from_record, to_record
from .._graph.batch import Batch, sides_in
from .._graph.core import Csr
from .._graph.data import NO_ATTRIBUTES, Attributes
from .._graph.policy import Policy, Traits
from .._io.options import READING_NOTES
from .._support.archive import (
    SeenFiles,
    checking,
    from_json,
    load_archive,
    save_archive,
    to_json,
)
from .._support.checks import Array, number, whole_number
from .._support.errors import EgoEmbedError, WrongTypeError, captured, listing, show
from .._support.files import PathLike
from .._support.segments import Segments
from .nearest import NOBODY, nearest_in, within

KIND = "index"
VERSION = 3
_NOT_SEARCHED = {"label"}
_NOT_SEARCHED_IN_FILES = {"label", *READING_NOTES}
_NO_METADATA: dict[str, Any] = {}  # which many graphs share, and nothing changes


class Index:
    """Summaries with their graphs' names, labels and plain metadata, and their settings.

    Added summaries wait in a list until they are needed, so adding one costs the same however many
    are stored. Under "auto", a young index keeps its `graphs`, and chooses again as they change.
    """

    def __init__(self, distance: Distance, policy: Policy, n_neighbors: int = 5) -> None:
        self.distance = distance
        self.policy = policy
        self.graphs: Batch | None = None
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
            parts = [joined(parts)]
            self._parts = parts
        return parts[0]

    def add(self, graphs: Any, run: RunOptions, labels: Any = None, replaces: bool = False) -> None:
        """Summarise and store graphs. If one is bad, nothing changes."""
        run = replace(run, policy=self.policy)
        is_first = not self.n_added
        distance, (graphs,) = settle(self.distance, run, {"graph": graphs})
        kept = None
        if self.graphs is not None:
            graphs = whole_batch(graphs, run, USES)
            kept = Batch.joined([self.graphs, graphs])
            distance = chosen_for(kept)
            earlier, new = summarize_all([distance], {"stored": self.graphs, "graph": graphs}, run)
        elif is_first:
            new = summarize(distance, graphs, run)
            kept = graphs if isinstance(self.distance, Auto) and isinstance(graphs, Batch) else None
        else:
            (new,) = summarize_all([distance], {"graph": graphs}, run)
        infos = new.infos
        own = [metadata.get("label") for metadata in infos.metadata]
        given = own if labels is None else labels_in_order(labels, new.names)
        names = names_of(infos, self.n_added)
        saved_names = saved_forms(names)
        stored_already = [name for name in saved_names if name in self._known]
        if stored_already and not replaces:
            raise EgoEmbedError(
                f"{listing(dict.fromkeys(stored_already), 4)} is stored already. Give it another "
                "name or, to replace it, replace=True (--replace)."
            )

        if self.graphs is not None:
            self._parts = [earlier.summaries]
        self.distance = distance
        is_young = kept is not None and self.n_added + len(names) < SETTLED_AFTER
        if not is_young and (is_first or kept is not None):
            self.policy = self.policy.fitted_to(infos.traits if kept is None else kept.traits)
        self.graphs = replace(kept, places=None) if kept is not None and is_young else None
        self._append(names, given, list(map(_plain_metadata, infos.metadata)), [new.summaries])
        if replaces and (stored_already or len(set(saved_names)) < len(names)):
            self._keep_latest(set(saved_names))

    def _for_queries(self, run: RunOptions) -> RunOptions:
        """The run with the policy that reads queries as the stored graphs were read."""
        policy = self.policy if self.graphs is None else self.policy.fitted_to(self.graphs.traits)
        return replace(run, policy=policy)

    def _keep_latest(self, replaced: set[Hashable]) -> None:
        """Keep only the latest graph of each of these names, in the place of the first."""
        latest = {
            (name, None if name in replaced else position): position
            for position, name in enumerate(saved_forms(self.names))
        }
        self._keep(list(latest.values()))

    def _append(
        self, names: list[Any], labels: list[Any], metadata: list[dict[str, Any]], parts: list[Any]
    ) -> None:
        """Store new graphs' names, labels and metadata, and the `parts` of their summaries."""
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
        """Drop all other graphs. In a young index, those have no say in the distance any more."""
        self._parts = [take(self.summaries, np.array(positions, int))]
        if self.graphs is not None:
            self.graphs = self.graphs.take(np.array(positions)) if positions else None
        if self.graphs is not None:
            distances = [chosen_for(self.graphs)]
            (left,) = summarize_all(distances, {"stored": self.graphs}, RunOptions(self.policy))
            self.distance = left.distance
            self._parts = [left.summaries]
        for column in (self.names, self.labels, self.metadata):
            column[:] = [column[i] for i in positions]
        self._known = set(saved_forms(self.names))

    def search(
        self,
        graphs: Any,
        run: RunOptions,
        count: int = 1,
        radius: float | None = None,
        where: Any = None,
    ) -> tuple[list[Any], Array, Array]:
        """Return the queries' names, and the distances and places of what each one finds.

        That is the `count` nearest stored graphs, or all that lie within `radius`.
        Without graphs, each stored one is a query and is not its own neighbour. `where` may leave
        fewer than `count`. A query that is itself the only match gets the place -1, at infinity.
        """
        chosen = np.arange(len(self.names))
        stored = self.summaries
        if where is not None:
            chosen = satisfying(where, self.names, self.labels, self.metadata)
            stored = take(stored, chosen)
        if radius is None:
            count = _reachable(count, len(chosen), graphs is None, where is not None)
        else:
            radius = number("radius", radius, 0, np.inf)
        if graphs is None:
            names = list(self.names)
            queries = self.summaries
            own = np.full(len(queries), NOBODY)
            own[chosen] = np.arange(len(chosen))
        else:
            found = summarize_queries(self.distance, graphs, self._for_queries(run), self.summaries)
            names = names_of(found.infos)
            queries = found.summaries
            own = np.full(len(queries), NOBODY)
        tiles = blocks(self.distance, queries, stored, run)
        if radius is None:
            distances, places, _ = nearest_in(tiles, count, own)
            return names, distances, np.where(places == NOBODY, NOBODY, chosen[places])
        distances, places = within(tiles, radius, own)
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

    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write the index atomically, unless that would lose what another has written."""
        header = to_record(self.distance) | self.policy.to_record()
        fields = ("n_neighbors", "n_added", "names", "labels")
        header |= {name: to_json(getattr(self, name)) for name in fields}
        header["metadata"] = self.metadata
        arrays = self.summaries.to_arrays()
        if self.graphs is not None:
            arrays |= graphs_to_arrays(self.graphs)
        save_archive(path, KIND, VERSION, header, arrays, self.seen_files, overwrite)

    @classmethod
    def load(cls, path: PathLike) -> "Index":
        """Read an index, and check all that the kernels rely on."""
        header, arrays, seen_files = load_archive(path, KIND, VERSION)
        with checking(path, KIND):
            upgrade_index_header(header)
            distance = from_record(header)
            summaries = Summaries.from_arrays(arrays)
            names = list(map(from_json, header["names"]))
            labels = list(map(from_json, header["labels"]))
            metadata = list(map(dict, header["metadata"]))
            are_as_many = len(names) == len(labels) == len(metadata)
            if not (are_as_many and well_formed(distance, summaries, len(names))):
                raise ValueError("the parts do not fit together")
            n_neighbors = whole_number("k", header["n_neighbors"])
            index = cls(distance, Policy.from_record(header), n_neighbors)
            index._append(names, labels, metadata, [summaries])
            index.n_added = whole_number("n", header["n_added"], 0)
            index.seen_files = seen_files
            index.graphs = graphs_from_arrays(arrays)
            if index.graphs is not None and len(index.graphs) != len(names):
                raise ValueError("the graphs are not those of the summaries")
        return index


def _reachable(count: int, n_candidates: int, self_query: bool, filtered: bool) -> int:
    """How many neighbours each query gets. Only a filter may leave fewer than were asked for."""
    count = whole_number("n_neighbors", count)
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
    return [from_json(to_json(name)) for name in names]


def _plain_metadata(metadata: dict[str, Any]) -> dict[str, Any]:
    """The single values that a user may search by, without the notes on how a file was read."""
    left_out = _NOT_SEARCHED_IN_FILES if {"path", "format"} <= metadata.keys() else _NOT_SEARCHED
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
        is_wide_index = values.dtype == np.int64 and model[name].dtype.kind == "i"
        if not (values.dtype == model[name].dtype or is_wide_index):
            return False
        if values.ndim != 1 or offsets.dtype != np.int64:
            return False
        if offsets.shape != (count + 1,) or offsets[0] != 0 or offsets[-1] != len(values):
            return False
        if (np.diff(offsets) < 0).any():
            return False
    return not count or distance.accepts(summaries)


Where: TypeAlias = Mapping[str, Any] | Callable[[dict[str, Any]], bool]

_ABSENT = object()


def satisfying(
    where: Any, names: Sequence[Any], labels: Sequence[Any], metadata: Sequence[dict[str, Any]]
) -> Array:
    """The positions of the graphs that a dict of conditions, or a function, accepts."""
    if callable(where):
        rows = zip(metadata, names, labels, strict=True)
        records = (own | {"name": name, "label": label} for own, name, label in rows)
        return np.flatnonzero([bool(where(record)) for record in records])
    if not isinstance(where, Mapping):
        raise WrongTypeError(
            f"where must be a dict such as {{'label': 'a'}} or a function, not {show(where)}."
        )
    columns = {"name": names, "label": labels}
    kept = np.ones(len(names), bool)
    for key, wanted in where.items():
        values = columns[key] if key in columns else _column(metadata, key)
        kept &= np.fromiter(map(_test_for(wanted), values), bool, len(values))
    return np.flatnonzero(kept)


def _column(metadata: Sequence[dict[str, Any]], key: Any) -> list[Any]:
    """Each stored graph's value of a key of the metadata. A key that none has is refused."""
    values = list(map(dict.get, metadata, repeat(key), repeat(_ABSENT)))
    if values and all(value is _ABSENT for value in values):
        known = dict.fromkeys(chain(*metadata, ["name", "label"]))
        raise EgoEmbedError(f"no stored graph has {show(key)}. Choose from {listing(known, 20)}.")
    return values


def _test_for(wanted: Any) -> Callable[[Any], bool]:
    """The test of one stored value. A number matches its own spelling, and so does a date."""
    choices = _choices(wanted)
    tests = [choice for choice in choices if callable(choice)]
    accepted = {choice for choice in choices if not callable(choice)}
    accepted |= set(map(str, accepted))

    def test(value: Any) -> bool:
        if value is _ABSENT:
            return False
        if (isinstance(value, Hashable) and value in accepted) or str(value) in accepted:
            return True
        return any(own_test(value) for own_test in tests)

    if not tests:
        return lambda value: value in accepted if type(value) is str else test(value)
    return test


def _choices(wanted: Any) -> list[Any]:
    """The single values and tests in a condition. A tuple may be one name, or several."""
    if callable(wanted) or isinstance(wanted, str) or not isinstance(wanted, Collection):
        return [wanted]
    members = [choice for member in wanted for choice in _choices(member)]
    is_one_name = isinstance(wanted, tuple) and all(isinstance(each, Hashable) for each in wanted)
    return [wanted, *members] if is_one_name else members


_PREFIX = "graphs/"


def graphs_to_arrays(batch: Batch) -> dict[str, Array]:
    """All that the distances of "auto" need of some graphs. Their names are left out."""
    is_second, has_sides = sides_in(batch)
    arrays = {
        **batch.csr._asdict(),
        "offsets": batch.nodes.offsets,
        "labels": encode_labels([tuple(nodes) for nodes in batch.labels]),
        "traits": np.frombuffer(json.dumps(to_json(batch.traits)).encode(), np.uint8),
        "sides": np.where(batch.nodes.spread(has_sides), is_second, -1),
        "loops": batch.loops,
        "downward": batch.downward,
    }
    return {_PREFIX + name: array for name, array in arrays.items() if array is not None}


def graphs_from_arrays(arrays: Mapping[str, Array]) -> Batch | None:
    """The graphs among a file's arrays, if it has any. Kernels check no bounds, so this does."""
    own = {name.removeprefix(_PREFIX): arrays[name] for name in arrays if name.startswith(_PREFIX)}
    if not own:
        return None
    labels = list(decode_labels(own["labels"]))
    nodes = Segments(own["offsets"])
    csr = Csr(own["indptr"], own["indices"], own["data"])
    csr.matrix().check_format()
    batch = Batch(
        Csr.of(csr.matrix().copy()),
        nodes,
        labels,  # type: ignore[arg-type]
        [None] * len(nodes),
        [{}] * len(nodes),
        [Traits(*kind) for kind in from_json(json.loads(own["traits"].tobytes()))],
        Attributes({"side": own["sides"]}),
        NO_ATTRIBUTES,
        own.get("loops"),
        own.get("downward"),
    )
    sizes_fit = nodes.sizes.tolist() == list(map(len, labels)) and nodes.total == csr.n_nodes  # type: ignore[arg-type]
    stay_inside = np.array_equal(nodes.owners[batch.csr.rows()], nodes.owners[batch.csr.indices])
    if not (sizes_fit and stay_inside and len(batch.traits) == len(nodes)):
        raise ValueError("the graphs do not fit together")
    return batch
