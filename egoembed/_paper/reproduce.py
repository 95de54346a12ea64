"""The reproduction of the paper: its testbed's matrices, kept on disk, its tables and figures."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import groupby, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from .. import __version__
from .._collections.stream import RunOptions
from .._distances.base import Distance, FromFeatures
from .._distances.ego.distance import EGO_METRICS, Ego
from .._distances.euclidean import mirror
from .._distances.matrix import distance_matrix
from .._distances.summaries import Summaries, Summary
from .._distances.table import DISTANCES, resolve
from .._features.egonets import MEANINGS, NodeFeatures, measure
from .._features.nodes import egonet_features
from .._graph.core import WeightedGraph, csr_of
from .._scores.pairs import pair_average_precision, pair_precision_recall_curve
from .._support.archive import load_archive, save_archive
from .._support.checks import Array, choice, whole_number
from .._support.errors import EgoEmbedError, notice
from .._support.files import atomic, write_csv
from .._support.parallel import parallel_map
from ..datasets import MODELS
from ..datasets._models import DENSITIES, SIZES, Recipe, recipes
from ..plot import feature_distributions, precision_recall
from ..plot._style import legend, new_figure, point_style, save


class Experiment(NamedTuple):
    """One column of a table: which graphs take part, and which of their pairs count."""

    table: str
    column: str
    published: dict[str, float]
    models: tuple[str, ...] | None = None
    matched: bool = False
    size: int | None = None
    density: float | None = None


_ALL = (
    "d",
    "c",
    "p",
    "sum",
    "cp",
    "dc",
    "dp",
    "dcp",
    "clustering",
    "spectral-w",
    "spectral-l",
    "wd",
    "portrait",
)
_MAIN = ("sum", "cp", "dc", "dp", "dcp", "clustering", "wd", "portrait")
_FEW = ("sum", "dcp", "clustering", "wd", "portrait")
HOMOGENEOUS = ("ER-U", "ER-R", "ER-D", "GEO-U", "GEO-R", "GEO-D")
HETEROGENEOUS = ("BA-U", "BA-R", "BA-D", "YJBT", "AK-R", "AK-E")
_U, _R, _D = (tuple(f"{family}-{weights}" for family in ("ER", "BA", "GEO")) for weights in "URD")


def _aupr(metrics: tuple[str, ...], *thousandths: int) -> dict[str, float]:
    """The paper's AUPR for each metric, from its figures in thousandths."""
    return {metric: value / 1000 for metric, value in zip(metrics, thousandths, strict=True)}


TITLES = {
    "table1": "Table 1: all twelve models",
    "table2": "Table 2: models by degree distribution",
    "table3": "Table 3: models by weighting, sizes and densities mixed",
    "supplement": "Supplement: one size or one density at a time",
}
EXPERIMENTS = [
    Experiment(
        "table1",
        "mixed",
        _aupr(_ALL, 352, 210, 265, 471, 370, 503, 410, 536, 223, 224, 195, 219, 334),
    ),
    Experiment(
        "table1",
        "matched",
        _aupr(_ALL, 494, 440, 672, 814, 864, 745, 696, 826, 527, 679, 568, 729, 794),
        None,
        True,
    ),
    Experiment(
        "table2",
        "homogeneous mixed",
        _aupr(_MAIN, 680, 632, 628, 547, 749, 456, 360, 547),
        HOMOGENEOUS,
    ),
    Experiment(
        "table2",
        "homogeneous matched",
        _aupr(_MAIN, 949, 980, 876, 723, 935, 679, 876, 999),
        HOMOGENEOUS,
        True,
    ),
    Experiment(
        "table2",
        "heterogeneous mixed",
        _aupr(_MAIN, 470, 340, 540, 365, 445, 386, 278, 516),
        HETEROGENEOUS,
    ),
    Experiment(
        "table2",
        "heterogeneous matched",
        _aupr(_MAIN, 845, 802, 816, 774, 843, 674, 677, 611),
        HETEROGENEOUS,
        True,
    ),
    Experiment("table3", "uniform", _aupr(_MAIN, 993, 827, 999, 993, 999, 774, 581, 515), _U),
    Experiment(
        "table3", "random", _aupr(_MAIN, 639, 559, 631, 664, 683, 550, 408, 348), (*_R, "AK-R")
    ),
    Experiment(
        "table3", "degree", _aupr(_MAIN, 686, 643, 669, 704, 730, 463, 567, 544), (*_D, "YJBT")
    ),
    Experiment("table3", "random without AK-R", _aupr(("sum", "dcp"), 993, 999), _R),
    Experiment("table3", "degree without YJBT", {}, _D),
    Experiment("supplement", "N=1000", _aupr(_FEW, 510, 567, 233, 300, 408), size=1000),
    Experiment("supplement", "N=2000", _aupr(_FEW, 544, 602, 246, 340, 468), size=2000),
    Experiment("supplement", "N=4000", _aupr(_FEW, 554, 606, 273, 356, 506), size=4000),
    Experiment("supplement", "density 0.004", _aupr(_FEW, 481, 514, 309, 332, 428), density=0.004),
    Experiment("supplement", "density 0.01", _aupr(_FEW, 581, 623, 493, 370, 471), density=0.01),
    Experiment("supplement", "density 0.02", _aupr(_FEW, 691, 733, 616, 393, 505), density=0.02),
]


