"""Commands on a few graphs: they look inside them, compare them and prune them."""

from typing import Any

import click

import egoembed as ee

from .._support.errors import EgoEmbedError, report_ignored
from . import options
from .options import Arguments
from .printing import draw, print_csv, say, say_chosen, show, write_table, wrote


@click.command()
@options.paths
@options.labelling
@options.reading
@options.command
def inspect(arguments: Arguments) -> None:
    """Tell how each file was understood.

    A file that cannot be read is reported, and the others still are.
    """
    from .._workflows.inspect import describe_files

    for text in describe_files(arguments.files(), arguments["paths"]):
        if isinstance(text, EgoEmbedError):
            arguments.status = 1
            say(f"Error: {text}", err=True)
        else:
            say(text)


@click.command()
@options.paths
@options.output("Write the table to this CSV file instead of standard output.")
@click.option("--profile", is_flag=True, help="Write each node's wide profile instead.")
@options.sampling
@options.running
@options.reading
@options.command
def features(arguments: Arguments) -> None:
    """Write each node's d, c and p, or its profile, as CSV.

    With several graphs, the first column names each row's graph.
    """
    from .._features.egonets import FeatureSource
    from .._features.nodes import feature_table

    source = None
    if not arguments["profile"]:
        source = FeatureSource.checked(arguments["sample_size"], arguments["seed"])
    elif arguments["sample_size"]:
        report_ignored(["--sample-size"], "--profile")
    table = feature_table(arguments.files(), source, arguments.run())
    if arguments["output"]:
        write_table(table, arguments, index=False)
    else:
        print_csv(table, "%.12g")


_MOST_IN_MATRIX = 10


def _compare(graphs: Any, arguments: Arguments) -> None:
    """Print the distances among some graphs, or their nearest neighbours if they are many."""
    import numpy as np
    import pandas as pd

    step = ee.GraphDistance(arguments.distance(), **arguments.jobs())
    matrix = step.fit_transform(graphs)
    names = step.names_
    if len(names) < 2:
        raise EgoEmbedError(
            f"found only one graph, {names[0]!r}. Give at least two; --graph splits a long table."
        )
    table = pd.DataFrame(matrix, pd.Index(names, name="graph"), names, copy=False)
    write_table(table, arguments)
    draw(arguments, "distance_heatmap", (8, 7), table)
    say_chosen(arguments, step.metric_)
    if len(names) > _MOST_IN_MATRIX:
        np.fill_diagonal(matrix, np.inf)
        nearest = {"nearest": table.index[matrix.argmin(axis=1)], "distance": matrix.min(axis=1)}
        table = pd.DataFrame(nearest, table.index)
    show(table)


@click.command()
@options.paths
@options.metric()
@options.output("Write the whole matrix as CSV, with names as header and first column.")
@options.plot("a clustered heat map")
@options.sampling
@options.running
@options.reading
@options.command
def compare(arguments: Arguments) -> None:
    """Print the distances between graphs.

    With more than ten graphs, print each one's nearest neighbour instead.
    """
    _compare(arguments.files(), arguments)


@click.command()
@options.metric()
@options.output("Write the matrix as CSV.")
@options.command
def demo(arguments: Arguments) -> None:
    """Compare real networks that come with NetworkX, and test a small study."""
    import networkx as nx

    events = nx.davis_southern_women_graph()  # The women are linked by the events that they shared.
    networks = {
        "karate club": nx.karate_club_graph(),
        "Les Miserables": nx.les_miserables_graph(),
        "Florentine families": nx.florentine_families_graph(),
        "Southern women": nx.bipartite.weighted_projected_graph(events, events.graph["top"]),
    }
    distance = arguments.distance()
    say("Four real networks, of which all but the Florentine marriages are weighted. 0 is alike.\n")
    _compare(networks, arguments)
    a, b = ({name: networks[name]} for name in ("karate club", "Les Miserables"))
    say(f"\nWhy do two of them differ?\n{ee.explain(a, b, metric=distance)}")
    say("\nDo twenty random graphs differ from twenty that grew by preferential attachment?")
    models = ["ER-R"] * 20 + ["BA-R"] * 20
    draws = [ee.datasets.make_graph(each, 30, 0.2, random_state=i) for i, each in enumerate(models)]
    say(ee.permutation_test(draws, models, metric=distance))
    say("\nFor your own files: egoembed report FOLDER --output report.html")


