"""Putting the parts of a report together. All text from users is escaped."""

from importlib import resources
from typing import Any, NamedTuple

import jinja2
import pandas as pd

from ... import __version__
from ..._estimators.typology import sizes_of
from ..._search.nearest import nearest_table
from ..._support.errors import printable
from ...plot._maps import dendrogram, distance_heatmap
from .labelled import LabelParts
from .methods import methods
from .pictures import Map, picture
from .unlabelled import Survey

_LISTED_NEIGHBOURS = 3


class _Point(NamedTuple):
    """A graph on the map, with what the pointer shows of it."""

    title: str
    left: float
    top: float


def page_text(survey: Survey, labelled: LabelParts | None, notes: list[str]) -> str:
    """The whole page as HTML."""
    compared = survey.compared
    names = survey.names
    types = survey.typology.labels
    labels = None if labelled is None else labelled.labels
    classes = labels if labelled is not None and labelled.are_classes else None
    type_names = None
    if survey.typology.n_types > 1:
        type_names = pd.Categorical.from_codes(types, [f"type {n}" for n in range(types.max() + 1)])
    colours: Any = labels
    coloured_by = "label"
    if labels is None:
        colours = type_names
        coloured_by = "" if type_names is None else "type"
    marks = type_names if classes is None else classes
    graph_map = Map.of(compared.matrix, colours, names, compared.infos)
    table = _graph_table(survey, labels)
    neighbours = nearest_table(compared.matrix, names, _LISTED_NEIGHBOURS).reset_index(drop=True)

    findings = [survey.type_finding(), survey.outlier_finding()]
    if labelled is not None:
        findings += labelled.findings(types)
        notes = notes + labelled.problems
    if graph_map.cautions:
        findings.append("The graphs differ much in size or density, which the map follows.")

    return _rendered(
        count=len(compared),
        metric=compared.metric,
        is_automatic=compared.is_automatic,
        version=__version__,
        findings=findings,
        notes=notes,
        types=survey.types(classes),
        n_neighbors=survey.oddness.n_neighbors,
        outliers=survey.outliers(table),
        map=graph_map,
        coloured_by=coloured_by,
        points=list(map(_Point, _titles(names, colours), graph_map.lefts, graph_map.tops)),
        labelled=labelled,
        tree=picture(dendrogram, (8, 4.8), compared.matrix, marks, names=names),
        heatmap=picture(distance_heatmap, (8, 7.2), compared.matrix, marks, names=names),
        neighbours=pd.concat([table, neighbours], axis=1),
        methods=methods(survey, labelled),
    )


def _titles(names: list[Any], colours: Any) -> list[str]:
    if colours is None:
        return list(map(str, names))
    return [f"{name} ({colour})" for name, colour in zip(names, colours, strict=True)]


def _graph_table(survey: Survey, labels: list[Any] | None) -> pd.DataFrame:
    table = pd.DataFrame({"graph": survey.names})
    if labels is not None:
        table["label"] = labels
    if survey.typology.n_types > 1:
        table["type"] = survey.typology.labels
    if survey.compared.infos:
        table[["nodes", "edges"]] = sizes_of(survey.compared.infos)
    return table


def _rendered(**parts: Any) -> str:
    template = resources.files(__package__).joinpath("page.html.jinja").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return printable(environment.from_string(template).render(parts))
