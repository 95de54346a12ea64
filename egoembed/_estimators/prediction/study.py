"""The graphs of a study, measured once, with its covariates and the folds of a model."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import huber
from sklearn.linear_model import Ridge

from ..._collections.design import Design, Groups, canonical_order, covariate_values
from ..._collections.labels import name_graphs
from ..._collections.many import GraphNames
from ..._collections.stream import RunOptions, whole_batch
from ..._graph.batch import Batch
from ..._graph.data import as_keys, columns_called
from ..._graph.policy import EVERY_USE
from ..._support.checks import Array, choice
from ..._support.errors import EgoEmbedError, listing, notice, report_ignored, show
from .measurements import VIEWS, Measurements, check_attributes, measure
from .model import MOST_EXACT, Targets, Training, ViewModel, check_targets, combined, refuse_columns
from .views import AttributeNames

_GRAPHS_FOR_A_CURVE = 10
_STRAIGHT_BEYOND = 2  # deviations, so that one extreme value does not decide the curve


class Confounds:
    """How the training graphs' covariates become centred columns of about unit size.

    If `curved`, and the graphs are enough, each quantity also gives its square.
    """

    def __init__(self, training: pd.DataFrame, curved: bool = True) -> None:
        self.shares: dict[Hashable, pd.Series] = {}  # of each category
        self.scales: dict[Hashable, tuple[float, float]] = {}  # each quantity's mean and deviation
        self.titles = list(training)
        for title, values in training.items():
            if isinstance(values.dtype, pd.CategoricalDtype):
                self.shares[title] = values.astype(object).value_counts(normalize=True, sort=False)
            else:
                self.scales[title] = values.mean(), values.std(ddof=0) or np.inf
        self.is_curved = curved and len(training) >= _GRAPHS_FOR_A_CURVE * len(self.scales)

    def of_new_graphs(self, names: GraphNames) -> Array:
        """The columns of graphs whose covariates have the kinds that they had in training."""
        columns = {}
        for title in self.titles:
            given = names.column(title, "covariates")
            if title in self.shares:
                given = given.astype("category")
            columns[title] = covariate_values(str(title), given, names)
            if title in self.scales and isinstance(columns[title].dtype, pd.CategoricalDtype):
                raise EgoEmbedError(
                    f"the covariate {show(title)} held numbers in training, but "
                    f"{name_graphs([0], names)} has {show(given.iloc[0])}. Give it a number."
                )
        return self.columns(pd.DataFrame(columns))

    def columns(self, covariates: pd.DataFrame) -> Array:
        """A category that was not seen in training counts as the average of those that were."""
        parts = [np.empty((len(covariates), 0))]
        for title, (mean, deviation) in self.scales.items():
            parts.append((covariates[[title]].to_numpy(float) - mean) / deviation)
            if self.is_curved:
                parts.append(huber(_STRAIGHT_BEYOND, parts[-1]) - 0.5)
        for title, shares in self.shares.items():
            codes = shares.index.get_indexer(covariates[title].astype(object))
            centred = np.eye(len(shares))[codes] - shares.to_numpy()
            centred[codes < 0] = 0
            parts.append(centred)
            if (codes < 0).any():
                notice(
                    "doubtful covariate",
                    f"the {title} {listing(covariates[title][codes < 0].unique(), 4)} was not "
                    "seen in training, so its own effect cannot be taken out of these "
                    "predictions.",
                    subject=("unseen", title),
                )
        return np.hstack(parts)


_COVARIATE_PENALTY = 1e-3


class Study(NamedTuple):
    """Measured graphs with their design, and the `views` among which a model chooses."""

    measured: Measurements
    design: Design
    views: list[str]
    is_automatic: bool

    @classmethod
    def of(
        cls,
        estimator: Any,
        graphs: Any,
        y: Any,
        groups: Groups,
        continuous: bool | str,
        *,
        also: tuple[str, ...] = (),
        strict: bool = False,
    ) -> "Study":
        """Measure graphs for the estimator's views, and for the views `also`."""
        refuse_columns(y)
        run = RunOptions.of(estimator.weight, estimator.n_jobs, estimator.progress)
        run = run.with_fingerprints()
        is_automatic = isinstance(estimator.views, str) and estimator.views.lower() == "auto"
        asked = [getattr(estimator, name) for name in AttributeNames._fields]
        attributes = AttributeNames(*map(as_keys, asked))
        if is_automatic and all(names is None for names in asked):
            graphs = whole_batch(graphs, run, EVERY_USE)
            attributes = _standard_attributes(graphs)
        views = _offered_views(VIEWS if is_automatic else estimator.views, attributes, is_automatic)
        used = attributes.read_by(VIEWS[name] for name in views)
        idle = [name for name in attributes.given() if name not in used.given()]
        report_ignored(idle, "these views")
        measured = measure(graphs, list(dict.fromkeys([*views, *also])), used, run)
        check_attributes(measured, is_training=True)
        design = Design.of(
            GraphNames(measured.infos),
            y,
            covariates=list(as_keys(estimator.covariates)),
            groups=groups,
            continuous=continuous,
            strict=strict,
        )
        check_targets(design)
        return cls(measured, design, views, is_automatic)

    @property
    def names(self) -> GraphNames:
        """The graphs' names, for matching labels."""
        return GraphNames(self.measured.infos)

    def take(self, positions: Array) -> "Study":
        """Some of the graphs."""
        measured = self.measured.take(positions)
        return self._replace(measured=measured, design=self.design.take(positions))

    def in_canonical_order(self, positions: Array) -> Array:
        """Sort positions by their graphs' content, so that a model's samples ignore their order."""
        names = GraphNames(self.measured.infos.take(positions))
        return positions[canonical_order(names, self.design.values[positions])]

    def training(self) -> tuple[Training, Confounds | None]:
        """Fit the views and the coding of the covariates to these graphs."""
        measured = self.measured.only(self.views)
        units = self.design.validation_units()
        if self.design.covariates.empty:
            return Training(measured, units, None, self.is_automatic), None
        confounds = Confounds(self.design.covariates)
        columns = confounds.columns(self.design.covariates)
        return Training(measured, units, columns, self.is_automatic), confounds


