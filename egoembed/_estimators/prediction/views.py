"""The views: each sees a graph as a row, and has a kernel that tells how alike two rows are."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial.distance import pdist

from ..._distances.auto import has_repeated_labels
from ..._distances.ego.blockwise import Profile, edition
from ..._distances.euclidean import (
    cityblock_rows,
    euclidean,
    products,
    shares_of_weight,
    signed_roots,
)
from ..._distances.shared_nodes.pairs import (
    Arcs,
    PairSpace,
    empty_table,
    split_arcs,
)
from ..._distances.summaries import Summaries
from ..._features.neighbourhoods import neighbourhoods
from ..._graph.batch import Batch, cuts
from ..._graph.core import check_bare_sizes
from ..._graph.data import Attributes, NotNumbersError, categories, columns_called, numbers
from ..._support.checks import Array
from ..._support.errors import EgoEmbedError, notice, show
from ..._support.segments import Segments, Which

_SAMPLE = 400  # graphs from which a kernel's width and variance are estimated
_BAND = 256  # rows of a kernel that stay in the processor's cache
TINY = 1e-12


class AttributeNames(NamedTuple):
    """The attributes that the views read, as the estimator's arguments of these names give them."""

    node_labels: tuple[Hashable, ...] = ()
    edge_labels: tuple[Hashable, ...] = ()
    node_values: tuple[Hashable, ...] = ()
    edge_values: tuple[Hashable, ...] = ()

    def given(self) -> list[str]:
        """The arguments that name any."""
        return [argument for argument, keys in self._asdict().items() if keys]

    def read_by(self, views: Iterable[type["View"]]) -> "AttributeNames":
        """Only those that some of these views read."""
        read = {argument for view in views for argument in view.needs + view.also_reads}
        return AttributeNames(**{argument: getattr(self, argument) for argument in read})


class View:
    """What all views share.

    `measure` needs no other graphs, so it runs once, whatever the folds. The constructor learns
    from the measurements of the training graphs. Pickles hold the attributes of a fitted view.
    """

    share: ClassVar[float] = 1.0  # its weight in a combination
    needs: ClassVar[tuple[str, ...]] = ()  # the attributes, if any, of which it needs at least one
    also_reads: ClassVar[tuple[str, ...]] = ()
    names: list[str]  # of the features, which `owners` gives for each column
    owners: Array
    _variance = 1.0

    @staticmethod
    def measure(batch: Batch, attributes: AttributeNames, threads: int) -> Any:
        """Reduce graphs to what this view needs: a list, or something with `take` and `joined`."""
        raise NotImplementedError

    def __init__(self, measured: Any, attributes: AttributeNames) -> None:
        raise NotImplementedError

    def rows(self, measured: Any) -> Any:
        """A dense or sparse row for each graph."""
        raise NotImplementedError

    def check_familiar(self, measured: Any) -> None:
        """Warn of new graphs in which this view sees nothing that it knows, or refuse them."""

    def _similarity(self, a: Any, b: Any) -> Array:
        """The kernel between two sets of rows, before it is scaled to variance 1."""
        return products(a, b)

    def calibrate(self, rows: Any) -> None:
        """Scale the kernel so that the training graphs have variance 1 under it."""
        sample = some_rows(rows)
        similar = self._similarity(sample, sample)
        own = similar.diagonal().mean()
        variance = own - similar.mean()
        self._variance = variance if variance > TINY * own else np.inf

    def kernel(self, a: Any, b: Any) -> Array:
        """How alike each row of `a` is to each of `b`."""
        similar = self._similarity(a, b)
        similar /= self._variance
        return similar

    def kernel_among(self, rows: Any) -> Array:
        """The kernel of some rows with themselves, from one triangle."""
        similar = np.empty((rows.shape[0],) * 2)
        for top in range(0, len(similar), _BAND):
            band = slice(top, top + _BAND)
            similar[band, top:] = part = self.kernel(rows[band], rows[top:])
            similar[top:, band] = part.T
        return similar

    def importances(self, rows: Any, coefficients: Array) -> pd.Series:
        """How far each feature alone moves the training graphs' scores, in the linear part."""
        slopes = np.asarray(rows.T @ coefficients) / self._variance
        if sparse.issparse(rows) or len(self.owners) == len(self.names):
            by_column = np.sqrt(column_variances(rows)) * np.linalg.norm(slopes, axis=1)
            return pd.Series(np.bincount(self.owners, by_column, len(self.names)), self.names)
        features = (self.owners == feature for feature in range(len(self.names)))
        moved = [np.linalg.norm((rows[:, own] @ slopes[own]).std(axis=0)) for own in features]
        return pd.Series(moved, self.names)


