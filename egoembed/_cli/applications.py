"""Commands for the paper's applications: backbones and timelines."""

import click

from .._support.errors import EgoEmbedError
from . import options
from .options import Given
from .printing import draw, keep, show, wrote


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
def backbone(given: Given) -> None:
    """Compare backbone filters, or apply one.

    Without --filter, sweep all filters and tell how far each backbone is from the original.
    """
    from .. import backbone
    from .._io.write import edge_table, write_graph
    from .._support.files import spreadsheet_safe

    chosen = given["filter"]
    for option, owner in (("gamma", "threshold"), ("reinforcement", "polya")):
        if (given[option] is None) == (chosen == owner):
            raise EgoEmbedError(f"--{option} and --filter {owner} go together. Give both, or neither.")
    if given["method"] and chosen != "polya":
        raise EgoEmbedError("--method goes with --filter polya. Give that too, or drop it.")
    if given["plot"] and chosen:
        raise EgoEmbedError("--plot draws the curves of all filters. Drop it, or drop --filter.")
    graph, run = given.files([given["path"]]).only(), given.run()
    if chosen is None:
        settings = {"alpha": given["alpha"], "metric": given.distance(), "n_jobs": run.n_jobs, "progress": run.progress}
        curves = backbone.filter_curves(graph, **settings)
        keep(curves, given, index=False)
        draw(given, "filter_curves", (6.8, 4.6), curves)
        show(curves.assign(parameter=curves["parameter"].map("{:.4g}".format)), index=False, digits=4)
        return
    if chosen == "threshold":
        kept = backbone.hard_threshold(graph, given["gamma"])
    else:
        a = 1.0 if chosen == "disparity" else given["reinforcement"]
        kept = backbone.polya_filter(graph, a, given["alpha"], method=given["method"] or "beta")
    click.echo(f"Kept {kept.n_edges:,} of {graph.n_edges:,} edges", err=True)
    if given["output"]:
        write_graph(kept, given["output"])
        wrote(given["output"])
    else:
        click.echo(spreadsheet_safe(edge_table(kept)).to_csv(index=False, lineterminator="\n"), nl=False)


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
def timeline(given: Given) -> None:
    """Rank the periods that stand out.

    PATH is a table of prices by date, a time-stamped edge list, or graphs in order of time.
    """
    from ..temporal._sources import graphs_over_time, timeline_table

    cutting = {key: given[key] for key in ("freq", "window", "step", "signals", "time", "dayfirst")}
    graphs = graphs_over_time(given.files(), **cutting)
    table = timeline_table(graphs, given.distance(), given["past_only"], given.run())
    keep(table, given)
    draw(given, "timeline", (9, 7), table["score"], graphs)
    show(table.sort_values("score", ascending=False, kind="stable"), digits=3)


COMMANDS = [backbone, timeline]
