"""Commands on labelled graphs: the user's, and the paper's testbed."""

from pathlib import Path
from typing import Any

import click

from . import options
from .options import Arguments
from .printing import draw, show, suggest_metric, write_table, wrote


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
    from .._workflows.evaluate import (
        DEFAULT_METRICS,
        labelled_matrices,
        metadata_column,
        score_table,
    )

    tags, matrices = labelled_matrices(
        arguments.files(),
        arguments["metric"] or DEFAULT_METRICS,
        arguments["delta"],
        arguments.run(),
    )
    suggest_metric(tags, arguments["metric"])
    table, curves = score_table(
        matrices, tags, metadata_column(tags, "label"), metadata_column(tags, "group")
    )
    write_table(table, arguments)
    draw(arguments, "precision_recall", (8, 4.8), curves)
    show(table, digits=3)


@click.command(cls=options.Command)
@options.paths
@options.labelling
@click.option(
    "--node-labels", metavar="NAME", multiple=True, help="A node attribute that holds categories."
)
@click.option(
    "--folds", type=int, default=5, show_default=True, help="Folds of the cross-validation."
)
@click.option("--seed", type=int, default=0, show_default=True, help="Seed of the folds.")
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

    Gives the cross-validated balanced accuracy, beside chance and a baseline that knows only size
    and total weight. A column 'group' among the labels keeps a subject's graphs in one fold.
    """
    from .._estimators.prediction.predictors import GraphClassifier
    from .._workflows.cross_validate import assess, prediction_table

    labelled, new = (
        arguments.files(),
        arguments["predict"] and arguments.files(arguments["predict"], labelled=False),
    )
    run = arguments.run()
    settings: dict[str, Any] = {
        "weight": run.policy.weight,
        "n_jobs": run.n_jobs,
        "progress": run.progress,
    }
    model = GraphClassifier(node_labels=list(arguments["node_labels"]) or None, **settings)
    result = assess(model, labelled, arguments["folds"], arguments["seed"])
    predictions = prediction_table(model, new) if new else result.predictions
    write_table(predictions, arguments)
    show(result.scores, digits=3)
    click.echo(f"\nOn all graphs, the best view is {model.views_['used'].idxmax()}.\n")
    show(result.confusion)
    if new:
        click.echo()
        show(predictions, digits=3)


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
