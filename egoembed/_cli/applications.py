"""Commands for the paper's applications: backbones and timelines."""

import click

from .._support.errors import EgoEmbedError
from . import options
from .options import Arguments
from .printing import draw, print_csv, show, write_table, wrote


@click.command()
@click.argument("path")
@click.option("--filter", type=click.Choice(["threshold", "disparity", "polya"]), help="Apply only this filter.")
@click.option("--gamma", type=float, help="Threshold, as a share of the largest weight.")
@click.option("--alpha", type=float, default=0.05, show_default=True, help="Significance level.")
@click.option("--reinforcement", "-a", type=float, help="The Polya filter's a.")
@click.option("--method", type=click.Choice(["beta", "exact", "asymptotic"]), help="The Polya form.  [default: beta]")
@options.metric()
@options.output("Write the curves as CSV or, with --filter, the backbone (.csv, or .graphml for isolated nodes too).")
@options.plot("the curves")
@options.running
@options.reading
@options.command
def backbone(arguments: Arguments) -> None:
    """Compare backbone filters, or apply one.

    Without --filter, sweep all filters and tell how far each backbone is from the original.
    """
    from .. import backbone
    from .._io.write import edge_table, write_graph

    chosen = arguments["filter"]
    for option, owner in (("gamma", "threshold"), ("reinforcement", "polya")):
        if (arguments[option] is None) == (chosen == owner):
            raise EgoEmbedError(f"--{option} and --filter {owner} go together. Give both, or neither.")
    if arguments["method"] and chosen != "polya":
        raise EgoEmbedError("--method goes with --filter polya. Give that too, or drop it.")
    if arguments["plot"] and chosen:
        raise EgoEmbedError("--plot draws the curves of all filters. Drop it, or drop --filter.")
    graph, run = arguments.files([arguments["path"]]).only(), arguments.run()
    if chosen is None:
        settings = {
            "alpha": arguments["alpha"],
            "metric": arguments.distance(),
            "n_jobs": run.n_jobs,
            "progress": run.progress,
        }
        curves = backbone.filter_curves(graph, **settings)
        write_table(curves, arguments, index=False)
        draw(arguments, "filter_curves", (6.8, 4.6), curves)
        show(curves.assign(parameter=curves["parameter"].map("{:.4g}".format)), index=False, digits=4)
        return
    if chosen == "threshold":
        kept = backbone.hard_threshold(graph, arguments["gamma"])
    else:
        a = 1.0 if chosen == "disparity" else arguments["reinforcement"]
        kept = backbone.polya_filter(graph, a, arguments["alpha"], method=arguments["method"] or "beta")
    click.echo(f"Kept {kept.n_edges:,} of {graph.n_edges:,} edges", err=True)
    if arguments["output"]:
        write_graph(kept, arguments["output"])
        wrote(arguments["output"])
    else:
        print_csv(edge_table(kept))


@click.command()
@options.paths
@click.option("--freq", help="Y, Q, M, W, D, h, or a length for numeric times.  [default: Q for prices, D for edges]")
@click.option("--window", type=int, help="Use rolling windows of this many rows of prices.")
@click.option("--step", type=int, help="Rows between windows.  [default: the window]")
@click.option("--signals", is_flag=True, help="Correlate the values themselves, not their returns.")
@click.option("--time", metavar="COLUMN", help="Column of the dates.")
@click.option("--day-first/--month-first", "dayfirst", default=None, help="How to read 01/02/2024.")
@click.option("--past-only", is_flag=True, help="Compare each period only with those before it.")
@options.metric("sum")
@options.output("Write all scores as CSV, in order of time.")
@options.plot("the timeline")
@options.running
@options.reading
@options.command
def timeline(arguments: Arguments) -> None:
    """Rank the periods that stand out.

    PATH is a table of prices by date, a time-stamped edge list, or graphs in order of time.
    """
    from ..temporal._sources import graphs_over_time, timeline_table

    cutting = {key: arguments[key] for key in ("freq", "window", "step", "signals", "time", "dayfirst")}
    graphs = graphs_over_time(arguments.files(), **cutting)
    table = timeline_table(graphs, arguments.distance(), arguments["past_only"], arguments.run())
    write_table(table, arguments)
    draw(arguments, "timeline", (9, 7), table["score"], graphs)
    show(table.sort_values("score", ascending=False, kind="stable"), digits=3)


COMMANDS = [backbone, timeline]