def scores(plan: list[Recipe], named: tuple[str, Array]) -> pd.DataFrame:
    """For a metric's name and matrix, a row for each experiment that has pairs of one model."""
    metric, matrix = named
    model, size, density, replication, _ = map(np.array, zip(*plan, strict=True))
    in_paper = "portrait" if metric.startswith("portrait") else metric
    rows = []
    for experiment in EXPERIMENTS:
        chosen = np.isin(model, experiment.models or model)
        chosen &= (size == (experiment.size or size)) & (density == (experiment.density or density))
        if chosen.sum() > len(set(model[chosen])) and (replication.any() or not experiment.matched):
            within = np.column_stack([size, density])[chosen] if experiment.matched else None
            ours = pair_average_precision(
                matrix[np.ix_(chosen, chosen)], model[chosen], within=within
            )
            paper = experiment.published.get(in_paper, np.nan)
            rows.append([experiment.table, metric, experiment.column, ours, paper, ours - paper])
    return pd.DataFrame(rows, columns=["table", "metric", "column", "aupr", "paper", "gap"])


def as_text(results: pd.DataFrame) -> str:
    """The tables, each cell as 'ours (paper, gap)'."""
    parts = ["Pair AUPR: ours (the paper's, and the gap)."]
    for table, rows in results.groupby("table", sort=False):
        cells = [
            f"{row.aupr:.3f}"
            + ("" if np.isnan(row.paper) else f" ({row.paper:.3f}, {row.gap:+.3f})")
            for row in rows.itertuples()
        ]
        wide = rows.assign(cell=cells).pivot(index="metric", columns="column", values="cell")
        wide = wide.loc[rows["metric"].unique(), rows["column"].unique()].rename_axis(
            index=None, columns=None
        )
        padded = wide.apply(
            lambda column: column.str.ljust(max(len(column.name), column.str.len().max()) + 1)
        )
        text = "\n".join(line.rstrip() for line in padded.to_string(justify="left").split("\n"))
        parts.append(f"{TITLES[str(table)]}\n{text}")
    return "\n\n".join(parts) + "\n"


DEFAULT_METRICS = (*EGO_METRICS, "clustering")
DELTAS = (0.2, 0.1, 0.05, 0.02, 0.01, 0.005)
_NOT_DRAWN = ("d", "c", "p", "cp", "dc", "dp")  # as in the paper, unless nothing else was run


def _distances(metrics: Sequence[str], plan: list[Recipe]) -> dict[str, Distance]:
    """Check every metric against the plan's sizes before any work."""
    chosen = {}
    sizes = np.array([recipe.size for recipe in plan])
    for name in (choice("metric", metric, DISTANCES) for metric in metrics):
        try:
            resolve(name).check_sizes(sizes)
        except EgoEmbedError:
            if f"{name}-sketch" not in DISTANCES:
                raise
            text = (
                f"this testbed is too large for the exact {name}; its row is the approximation "
                f"{name}-sketch."
            )
            notice("approximation", text, subject=name)
            name += "-sketch"
        chosen[name] = resolve(name)
        chosen[name].check_sizes(sizes)
    return chosen


