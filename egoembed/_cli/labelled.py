"""Commands on labelled graphs: the user's, and the paper's testbed."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from . import options
from .options import Arguments
from .printing import draw, say, show, write_table, wrote

if TYPE_CHECKING:
    from .._estimators.prediction.predictors import ViewEstimator

_NAMING_OPTIONS = ("node_labels", "node_values", "edge_labels", "edge_values", "covariates")


@click.command()
@options.paths
@options.several(
    "--metric",
    str.lower,
    "Distances to score.  [default: the ego-distances, signature, profile, clustering]",
    "-m",
)
@options.delta
@options.labelling
@options.output("Write the scores as CSV.")
@options.plot("precision-recall curves")
@options.running
@options.reading
@options.command
def evaluate(arguments: Arguments) -> None:
    """Score distances on labelled graphs.

    Gives pair AUPR, best F1 and the nearest neighbour's balanced accuracy, beside chance and a
    baseline that knows only the numbers of nodes and edges.
    """
    from .._workflows.evaluate import DEFAULT_METRICS, named_distances, score_table, summarised

    distances = named_distances(arguments["metric"] or DEFAULT_METRICS, arguments["delta"])
    files = arguments.files()
    run = arguments.run()
    measured = summarised(files, distances, run, arguments.labels)
    infos = measured.infos
    if measured.chosen:
        say(f"Note: auto chose the metric {measured.chosen}.", err=True)
    table, curves = score_table(
        measured.matrices(run), infos, arguments.labels(infos), arguments.groups(infos)
    )
    write_table(table, arguments)
    draw(arguments, "precision_recall", (8, 4.8), curves)
    show(table, digits=3)


def _attribute(name: str, text: str) -> options.Decorator:
    return click.option(name, metavar="NAME", multiple=True, help=text)


@click.command(cls=options.Command)
@options.paths
@options.labelling
@click.option("--continuous", is_flag=True, help="The label is a quantity, not a class.")
@options.several("--covariates", str, "Columns of the labels to take out, such as site or age.")
@_attribute("--node-labels", "A node attribute that holds categories.")
@_attribute("--node-values", "A node attribute that holds numbers or vectors.")
@_attribute("--edge-labels", "An edge attribute that holds categories.")
@_attribute("--edge-values", "An edge attribute that holds numbers or vectors.")
@click.option(
    "--folds",
    type=click.IntRange(2),
    default=5,
    show_default=True,
    help="Folds of the cross-validation.",
)
@click.option(
    "--repeats",
    type=click.IntRange(1),
    default=1,
    show_default=True,
    help="How often the folds are drawn. For a score to report, take 5 or more.",
)
@click.option(
    "--permutations",
    type=click.IntRange(0),
    default=0,
    help="Relabellings for a p-value.  [default: none]",
)
@click.option(
    "--seed", type=int, default=0, show_default=True, help="Seed of the folds and relabellings."
)
@click.option(
    "--predict", metavar="PATH...", cls=options.Greedy, help="Also label these new graphs."
)
@options.output(
    "Write the predictions as CSV: those of --predict, or else the cross-validated ones."
)
@options.running
@options.reading
@options.command
def classify(arguments: Arguments) -> None:
    """Tell how well the labels can be predicted, and label new graphs.

    Gives the cross-validated balanced accuracy, or R2 for a quantity, with its interval, beside
    chance and a baseline that knows only size and total weight. A column 'group' among the labels
    keeps a subject's graphs in one fold.
    """
    from .._estimators.prediction.predictors import prediction_table
    from .._estimators.prediction.study import Study
    from .._graph.policy import USES
    from .._workflows.classify import assess, unused_attributes
    from .._workflows.cross_validate import Plan

    plan = Plan.of(*(arguments[key] for key in ("folds", "repeats", "permutations", "seed")))
    labelled = arguments.files()
    new = None
    if arguments["predict"]:  # The table of labels holds their covariates too.
        new = arguments.files(arguments["predict"], labelled=bool(arguments["covariates"]))
    model = _model(arguments)
    study = Study.of(model, labelled, None, uses=USES)
    infos = study.measured.infos
    labels = arguments.labels(infos)
    if unused := unused_attributes(study):
        say(f"Note: {unused}", err=True)
    assessment = assess(
        model, study.grouped(arguments.groups(infos)), labels, plan, arguments.run()
    )
    predictions = prediction_table(model, new) if new else assessment.predictions

    write_table(predictions, arguments)
    show(assessment.scores, digits=3)
    say(f"\n{assessment.result}")
    say(f"\nOn all graphs, the best view is {model.views_['used'].idxmax()}.")
    if assessment.confusion is not None:
        say()
        show(assessment.confusion)
    if new:
        say()
        show(predictions, digits=3)


def _model(arguments: Arguments) -> "ViewEstimator":
    from .._estimators.prediction.predictors import GraphClassifier, GraphRegressor

    run = arguments.run()
    named: dict[str, Any] = {key: list(arguments[key]) or None for key in _NAMING_OPTIONS}
    kind = GraphRegressor if arguments["continuous"] else GraphClassifier
    return kind(**named, weight=run.policy.weight, n_jobs=run.n_jobs, progress=run.progress)


@click.command()
@click.option(
    "--output", "-o", "folder", metavar="FOLDER", default="egoembed-reproduction", show_default=True
)
@options.several(
    "--metric", str.lower, "Distances to run.  [default: the eight ego-distances, clustering]", "-m"
)
@options.several("--sizes", int, "Numbers of nodes.  [default: 1000,2000,4000]")
@options.several("--densities", float, "Densities.  [default: 0.004,0.01,0.02]")
@click.option(
    "--replications", type=int, default=10, show_default=True, help="Graphs of each kind."
)
@click.option("--seed", type=int, default=0, show_default=True)
@click.option(
    "--delta-sweep", is_flag=True, help="Also score the ego-distances at other bin widths."
)
@options.running
@options.command
def reproduce(arguments: Arguments) -> None:
    """Regenerate the paper's tables and figures.

    Finished work is kept in the folder, so the same command resumes an interrupted run.
    """
    from .._paper.reproduce import reproduce

    choices = (
        arguments[key]
        for key in ("metric", "sizes", "densities", "replications", "seed", "delta_sweep")
    )
    click.echo(reproduce(Path(arguments["folder"]), arguments.run(), *choices), nl=False)
    wrote(f"tables and figures to {arguments['folder']}")
