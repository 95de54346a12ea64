"""The graphs of a study, measured once as a classifier or a regressor asks."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._collections.labels import encode
from ..._collections.named_columns import GraphNames
from ..._collections.stream import RunOptions, given_names
from ..._graph.policy import Uses
from ..._graph.typed_columns import as_keys
from ..._support.checks import Array, choice
from ..._support.errors import EgoEmbedError
from ..._support.notices import report_ignored
from .confounds import Confounds, read_covariates
from .measurements import VIEWS, Measurements, check_attributes, measure
from .model import Training
from .view import AttributeNames


class Study(NamedTuple):
    """Measured graphs with their covariates. `units` number the graphs that stay together."""

    measured: Measurements
    units: Array
    covariates: pd.DataFrame
    is_automatic: bool

    @classmethod
    def of(
        cls, estimator: Any, graphs: Any, groups: Any, also: tuple[str, ...] = (), uses: Uses = ()
    ) -> "Study":
        """Measure graphs for the estimator's views, and for the views `also`.

        Attributes that no view reads are listed as carried only if `uses` asks for them.
        """
        attributes = AttributeNames(
            *(as_keys(getattr(estimator, name)) for name in AttributeNames._fields)
        )
        views = offered_views(estimator)
        used = attributes.read_by(VIEWS[name] for name in views)
        report_ignored(
            [name for name in attributes.given() if name not in used.given()], "these views"
        )
        run = RunOptions.of(estimator.weight, estimator.n_jobs, estimator.progress)
        measured = measure(graphs, list(dict.fromkeys([*views, *also])), used, run, uses)
        check_attributes(measured, is_training=True)
        names = given_names(measured.infos)
        covariates = read_covariates(as_keys(estimator.covariates), names)
        return cls(measured, units_of(groups, names), covariates, _is_automatic(estimator.views))

    @property
    def names(self) -> GraphNames:
        """The graphs' names, for matching labels."""
        return given_names(self.measured.infos)

    @property
    def has_groups(self) -> bool:
        """Whether any graphs stay together."""
        return bool(self.units.max() + 1 < len(self.units))

    @property
    def has_covariates(self) -> bool:
        """Whether anything is to be taken out."""
        return len(self.covariates.columns) > 0

    def grouped(self, groups: Any) -> "Study":
        """The same graphs in these groups."""
        return self._replace(units=units_of(groups, self.names))

    def take(self, positions: Array) -> "Study":
        """Some of the graphs."""
        return Study(
            self.measured.take(positions),
            self.units[positions],
            self.covariates.iloc[positions],
            self.is_automatic,
        )

    def training(self) -> tuple[Training, Confounds | None]:
        """Fit the views and the coding of the covariates to these graphs."""
        if not self.has_covariates:
            return Training(self.measured, self.units, None, self.is_automatic), None
        confounds = Confounds(self.covariates)
        columns = confounds.columns(self.covariates)
        return Training(self.measured, self.units, columns, self.is_automatic), confounds


def units_of(groups: Any, names: GraphNames) -> Array:
    """The number of each graph's group. Without groups, each graph is one."""
    if groups is None:
        return np.arange(len(names))
    units, _ = encode(groups, names, "groups")
    return units


def _is_automatic(views: Any) -> bool:
    return isinstance(views, str) and views.lower() == "auto"


def offered_views(estimator: Any) -> list[str]:
    """The views among which an estimator chooses."""
    possible = [
        name
        for name, view in VIEWS.items()
        if not view.needs or any(as_keys(getattr(estimator, argument)) for argument in view.needs)
    ]
    if _is_automatic(estimator.views):
        return possible
    listed = [estimator.views] if isinstance(estimator.views, str) else estimator.views
    asked = {choice("view", name, VIEWS) for name in listed}
    if not asked:
        raise EgoEmbedError("there are no views. Name at least one view, or give views='auto'.")
    for name in asked.difference(possible):
        raise EgoEmbedError(f"for the view {name!r}, give {' or '.join(VIEWS[name].needs)}.")
    return [name for name in VIEWS if name in asked]