@click.command()
@click.argument("a")
@click.argument("b")
@options.metric()
@click.option("--match", is_flag=True, help="First match B's nodes to A's by their structure.")
@options.output("Write every edge that differs as CSV or, without shared nodes, the named nodes.")
@options.plot("both graphs on one layout or, without shared nodes, the shares and distributions")
@options.running
@options.reading
@options.command
def explain(arguments: Arguments) -> None:
    """Tell how much A and B differ, and why.

    Each is a graph, or a folder or glob that stands for many graphs.
    """
    a, b = (arguments.files([arguments[side]]) for side in "ab")
    distance = arguments.distance()
    if arguments["match"]:
        a = a.only()
        matching = ee.match_nodes(a, b.only())
        b = matching.aligned
        say(f"{matching}\n")
    result = ee.explain(a, b, metric=distance, **arguments.jobs())
    write_table(result.nodes if result.edges is None else result.edges, arguments, index=False)
    if result.edges is None or result.yardsticks is None:
        draw(arguments, "explanation", (9, 4.2), result)
    elif arguments["plot"]:
        pair = (a, b) if arguments["match"] else (a.only(), b.only())
        draw(arguments, "difference", (8.4, 6.2), *pair)
    say(result)


@click.command()
@click.argument("path")
@click.option(
    "--filter",
    type=click.Choice(["threshold", "disparity", "polya"]),
    help="Apply only this filter.",
)
@click.option("--gamma", type=float, help="Threshold, as a share of the largest weight.")
@click.option("--alpha", type=float, default=0.05, show_default=True, help="Significance level.")
@click.option("--reinforcement", "-a", type=float, help="The Polya filter's a.")
@click.option(
    "--method",
    type=click.Choice(["beta", "exact", "asymptotic"]),
    help="The Polya form.  [default: beta]",
)
@options.metric("dcp")
@options.output(
    "Write the curves as CSV or, with --filter, the backbone (.csv, or .graphml for isolated "
    "nodes too).",
    writes=None,
)
@options.plot("the curves")
@options.running
@options.reading
@options.command
def backbone(arguments: Arguments) -> None:
    """Compare backbone filters, or apply one.

    Without --filter, sweep all filters and tell how far each backbone is from the original.
    """
    chosen = arguments["filter"]
    for option, owner in (("gamma", "threshold"), ("reinforcement", "polya")):
        is_given = arguments[option] is not None
        if is_given != (chosen == owner):
            raise EgoEmbedError(
                f"--{option} and --filter {owner} go together. Give both, or neither."
            )
    if arguments["method"] and chosen != "polya":
        raise EgoEmbedError("--method goes with --filter polya. Give that too, or drop it.")
    if chosen == "threshold" and arguments.given("alpha"):
        raise EgoEmbedError("--filter threshold tests nothing, so it takes no --alpha. Drop that.")
    if chosen and arguments.given("plot", "metric", "delta"):
        raise EgoEmbedError(
            "--plot, --metric and --delta are for the curves of all filters. Drop them, or drop "
            "--filter."
        )
    graph = arguments.files([arguments["path"]]).only()
    if chosen is None:
        _sweep(graph, arguments)
    else:
        _write_backbone(graph, chosen, arguments)


def _sweep(graph: Any, arguments: Arguments) -> None:
    """Print how far each filter's backbones lie from a graph."""
    distance = arguments.distance()
    curves = ee.backbone.filter_curves(
        graph, alpha=arguments["alpha"], metric=distance, **arguments.jobs()
    )
    write_table(curves, arguments, index=False)
    draw(arguments, "filter_curves", (6.8, 4.6), curves)
    parameters = curves["parameter"].map("{:.4g}".format)
    show(curves.assign(parameter=parameters), index=False, digits=4)


def _write_backbone(graph: Any, chosen: str, arguments: Arguments) -> None:
    """Prune a graph with the chosen filter, and write the edges left to --output or print them."""
    from .._io.write import edge_table, write_graph

    if chosen == "threshold":
        kept = ee.backbone.hard_threshold(graph, arguments["gamma"])
    else:
        reinforcement = 1.0 if chosen == "disparity" else arguments["reinforcement"]
        method = arguments["method"] or "beta"
        kept = ee.backbone.polya_filter(graph, reinforcement, arguments["alpha"], method=method)
    click.echo(f"Kept {kept.n_edges:,} of {graph.n_edges:,} edges", err=True)
    if arguments["output"]:
        write_graph(kept, arguments["output"])
        wrote(arguments["output"])
    else:
        print_csv(edge_table(kept, whole=True))