def reproduce(
    folder: Path,
    run: RunOptions,
    metrics: Sequence[str],
    sizes: Sequence[int],
    densities: Sequence[float],
    replications: int,
    seed: int,
    sweep: bool,
) -> str:
    """Write the tables and figures into `folder`, and return the tables as text.

    Empty choices are the paper's.
    """
    plan = recipes(
        sizes or SIZES, densities or DENSITIES, replications, whole_number("seed", seed, 0)
    )
    if len(plan) == len(MODELS):
        raise EgoEmbedError("one graph of each model makes no pair. Raise --replications.")
    distances = _distances(metrics or DEFAULT_METRICS, plan)
    examples, caption = _examples(plan)
    try:
        (folder / "checkpoints").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise EgoEmbedError(
            f"cannot create {folder}: {error.strerror}. Choose another --output."
        ) from error
    bed = Testbed(plan, folder / "checkpoints", run)
    matrices = {name: bed.matrix(name, distance) for name, distance in distances.items()}
    parts = parallel_map(
        partial(scores, plan),
        matrices.items(),
        n_jobs=run.n_jobs,
        progress=run.bar("Scores"),
        total=len(matrices),
    )
    results = pd.concat(parts)
    text = as_text(results)
    model, size, density, _, _ = map(np.array, zip(*plan, strict=True))
    if (set(size), set(density), replications) != (set(SIZES), set(DENSITIES), 10):
        text += "\nThis testbed is not the paper's whole one, so the gaps are only a guide.\n"
    with atomic(folder / "tables.txt") as stream:
        stream.write(text.encode())
    for table in TITLES:
        write_csv(
            results[results["table"] == table].drop(columns="table"),
            folder / f"{table}.csv",
            index=False,
        )

    # For each pairing, what two graphs must share to count as a pair.
    pairings: dict[str, Array | None] = {"mixed": None}
    if replications > 1:
        pairings["matched"] = np.column_stack([size, density])
    drawn = {name: matrices[name] for name in matrices if name not in _NOT_DRAWN} or matrices
    save(precision_recall_figure(drawn, model, pairings), folder / "precision_recall.png")
    save(degree_figure(examples, caption), folder / "degree_distributions.png")
    save(feature_figure(examples, caption), folder / "feature_distributions.png")
    if sweep:
        swept = []
        names = [name for name in distances if name in EGO_METRICS] or ["dcp"]
        for name, delta in product(names, DELTAS):
            score = partial(pair_average_precision, bed.matrix(name, Ego(name, delta)), model)
            swept.append([name, delta, *(score(within=within) for within in pairings.values())])
        by_delta = pd.DataFrame(swept, columns=["metric", "delta", *pairings])
        write_csv(by_delta, folder / "delta.csv", index=False)
        save(delta_figure(by_delta), folder / "delta.png")
    return text


def _examples(plan: list[Recipe]) -> tuple[dict[str, WeightedGraph], str]:
    """One graph of each model, as near as the plan comes to N = 1000 and density 0.01."""
    near = min(plan, key=lambda recipe: (abs(recipe.size - 1000), abs(recipe.density - 0.01)))
    graphs = {recipe.model: recipe.build() for recipe in plan if recipe[1:] == near[1:]}
    return graphs, f"N = {near.size}, density {near.density:g}"


_KIND = "checkpoint"
_VERSION = 1
_STRIPE = 64  # rows of a slow matrix between checkpoints


def _node_features(graph: WeightedGraph) -> Summary:
    """A graph's d, c and p, as a summary that a checkpoint can hold."""
    return {"features": measure(csr_of(graph)).features()}


def _summarize_cell(
    summarize: Callable[[WeightedGraph], Summary], cell: list[Recipe]
) -> dict[str, Array]:
    """Draw the graphs of some recipes, and return their summaries as arrays to save."""
    return Summaries.pack(summarize(recipe.build()) for recipe in cell).to_arrays()


@dataclass
class Testbed:
    """The graphs of a plan, drawn when needed and never all held.

    A checkpoint's name is a hash of all that decides it, so runs with other settings can share a
    folder.
    """

    plan: list[Recipe]
    folder: Path
    run: RunOptions

    def _path(self, *key: Any) -> Path:
        """The file of the checkpoint that these values decide."""
        digest = hashlib.sha256(repr((__version__, key)).encode()).hexdigest()
        return self.folder / f"{digest[:24]}.npz"

    def _cells(self, key: Any) -> dict[Path, list[Recipe]]:
        """The recipes of each model, size and density, by the file for their summaries."""
        cells = (list(cell) for _, cell in groupby(self.plan, key=lambda recipe: recipe[:3]))
        return {self._path(key, cell): cell for cell in cells}

    def _summaries(
        self, key: Any, title: str, summarize: Callable[[WeightedGraph], Summary]
    ) -> Summaries:
        """Every graph's summary. `key` stands for the function, and `title` names its progress."""

        def work(cells: list[list[Recipe]]) -> Iterator[dict[str, Array]]:
            return parallel_map(
                partial(_summarize_cell, summarize),
                cells,
                n_jobs=self.run.n_jobs,
                progress=self.run.bar(title),
                total=len(cells),
            )

        return Summaries.joined(map(Summaries.from_arrays, _resumed(work, self._cells(key))))

    @cached_property
    def features(self) -> NodeFeatures:
        """The features d, c and p of all graphs."""
        summaries = self._summaries("dcp", "Features", _node_features)
        return NodeFeatures.joined([each["features"].reshape(3, -1) for each in summaries])

    def matrix(self, name: str, distance: Distance) -> Array:
        """All distances. Those that follow from the node features take seconds and are not kept."""
        if isinstance(distance, FromFeatures):
            return distance_matrix(distance, distance.from_features(self.features), None, self.run)
        key = type(distance).__name__, distance.get_params()
        summaries = cache(partial(self._summaries, key, name, distance.summarize))

        def stripe(top: int) -> dict[str, Array]:
            later = summaries().take(slice(top, None))
            return {"rows": distance_matrix(distance, later.take(slice(_STRIPE)), later, self.run)}

        matrix = np.zeros((len(self.plan),) * 2)
        tops = {self._path(key, self.plan, top): top for top in range(0, len(matrix), _STRIPE)}
        for top, arrays in zip(tops.values(), _resumed(partial(map, stripe), tops), strict=True):
            matrix[top : top + _STRIPE, top:] = arrays["rows"]
        for path in self._cells(key):  # The summaries are large, and no longer needed.
            path.unlink(missing_ok=True)
        return mirror(matrix)