def column_variances(rows: Any) -> Array:
    """Each column's variance, without a copy of dense rows."""
    squares = (rows**2).sum(axis=0) if sparse.issparse(rows) else np.einsum("ij,ij->j", rows, rows)
    return np.maximum(squares / rows.shape[0] - rows.mean(axis=0) ** 2, 0)


def some_rows(rows: Any) -> Any:
    """A fixed sample of rows."""
    return rows[np.random.default_rng(0).permutation(rows.shape[0])[:_SAMPLE]]


def median_above_zero(distances: Array) -> float:
    """The width of a kernel: the median distance between rows that differ."""
    return float(np.median(distances[distances > 0])) if distances.any() else 1.0


_PROFILE = Profile()
_MOST_DEVIATIONS = 6
_LEAST_DEVIATION = 1e-8
_NUMBER_EMPHASIS = 2.0  # so that a single number counts as much as four quantiles


class ProfileView(View):
    """The standardised profile, under a linear and a Laplacian kernel in equal parts."""

    linear_part: ClassVar[float] = 0.5

    @staticmethod
    def measure(batch: Batch, attributes: AttributeNames, threads: int) -> Summaries:
        return Summaries.of_tables(row=_PROFILE.embed_batch(batch, threads))

    def _block_widths(self) -> dict[str, int]:
        """The number of columns of each block of a row, by name."""
        table = edition("profile", Profile.version)
        return {name: table.width(block) for name, block in table.blocks.items()}

    def __init__(self, measured: Summaries, attributes: AttributeNames) -> None:
        rows = measured.table("row")
        blocks = self._block_widths()
        widths = np.array(list(blocks.values()))
        owners = np.repeat(np.arange(len(widths)), widths)
        deviation = rows.std(axis=0)
        self.names = list(blocks)
        self._varies = deviation > _LEAST_DEVIATION
        self.owners = owners[self._varies]
        self._mean = rows.mean(axis=0)[self._varies]
        # A quantile that hardly varies is not blown up beyond the others of its block.
        deviation_of_block = np.bincount(owners, deviation) / widths
        self._deviation = (deviation + deviation_of_block[owners])[self._varies]
        self._emphasis = np.where(widths == 1, _NUMBER_EMPHASIS, 1.0)[self.owners]
        self._balance_kernels(self._standardised(some_rows(rows)))

    def _balance_kernels(self, sample: Array) -> None:
        """Give the linear and the Laplacian kernel their parts of the variance."""
        gaps = cityblock_rows(sample, sample)
        self._width = median_above_zero(gaps)
        linear_variance = max(float(sample.var(axis=0).sum()), TINY)
        laplacian_variance = max(1 - float(np.exp(-gaps / self._width).mean()), TINY)
        self._parts = (
            self.linear_part / linear_variance,
            (1 - self.linear_part) / laplacian_variance if gaps.any() else 0.0,
        )

    def _standardised(self, rows: Array) -> Array:
        """The columns that varied in training, standardised, clipped and weighted."""
        rows = rows.compress(self._varies, axis=1)
        rows -= self._mean
        rows /= self._deviation
        rows.clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS, out=rows)
        rows *= self._emphasis
        return rows

    def rows(self, measured: Summaries) -> Array:
        """Standardised rows, in which no value lies far out."""
        return self._standardised(measured.table("row"))

    def _similarity(self, a: Array, b: Array) -> Array:
        linear_factor, laplacian_factor = self._parts
        similar = cityblock_rows(a, b)
        similar *= -1 / self._width
        np.exp(similar, out=similar)
        similar *= laplacian_factor
        if linear_factor:
            similar += (linear_factor * a) @ b.T
        return similar

    def importances(self, rows: Any, coefficients: Array) -> pd.Series:
        variance = max(float(rows.var(axis=0).sum()), TINY)
        return super().importances(rows, coefficients / variance)