def _standard_attributes(batch: Batch) -> AttributeNames:
    """The attributes of a TU dataset, or PyTorch Geometric's x. Others could hold the answer."""
    nodes = batch.node_data.columns
    if all(metadata.get("format") == "TU dataset" for metadata in batch.metadata):
        places = [
            (key, on) for key in ("label", "attributes") for on in (nodes, batch.edge_data.columns)
        ]
        return AttributeNames(*((key,) if key in on else () for key, on in places))
    features = [] if "x" in nodes else [nodes[name].values for name in columns_called("x", nodes)]
    if not features or any(values.dtype == object for values in features):
        return AttributeNames()
    if any((values % 1).any() for values in features):
        return AttributeNames(node_values=("x",))
    return AttributeNames(node_labels=("x",), node_values=("x",))


def _offered_views(asked: Any, attributes: AttributeNames, is_automatic: bool) -> list[str]:
    """The views among which a model chooses. One that lacks its attributes cannot be asked for."""
    names = {choice("view", name, VIEWS) for name in ([asked] if isinstance(asked, str) else asked)}
    if not names:
        raise EgoEmbedError("there are no views. Name at least one view, or give views='auto'.")
    given = set(attributes.given())
    lacking = [name for name in names if VIEWS[name].needs and given.isdisjoint(VIEWS[name].needs)]
    if lacking and not is_automatic:
        needs = " or ".join(VIEWS[lacking[0]].needs)
        raise EgoEmbedError(f"for the view {lacking[0]!r}, give {needs}.")
    return [name for name in VIEWS if name in names and name not in lacking]


class Fold:
    """The fitted views of the training graphs, and the test graphs as those views see them.

    It is prepared once, for all views that were measured, and then fitted to any targets of the
    graphs at the positions `train`.
    """

    def __init__(self, study: Study, train: Array, test: Array) -> None:
        self.train = study.in_canonical_order(train)
        every_view = study._replace(views=list(study.measured.by_view))
        self._training, confounds = every_view.take(self.train).training()
        held_out = study.take(test)
        self._rows = {
            name: view.rows(held_out.measured.by_view[name])
            for name, view in self._training.views.items()
        }
        self._covariates = (
            None if confounds is None else confounds.columns(held_out.design.covariates)
        )
        self._kernels: dict[str, Array] = {}
        self._is_exact = len(train) <= MOST_EXACT

    def scores(self, views: Sequence[str], targets: Targets) -> Array:
        """Fit a model that chooses among some views, and return the test graphs' scores."""
        model = ViewModel(self._training, targets, views)
        if not self._is_exact:
            return model.adjusted(model.scores_of_rows(self._rows), self._covariates)
        for name in model.views.keys() - self._kernels.keys():
            self._kernels[name] = model.views[name].kernel(self._rows[name], model.rows[name])
        scores = combined(self._kernels, list(model.views)) @ model.coefficients
        return model.adjusted(scores, self._covariates)

    def scores_by_covariates(self, targets: Targets) -> Array:
        """Fit a linear model of the covariates alone, and return the test graphs' scores."""
        ridge = Ridge(_COVARIATE_PENALTY).fit(
            self._training.covariates, targets.values, targets.weights
        )
        return ridge.predict(self._covariates).reshape(-1, targets.values.shape[1])
