"""The experiments in Piccardi's tables, and our scores beside the AUPR that he reports."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._scores.pairs import pair_average_precision
from .._support.checks import Array
from ..datasets._testbed import Recipe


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


COLUMNS = ["table", "metric", "column", "aupr", "paper", "gap"]


def design(plan: list[Recipe]) -> tuple[Array, Array, Array]:
    """Each graph's model, size and density."""
    model, size, density = (np.array([recipe[i] for recipe in plan]) for i in range(3))
    return model, size, density


def scores(metric: str, matrix: Array, plan: list[Recipe]) -> Iterator[list[object]]:
    """A row for each experiment that the plan has pairs of one model for."""
    model, size, density = design(plan)
    for experiment in EXPERIMENTS:
        chosen = np.isin(model, experiment.models or model)
        chosen &= (size == (experiment.size or size)) & (density == (experiment.density or density))
        if chosen.sum() > len(set(model[chosen])) and (
            plan[-1].replication or not experiment.matched
        ):
            within = np.column_stack([size, density])[chosen] if experiment.matched else None
            ours = pair_average_precision(
                matrix[np.ix_(chosen, chosen)], model[chosen], within=within
            )
            paper = experiment.published.get(
                "portrait" if metric.startswith("portrait") else metric, np.nan
            )
            yield [experiment.table, metric, experiment.column, ours, paper, ours - paper]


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