class ScaleView(ProfileView):
    """The amount of weight, which the profile ignores, and the size."""

    share = 0.12
    linear_part = 0.0

    @staticmethod
    def measure(batch: Batch, attributes: AttributeNames, threads: int) -> Summaries:
        """The logs of the quantities in `_block_widths`.

        A graph without arcs has one of weight 1.
        """
        batch = batch.with_diagonal()
        entries = batch.entries
        has_arcs = entries.sizes > 0
        magnitudes = np.abs(batch.csr.data)
        largest = np.where(has_arcs, entries.max(magnitudes), 1)
        mean_of_largest = np.where(has_arcs, entries.mean(magnitudes / entries.spread(largest)), 1)
        median = np.ones(len(batch))
        middles = entries.starts + entries.sizes // 2
        median[has_arcs] = entries.sorted(magnitudes)[middles[has_arcs]]
        log_mean = np.log(mean_of_largest) + np.log(largest)
        log_arcs = np.log(np.maximum(entries.sizes, 1))
        logs = [log_mean + log_arcs, log_mean, np.log(median), np.log(batch.nodes.sizes), log_arcs]
        return Summaries.of_tables(row=np.column_stack(logs))

    def _block_widths(self) -> dict[str, int]:
        return dict.fromkeys(["total_weight", "mean_weight", "median_weight", "nodes", "arcs"], 1)


_NODE_PART = 0.3  # of the variance
_DENSE = 2 / 3  # the share of cells from which a table is smaller than sparse rows
_CURE = "fit with views=['profile', 'scale']"


class EdgeView(View):
    """The roots of the shares of weight on each pair of nodes, and at each node."""

    _bare_sizes: frozenset[int] = frozenset()  # the one size, if all graphs were such matrices
    _is_dense = False

    @staticmethod
    def measure(batch: Batch, attributes: AttributeNames, threads: int) -> list[Arcs]:
        return split_arcs(batch)

    def __init__(self, measured: list[Arcs], attributes: AttributeNames) -> None:
        if has_repeated_labels([arcs.nodes for arcs in measured]):
            raise EgoEmbedError(
                "the view 'edges' matches nodes by name, but some share one. Rename them."
            )
        sizes = frozenset(len(arcs.nodes) for arcs in measured)
        if len(sizes) == 1 and all(arcs.bare for arcs in measured):
            self._bare_sizes = sizes
        self._directed = any(arcs.directed for arcs in measured)
        labelled = [arcs._replace(bare=False) if arcs.bare else arcs for arcs in measured]
        self._space = PairSpace(labelled, is_undirected=not self._directed)
        self.owners = np.arange(len(self._space.pairs) + self._n_strengths())
        n_arcs = sum(len(arcs.cells) for arcs in measured) / (1 if self._directed else 2)
        self._is_dense = n_arcs >= _DENSE * len(measured) * len(self._space.pairs)
        self._node_scale = 1.0
        variances = column_variances(self.rows(measured))
        on_edges, on_nodes = map(np.sum, np.split(variances, [len(self._space.pairs)]))
        balance = _NODE_PART / (1 - _NODE_PART) * max(on_edges, TINY) / max(on_nodes, TINY)
        self._node_scale = balance**0.5 if on_nodes > TINY else 0.0

    def _strength_kinds(self) -> tuple[str, ...]:
        return ("out-strength", "in-strength") if self._directed else ("strength",)

    def _n_strengths(self) -> int:
        """The number of columns that follow those of the pairs: one or two for each node."""
        return len(self._space.nodes) * len(self._strength_kinds())

    @property
    def names(self) -> list[str]:  # type: ignore[override]
        """Pairs, then nodes."""
        nodes = self._space.nodes
        strengths = [f"{kind} of {node}" for kind in self._strength_kinds() for node in nodes]
        return self._space.names() + strengths

    def _touches(self) -> sparse.csr_array:
        """For each pair, the two strengths that it adds to."""
        tails, heads = self._space.ends()
        if self._directed:
            heads = heads + len(self._space.nodes)
        ends = np.column_stack([tails, heads]).ravel().astype(np.int32)
        starts = np.arange(0, len(ends) + 1, 2, dtype=np.int32)
        shape = len(tails), self._n_strengths()
        return sparse.csr_array((np.ones(len(ends)), ends, starts), shape=shape)

    def rows(self, measured: list[Arcs]) -> Any:
        """The pairs, then the nodes. Those that were not seen in training are left out."""
        touches = self._touches()
        runs = cuts(np.array([len(arcs.cells) for arcs in measured]))
        if not self._is_dense:
            return sparse.vstack([self._sparse(measured[run], touches) for run in runs], "csr")
        table = empty_table(len(measured), len(self.owners))
        for run in runs:
            shares = self._space.table(_as_shares(measured[run]))
            on_edges, on_nodes = np.hsplit(table[run], [shares.shape[1]])
            on_edges[:] = signed_roots(shares)
            on_nodes[:] = np.sqrt(np.abs(shares) @ touches) * self._node_scale
        return table

    def _sparse(self, measured: list[Arcs], touches: sparse.csr_array) -> sparse.csr_array:
        """The sparse form of `rows` for a few graphs. `touches` adds pairs up into strengths."""
        shares = self._space.rows(_as_shares(measured))
        on_nodes = (abs(shares) @ touches).sqrt()
        shares.data = signed_roots(shares.data)
        return sparse.hstack([shares, on_nodes * self._node_scale], format="csr")

    def check_familiar(self, measured: list[Arcs]) -> None:
        if self._bare_sizes:
            sizes = {len(arcs.nodes) for arcs in measured if arcs.bare}
            check_bare_sizes(self._bare_sizes | sizes, _CURE)
        self._space.check_known(measured)


