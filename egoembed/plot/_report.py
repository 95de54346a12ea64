"""One self-contained HTML page about a collection."""

import base64
from collections.abc import Callable, Sequence
from importlib import resources
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from .. import __version__
from .._analysis.evaluate import metadata_column, score_table
from .._analysis.nearest import nearest_table
from .._analysis.permutation import permutation_test
from .._run.stream import Tag, names_of
from .._support.checks import Array
from .._support.errors import EgoEmbedError
from .._support.notices import captured, relay
from ._curves import precision_recall
from ._maps import distance_heatmap, distance_map
from ._style import new_figure, render


def _picture(draw: Callable[..., Any], size: tuple[float, float], *args: Any, **options: Any) -> str:
    figure = new_figure(*size)
    draw(*args, ax=figure.subplots(), **options)
    return base64.b64encode(render(figure)).decode()


def report_page(tags: Sequence[Tag], matrix: Array, metric: str, notes: Sequence[str]) -> str:
    """Return the page. All text from users is escaped, and the page loads and runs nothing."""
    if len(tags) < 2:
        raise EgoEmbedError("a report needs at least two graphs. Give more files.")
    names, page = names_of(tags), dict[str, Any]()
    with captured() as notices:
        labels, problem = None, None
        try:
            labels = metadata_column(tags, "label")
            if labels:
                groups = metadata_column(tags, "group")
                scores, curves = score_table([(metric, matrix)], tags, labels, groups)
                page["scores"] = scores.reset_index()
                page["test"] = permutation_test(matrix, labels, metric="precomputed", groups=groups, random_state=0)
                page["curve"] = _picture(precision_recall, (7, 4.4), curves)
        except EgoEmbedError as error:
            problem = f"The labels were not scored: {error}"
    relay(notices)
    facts = {"label": labels} if labels else {}
    graphs = pd.DataFrame(
        {"graph": names, **facts, "nodes": [t.n_nodes for t in tags], "edges": [t.n_edges for t in tags]}
    )
    outliers = graphs.assign(**{"mean distance": matrix.sum(axis=1) / (len(tags) - 1)})
    template = resources.files(__package__).joinpath("report.html.jinja").read_text("utf-8")
    return (
        jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
        .from_string(template)
        .render(
            page,
            count=len(tags),
            metric=metric,
            version=__version__,
            notes=[*notes, *(each.text for each in notices), *([problem] if problem else [])],
            map=_picture(distance_map, (8, 5.4), matrix, labels, names=names),
            heatmap=_picture(distance_heatmap, (8, 7.6), matrix, labels, names=names),
            outliers=outliers.iloc[np.argsort(-outliers["mean distance"].to_numpy(), kind="stable")[:10]],
            neighbours=pd.concat([graphs, nearest_table(matrix, names, 3).reset_index(drop=True)], axis=1),
        )
    )
