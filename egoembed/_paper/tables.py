"""Our scores beside the published ones."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._scores.pairs import pair_average_precision
from .._support.checks import Array
from ..datasets._testbed import Recipe
from .published import EXPERIMENTS, TITLES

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