def _as_shares(graphs: list[Arcs]) -> list[Arcs]:
    """Each arc's share of its graph's summed magnitude."""
    arcs = Segments.of_sizes(len(graph.values) for graph in graphs)
    values = shares_of_weight(np.concatenate([graph.values for graph in graphs]), arcs)
    pairs = zip(graphs, arcs.slices(), strict=True)
    return [graph._replace(values=values[own]) for graph, own in pairs]


class CountedNeighbourhoods(NamedTuple):
    """The fields of `Neighbourhoods` for many graphs, and the texts of their categories."""

    summaries: Summaries
    texts: dict[int, str]

    @classmethod
    def joined(cls, parts: Iterable["CountedNeighbourhoods"]) -> "CountedNeighbourhoods":
        """Those of several batches, in order."""
        parts = list(parts)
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
        similar = products(a, b)
        similar -= 1
        return np.exp(similar, out=similar)


def _name(steps: int, category: str) -> str:
    """What `importances` calls the neighbourhoods of so many steps around nodes of a category."""
    if not category:
        return f"edge labels within {steps} steps" if steps else "nodes"
    return f"within {steps} steps of {category}" if steps else f"nodes {category}"


_N_FEATURES = 1024
_FREQUENCIES = 1, 4  # the least and the greatest, over the median distance between points
_KERNEL_WIDTH = 3  # in median distances between rows
_MOST_VALUE_DEVIATIONS = 4
_MOST_CATEGORIES = 64
_ROUNDING = 1e-4  # rows this close differ only by the rounding of float32
_POINTS_AT_ONCE = 2048
_SAMPLED_POINTS = 5000  # of training graphs, on which scales and importances are found
_CATEGORY = ("category",)  # the key of its column, which is no attribute's name


class _Scale(NamedTuple):
    """The attributes' columns that vary in training, with their names, means and deviations."""

    widths: dict[Hashable, int]
    varying: Array
    names: list[str]
    mean: Array
    deviation: Array

    @classmethod
    def of(cls, data: Attributes, size: int) -> "_Scale":
        """Learn the scales from the attributes of `size` nodes or edges."""
        widths = {key: _width(key, data) for key in data.columns if key != _CATEGORY}
        names = [
            str(key) if width == 1 else f"{key}[{i}]"
            for key, width in widths.items()
            for i in range(width)
        ]
        table = pd.DataFrame(_table(data, widths, size))
        unit = table.abs().max().fillna(1).clip(lower=1e-300)  # which keeps the squares in range
        relative = (table / unit).std(ddof=0).to_numpy()
        varying = np.flatnonzero(relative > TINY)
        mean = ((table / unit).mean() * unit).to_numpy()
        deviation = relative * unit.to_numpy()
        return cls(widths, varying, [names[i] for i in varying], mean[varying], deviation[varying])

    def standardised(self, data: Attributes, size: int) -> Array:
        """A missing value stands at the mean, and none lies far out."""
        table = (_table(data, self.widths, size)[:, self.varying] - self.mean) / self.deviation
        return np.nan_to_num(table).clip(-_MOST_VALUE_DEVIATIONS, _MOST_VALUE_DEVIATIONS)


def _width(key: Hashable, data: Attributes) -> int:
    """The length of the vectors that an attribute holds."""
    values = data.columns[key].values
    if values.ndim == 1:  # batches whose vectors differ in length are joined as objects
        raise EgoEmbedError(f"the vectors in {show(key)} differ in length. Give all one length.")
    return values.shape[1]


