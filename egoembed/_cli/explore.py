"""Commands on a whole collection, the user's or the paper's: reports, clusters and scores."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import egoembed as ee

from .._support.errors import EgoEmbedError, listing
from . import options
from .options import Arguments
from .printing import draw, say, show, write_table, wrote

if TYPE_CHECKING:
    from .._graph.batch import Batch

_MOST_PRINTED_OUTLIERS = 5


@click.command()
@options.paths
@options.output("The HTML file.", required=True, writes=".html")
@click.option("--title", metavar="TEXT", help="The heading of the page.")
@options.metric()
@options.labelling
@click.option("--no-labels", is_flag=True, help="Leave out the labels that come with the graphs.")
@options.several(
    "--covariates", str, "Columns that the test adjusts for; 'nodes' and 'edges' are the sizes."
)
@options.sampling
@options.running
@options.reading
@options.command
def report(arguments: Arguments) -> None:
    """Write a self-contained HTML report.

    With labels, it has the test, a validated classifier and the tested edges. It always has the
    clusters, the outliers, a map and the methods. For two graphs, it is their comparison.
    """
    if arguments["no_labels"] and arguments.given("labels", "label_column", "name_column"):
        raise EgoEmbedError("--no-labels and the options for labels exclude each other. Drop one.")
    page = ee.report(
        arguments.files(),
        False if arguments["no_labels"] else arguments["label_column"],
        title=arguments["title"],
        metric=arguments.distance(),
        groups=arguments.groups(),
        covariates=arguments["covariates"] or None,
        **arguments.jobs(),
    )
    page.save(arguments["output"])
    wrote(arguments["output"])


@click.command()
@options.paths
@options.output("Write each graph's cluster and outlier score as CSV.")
@click.option(
    "--clusters", "-k", type=click.IntRange(1), help="The number of clusters.  [default: choose it]"
)
@options.metric("auto")
@options.sampling
@options.running
@options.reading
@options.command
def cluster(arguments: Arguments) -> None:
    """Find the clusters of graphs in a collection, and the odd graphs.

    Without --output, print each graph's cluster and outlier score. A higher score is odder.
    """
    import pandas as pd

    files = arguments.files()
    settings = {"metric": arguments.distance(), **arguments.jobs()}
    clusters = ee.GraphClusters(
        arguments["clusters"] or "auto", random_state=arguments["seed"], **settings
    ).fit(files)
    odd = ee.GraphOutliers("auto", **settings).fit(files)
    table = pd.DataFrame(
        {"cluster": clusters.labels_, "most_typical": False, "outlier_score": odd.outlier_scores_}
    )
    table.loc[clusters.medoids_, "most_typical"] = True
    table.index = pd.Index(clusters.names_, name="graph")
    say(f"{clusters.describe()}\n")
    if arguments["output"]:
        say("The oddest graphs:")
        show(table.nlargest(_MOST_PRINTED_OUTLIERS, "outlier_score"), digits=4)
    else:
        show(table, digits=4)
    write_table(table, arguments)


_NAMING_OPTIONS = ("node_labels", "node_values", "edge_labels", "edge_values", "covariates")


@click.command()
@options.paths
@options.several(
    "--metric",
    str.lower,
    "Distances to score.  [default: auto, the ego-distances, signature, profile, clustering]",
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
    from .._workflows.evaluate import scores_and_curves

    table, curves = scores_and_curves(
        arguments.files(),
        "label",
        arguments["metric"] or None,
        arguments.groups(),
        arguments["delta"],
        arguments.run(),
    )
    if "metric" in table.attrs:
        say(f"Note: auto chose the metric {table.attrs['metric']}.", err=True)
    if table.attrs["groups"]:
        say(f"Note: dependent pairs do not count, by {table.attrs['groups']}.", err=True)
    write_table(table, arguments)
    draw(arguments, "precision_recall", (8, 4.8), curves)
    show(table, digits=3)


def _attribute(name: str, text: str) -> options.Decorator:
    return click.option(name, metavar="NAME", multiple=True, help=text)


@click.command(cls=options.Command)
@options.paths
@options.labelling
@options.continuous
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
    default=5,
    show_default=True,
    help="How often the folds are drawn.",
)
@click.option(
    "--permutations",
    type=click.IntRange(0),
    default=0,
    help="Permutations for a p-value.  [default: none]",
)
@click.option(
    "--seed", type=int, default=0, show_default=True, help="Seed of the folds and permutations."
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
    chance and a baseline that knows only size and total weight. A column such as 'group' or
    'subject' among the labels keeps a subject's graphs in one fold.
    """
    import pandas as pd

    from .._collections.design import is_quantity
    from .._collections.many import GraphNames, infos_of
    from .._collections.stream import whole_batch
    from .._graph.policy import EVERY_USE

    run = arguments.run().with_other_roles(arguments["edge_labels"] + arguments["edge_values"])
    graphs = whole_batch(arguments.files(), run, EVERY_USE)
    new = None
    if arguments["predict"]:  # The table of labels holds their covariates too.
        files = arguments.files(arguments["predict"], labelled=bool(arguments["covariates"]))
        new = whole_batch(files, run, EVERY_USE)
    continuous = arguments["continuous"]
    if continuous is None:
        continuous = is_quantity("label", GraphNames(infos_of(graphs)))
    named: dict[str, Any] = {key: list(arguments[key]) or None for key in _NAMING_OPTIONS}
    model = (ee.GraphRegressor if continuous else ee.GraphClassifier)(**named, **arguments.jobs())
    result = ee.cross_validate(
        graphs,
        "label",
        model=model,
        groups=arguments.groups(),
        n_folds=arguments["folds"],
        n_repeats=arguments["repeats"],
        n_permutations=arguments["permutations"],
        random_state=arguments["seed"],
    )
    model.fit(graphs, "label", arguments.groups())
    _note_unused_attributes(graphs, model.attributes_)
    held_out = result.predictions.rename(columns=_title_of_repeat).rename_axis(columns=None)
    held_out.insert(0, "label", result.targets.to_numpy())
    predictions = held_out
    if new:
        predictions = pd.DataFrame({"predicted": model.predict(new)}, new.called)
        predictions.index.name = "graph"
    if new and not continuous:
        predictions["probability"] = model.predict_proba(new).max(axis=1)

    write_table(predictions, arguments)
    scores = {
        "egoembed": result.score,
        "size and total weight": result.baseline,
        "covariates alone": result.covariate_score,
        "chance": result.chance,
    }
    measure = "r2" if continuous else "balanced_accuracy"
    show(pd.Series(scores, name=measure).dropna().rename_axis("method").to_frame(), digits=3)
    say(f"\n{result}\n\nOn all graphs, the best view is {model.views_['used'].idxmax()}.")
    if not continuous:
        pairs = held_out.melt("label")
        counts = pd.crosstab(pairs["label"], pairs["value"], rownames=["true \\ predicted"])
        say()
        show(counts.reindex(columns=counts.index, fill_value=0))
    if new:
        say()
        show(predictions, digits=3)


def _title_of_repeat(repeat: int) -> str:
    return f"predicted_{repeat + 1}" if repeat else "predicted"


def _note_unused_attributes(graphs: "Batch", used: dict[str, tuple[Any, ...]]) -> None:
    """Tell of the graphs' attributes that are not among those `used` by a fitted model."""
    from .._graph.data import columns_called
    from .._graph.policy import SIDE_ATTRIBUTES

    for noun, data in {"node": graphs.node_data, "edge": graphs.edge_data}.items():
        keys = [
            *used.get(f"{noun}_labels", ()),
            *used.get(f"{noun}_values", ()),
            *SIDE_ATTRIBUTES[:2],
        ]
        read = {name for key in keys for name in columns_called(key, data.columns)}
        if unread := [name for name in data.columns if name not in read]:
            say(
                f"Note: the graphs carry {listing(unread, 4)} on {noun}s, which the fit does not "
                f"use. Name categories with --{noun}-labels, and numbers with --{noun}-values.",
                err=True,
            )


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
