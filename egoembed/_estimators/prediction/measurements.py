"""The table of views, and what they measure of many graphs."""

from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._collections.many import GraphInfos
from ..._collections.stream import RunOptions, map_batches
from ..._distances.summaries import joined, take
from ..._graph.batch import Batch
from ..._graph.data import Attributes, columns_called
from ..._support.checks import check_memory
from ..._support.errors import EgoEmbedError, listing, notice, show
from ..._support.segments import Which
from .views import AttributeNames, EdgeView, LabelView, ProfileView, ScaleView, ValueView, View

_BYTES_PER_ARC = 14  # its cell, and half a cell of the rows and of a sample of them
VIEWS: dict[str, type[View]] = {
    "profile": ProfileView,
    "scale": ScaleView,
    "edges": EdgeView,
    "labels": LabelView,
    "values": ValueView,
}


class FoundAttributes(NamedTuple):
    """The attributes on the graphs' nodes and edges, and whether each holds fractions."""

    nodes: dict[Hashable, bool]
    edges: dict[Hashable, bool]

    def read_by(self, argument: str) -> dict[Hashable, bool]:
        """Those in which an argument such as "node_labels" looks."""
        return self.nodes if argument.startswith("node") else self.edges


class Measurements(NamedTuple):
    """The graphs' infos, and what each view has measured of them."""

    infos: GraphInfos
    by_view: dict[str, Any]
    attributes: AttributeNames
    found: FoundAttributes

    def take(self, which: Which) -> "Measurements":
        """Those of some graphs."""
        by_view = {name: take(measured, which) for name, measured in self.by_view.items()}
        return self._replace(infos=self.infos.take(which), by_view=by_view)

    def only(self, views: Iterable[str]) -> "Measurements":
        """Those of some views."""
        return self._replace(by_view={name: self.by_view[name] for name in views})


def measure(
    graphs: Any,
    views: Sequence[str],
    attributes: AttributeNames,
    run: RunOptions,
) -> Measurements:
    """Measure each graph once. Attributes are copied only if they are used."""
    if "edges" in views and isinstance(graphs, Batch):
        what = f"the view 'edges' of {graphs.edges.total:,} edges"
        cure = "Prune the graphs, or fit with views=['profile', 'scale']."
        check_memory(_BYTES_PER_ARC * graphs.entries.total, what, cure)
    uses = ["direction", "sign", "sides"]
    if attributes.node_labels or attributes.node_values:
        uses.append("node_labels")
    if attributes.edge_labels or attributes.edge_values:
        uses.append("edge_labels")
    parts = []
    found = FoundAttributes({}, {})
    job = partial(_measure_batch, views, attributes)
    run = run.with_other_roles(attributes.edge_labels + attributes.edge_values)
    infos, results = map_batches(job, graphs, run, uses)
    for own_parts, own_found in results:
        parts.append(own_parts)
        for so_far, new in zip(found, own_found, strict=True):
            so_far.update({key: so_far.get(key, False) or value for key, value in new.items()})
    by_view = dict(zip(views, map(joined, zip(*parts, strict=True)), strict=True))
    return Measurements(infos, by_view, attributes, found)


def _measure_batch(
    views: Sequence[str], attributes: AttributeNames, batch: Batch, threads: int
) -> tuple[list[Any], FoundAttributes]:
    """What each view measures of a batch, and the attributes that its graphs have."""
    measured = [VIEWS[name].measure(batch, attributes, threads) for name in views]
    return measured, FoundAttributes(_fractions_in(batch.node_data), _fractions_in(batch.edge_data))


def _fractions_in(data: Attributes) -> dict[Hashable, bool]:
    """For each attribute, whether any of its values is a number that is not whole."""

    def has_fractions(values: np.ndarray) -> bool:
        if values.dtype == object:
            values = np.array([value for value in values if isinstance(value, float)])
        return values.dtype.kind == "f" and bool((values[np.isfinite(values)] % 1).any())

    return {key: has_fractions(column.values) for key, column in data.columns.items()}


def check_attributes(measured: Measurements, is_training: bool) -> None:
    """Tell of attributes that no graph has, and of categories that look like quantities."""
    for argument, keys in measured.attributes._asdict().items():
        noun, _, kind = argument.partition("_")
        found = measured.found.read_by(argument)
        for key in keys:
            columns = columns_called(key, found)
            if not columns:
                text = (
                    f"no {noun} has the attribute {show(key)}; they have "
                    f"{listing(found) or 'none'}."
                )
                if noun == "edge" and key == "weight":
                    text = "the weights are always used, and are no further attribute."
                if is_training:
                    raise EgoEmbedError(f"{text} Correct {argument}.")
                notice(
                    "missing labels",
                    f"{text} These graphs were predicted without it.",
                    subject=key,
                )
            elif is_training and kind == "labels" and any(found[name] for name in columns):
                notice(
                    "continuous labels",
                    f"the attribute {show(key)} holds fractions, but {argument} makes a category "
                    f"of each distinct value. For a quantity, use {noun}_values= "
                    f"(--{noun}-values).",
                    subject=key,
                )