def _table(data: Attributes, widths: dict[Hashable, int], size: int) -> Array:
    """The attributes of `size` nodes or edges side by side, with NaN for one that is absent."""
    parts = [np.empty((size, 0))]
    for key, width in widths.items():
        if key not in data.columns:
            parts.append(np.full((size, width), np.nan))
        elif _width(key, data) == width:
            parts.append(numbers(data.columns[key]))
        else:
            raise EgoEmbedError(
                f"{show(key)} has {_width(key, data)} numbers here, but had {width} in training. "
                "Give the same attributes."
            )
    return np.hstack(parts)


def _numeric_columns(
    batch: Batch, data: Attributes, by_graph: Segments, keys: Sequence[Hashable], argument: str
) -> dict[Hashable, Array]:
    """The attributes that `keys` name, as tables of floats. Those without a value are left out.

    `data` is that of the batch's nodes or edges, which `by_graph` divides. `argument` is named in
    the error for a value that is no number.
    """
    columns = {}
    for name in (name for key in keys for name in columns_called(key, data.columns)):
        try:
            table = numbers(data.columns[name])
        except NotNumbersError as error:
            (value,) = data.columns[name].take(np.array([error.position])).to_list()
            with batch.about(by_graph.owner_of(error.position)):
                raise EgoEmbedError(
                    f"the attribute {show(name)} has the value {show(value)}, but {argument} takes "
                    "finite numbers, or vectors of one length. Correct it or, for categories, use "
                    f"{argument.replace('values', 'labels')}."
                ) from None
        if not np.isnan(table).all():
            columns[name] = table
    return columns


