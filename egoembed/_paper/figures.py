"""The paper's figures."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from .._features.egonets import MEANINGS
from .._features.node_tables import egonet_features
from .._graph.core import WeightedGraph, csr_of
from .._scores.pairs import PairCurve
from ..plot import feature_distributions, precision_recall
from ..plot._style import legend, new_figure, point_style
from .tables import HETEROGENEOUS, HOMOGENEOUS

_FAMILIES = {"degree-homogeneous": HOMOGENEOUS, "degree-heterogeneous": HETEROGENEOUS}
PAIRINGS = {"mixed": "Sizes and densities mixed", "matched": "Same size and density"}


def precision_recall_figure(curves: dict[str, dict[str, PairCurve]]) -> Figure:
    """A panel for each pairing."""
    figure = new_figure(13, 4.6)
    for ax, pairing in zip(figure.subplots(1, len(curves), squeeze=False)[0], curves, strict=True):
        precision_recall(curves[pairing], ax=ax).set_title(PAIRINGS[pairing])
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