def _resumed(
    work: Callable[[list[Any]], Iterator[dict[str, Array]]], tasks: dict[Path, Any]
) -> Iterator[dict[str, Array]]:
    """Each task's arrays, from its checkpoint. `work` first does those that lack a sound one."""
    missing = {}
    for path, task in tasks.items():
        try:
            load_archive(path, _KIND, _VERSION)
        except EgoEmbedError:
            missing[path] = task
    for path, arrays in zip(missing, work(list(missing.values())), strict=True):
        save_archive(path, _KIND, _VERSION, {}, arrays, {}, overwrite=True)
    return (load_archive(path, _KIND, _VERSION)[1] for path in tasks)


_FAMILIES = {"degree-homogeneous": HOMOGENEOUS, "degree-heterogeneous": HETEROGENEOUS}
PAIRINGS = {"mixed": "Sizes and densities mixed", "matched": "Same size and density"}


def precision_recall_figure(
    matrices: dict[str, Array], model: Array, pairings: dict[str, Array | None]
) -> Figure:
    """Each metric's curve of finding the pairs of one model, in a panel for each pairing."""
    figure = new_figure(13, 4.6)
    for ax, pairing in zip(
        figure.subplots(1, len(pairings), squeeze=False)[0], pairings, strict=True
    ):
        curve = partial(pair_precision_recall_curve, labels=model, within=pairings[pairing])
        curves = {name: curve(matrix) for name, matrix in matrices.items()}
        precision_recall(curves, ax=ax).set_title(PAIRINGS[pairing])
    return figure


def degree_figure(examples: dict[str, WeightedGraph], caption: str) -> Figure:
    """Degree distributions of one graph of each model."""
    figure = new_figure(10, 4)
    for ax, (family, models) in zip(figure.subplots(1, 2), _FAMILIES.items(), strict=True):
        lines = []
        for i, model in enumerate(models):
            degrees, counts = np.unique(csr_of(examples[model]).degrees(), return_counts=True)
            lines += ax.plot(
                degrees, counts / counts.sum(), linestyle="", fillstyle="none", **point_style(i)
            )
        legend(ax, lines, models)
        scale = "log" if models is HETEROGENEOUS else "linear"
        ax.set(
            title=f"{family}, {caption}",
            xlabel="degree",
            ylabel="share of nodes",
            xscale=scale,
            yscale=scale,
        )
    return figure


def feature_figure(examples: dict[str, WeightedGraph], caption: str) -> Figure:
    """The c.d.f.s of d, c and p of one graph of each model."""
    figure = new_figure(13, 7)
    figure.suptitle(f"Egonet features, {caption}")
    for row, (family, models) in zip(figure.subplots(2, 3), _FAMILIES.items(), strict=True):
        tables = {model: egonet_features(examples[model]) for model in models}
        for ax, feature in zip(row, MEANINGS, strict=True):
            feature_distributions(tables, feature, ax=ax).set_title(family, fontsize="medium")
            if models is HETEROGENEOUS and feature != "p":
                ax.set(xscale="log", xlim=(1e-4, 1))
                ax.minorticks_off()
    return figure


def delta_figure(table: pd.DataFrame) -> Figure:
    """AUPR against the bin width."""
    figure = new_figure(11, 4.2)
    pairings = {pairing: title for pairing, title in PAIRINGS.items() if pairing in table}
    for ax, (pairing, title) in zip(
        figure.subplots(1, len(pairings), squeeze=False)[0], pairings.items(), strict=True
    ):
        groups = dict(list(table.groupby("metric", sort=False)))
        lines = [
            ax.plot(rows["delta"], rows[pairing], **point_style(i))[0]
            for i, rows in enumerate(groups.values())
        ]
        ax.set(title=title, xlabel="bin width Δ", ylabel="pair AUPR", xscale="log", ylim=(0, 1))
        ax.set_xticks(table["delta"].unique(), [f"{delta:g}" for delta in table["delta"].unique()])
        ax.xaxis.set_minor_formatter(NullFormatter())
    legend(ax, lines, groups, outside=True)
    return figure