class ValueView(View):
    """The numbers on nodes and edges, under an exponential kernel.

    As in the paper, a graph is a cloud with a point for each node. Here a point holds the node's
    values and what lies around it. The row is the mean of the points' random Fourier features.
    """

    needs = ("node_values", "edge_values")
    also_reads = ("node_labels",)

    @staticmethod
    def measure(batch: Batch, attributes: AttributeNames, threads: int) -> Batch:
        """The graphs themselves, with their values as floats. Scales are learned in training."""
        on_nodes = _numeric_columns(
            batch, batch.node_data, batch.nodes, attributes.node_values, "node_values"
        )
        on_edges = _numeric_columns(
            batch, batch.edge_data, batch.edges, attributes.edge_values, "edge_values"
        )
        if attributes.node_labels:
            on_nodes[_CATEGORY] = categories(
                batch.node_data, attributes.node_labels, batch.nodes.total
            ).hashes()
        return replace(batch, node_data=Attributes(on_nodes), edge_data=Attributes(on_edges))

    def __init__(self, measured: Batch, attributes: AttributeNames) -> None:
        self._on_nodes = _Scale.of(measured.node_data, measured.nodes.total)
        self._on_edges = _Scale.of(measured.edge_data, measured.edges.total)
        self._categories = _commonest_categories(measured.node_data)
        rng = np.random.default_rng(0)
        self._sample, self._sampled_nodes = self._sampled_points(measured, rng)
        self._centre = self._sample.mean(axis=0)
        self._sample -= self._centre
        # The nodes' values have their scale, and a category counts 1. The others get theirs here.
        first = 2 * len(self._on_nodes.names)
        unscaled = slice(first, self._sample.shape[1] - len(self._categories))
        deviation = self._sample[:, unscaled].std(axis=0)
        scales = np.ones(self._sample.shape[1])
        scales[unscaled] = np.where(deviation > 1e-9, deviation, np.inf)
        typical_distance = median_above_zero(pdist(some_rows(self._sample) / scales))
        frequencies = np.geomspace(*_FREQUENCIES, _N_FEATURES) / typical_distance
        directions = rng.normal(size=(len(scales), _N_FEATURES)) * frequencies / scales[:, None]
        self._directions = directions.astype(np.float32)
        self._phases = rng.uniform(0, 2 * np.pi, _N_FEATURES).astype(np.float32)

    def _sampled_points(self, measured: Batch, rng: np.random.Generator) -> tuple[Array, Segments]:
        """The points of some whole graphs or, where graphs are huge, some points of a few."""
        order = rng.permutation(len(measured))
        n_graphs = int(measured.nodes.sizes[order].cumsum().searchsorted(_SAMPLED_POINTS))
        sample = measured.take(np.sort(order[: max(n_graphs, 8)]))
        is_drawn = rng.random(sample.nodes.total) < _SAMPLED_POINTS / sample.nodes.total
        places, nodes = sample.nodes.select(is_drawn)
        return self._points(sample)[places], nodes

    def _points(self, batch: Batch) -> Array:
        """A row for each node, whose columns `_column_names` names."""
        n_nodes = batch.nodes.total
        tails, heads, _ = batch.edge_list()
        ends = np.append(tails, heads)
        degree = np.bincount(ends, minlength=n_nodes)
        shares = 1 / degree[ends]

        def mean_at_nodes(sources: Array, values: Array) -> Array:
            return sparse.csr_array((shares, (ends, sources)), (n_nodes, len(values))) @ values

        own = self._on_nodes.standardised(batch.node_data, n_nodes)
        on_edges = self._on_edges.standardised(batch.edge_data, len(tails))
        gaps = np.linalg.norm(own[tails] - own[heads], axis=1)
        edges = np.tile(np.arange(len(tails)), 2)
        parts = [
            own,
            mean_at_nodes(np.append(heads, tails), own),
            mean_at_nodes(edges, on_edges),
            np.log1p(degree),
            mean_at_nodes(edges, gaps),
        ]
        if len(self._categories):
            parts.append(batch.node_data.columns[_CATEGORY].values[:, None] == self._categories)
        return np.column_stack(parts)

    def _column_names(self) -> list[str]:
        return [
            *(f"{name} of nodes" for name in self._on_nodes.names),
            *(f"{name} of neighbours" for name in self._on_nodes.names),
            *(f"{name} of edges" for name in self._on_edges.names),
            "degree",
            "difference from neighbours",
            *["category of nodes"] * len(self._categories),
        ]

    def _mean_features(self, points: Array, nodes: Segments) -> Array:
        """Each graph's mean of the random Fourier features of its nodes' points."""
        sums = np.zeros((len(nodes), _N_FEATURES))
        for start in range(0, len(points), _POINTS_AT_ONCE):
            piece = slice(start, start + _POINTS_AT_ONCE)
            features = points[piece].astype(np.float32) @ self._directions
            features += self._phases
            np.cos(features, out=features)
            graphs, firsts = np.unique(nodes.owners[piece], return_index=True)
            sums[graphs] += _sums_of_runs(features, firsts)
        return sums / np.maximum(nodes.sizes, 1)[:, None]

    def rows(self, measured: Batch) -> Array:
        return np.concatenate(
            [
                self._mean_features(self._points(piece) - self._centre, piece.nodes)
                for piece in measured.pieces()
            ]
        )

    def calibrate(self, rows: Array) -> None:
        distances = euclidean(some_rows(rows))
        self._width = _KERNEL_WIDTH * median_above_zero(distances)
        super().calibrate(rows)
        if distances.max() < _ROUNDING:
            self._variance = np.inf

    def _similarity(self, a: Array, b: Array) -> Array:
        return np.exp(euclidean(a, None if a is b else b) / -self._width)

    def importances(self, rows: Array, coefficients: Array) -> pd.Series:
        """How far the sampled graphs' scores move when one feature is held at its mean."""

        def scores(points: Array) -> Array:
            return (
                self.kernel(self._mean_features(points, self._sampled_nodes), rows) @ coefficients
            )

        whole = scores(self._sample)
        names = np.array(self._column_names())
        moved = {}
        for name in dict.fromkeys(names.tolist()):
            change = scores(np.where(names == name, 0, self._sample)) - whole
            moved[name] = np.linalg.norm(change.std(axis=0))
        return pd.Series(moved)


def _sums_of_runs(rows: Array, firsts: Array) -> Array:
    """What ``np.add.reduceat`` gives, as a sparse product, which is faster."""
    ones = np.ones(len(rows), rows.dtype)
    return sparse.csr_array((ones, np.arange(len(rows)), np.append(firsts, len(rows)))) @ rows


def _commonest_categories(node_data: Attributes) -> Array:
    """The hashes of the most frequent node categories, which get a column each."""
    if _CATEGORY not in node_data.columns:
        return np.empty(0, np.uint64)
    hashes, counts = np.unique(node_data.columns[_CATEGORY].values, return_counts=True)
    return hashes[np.argsort(-counts, kind="stable")[:_MOST_CATEGORIES]]
