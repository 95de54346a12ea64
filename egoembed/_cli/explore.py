"""Commands that tell what is in a collection."""

from typing import Any

import click

from .._support.errors import EgoEmbedError
from . import options
from .options import Arguments
from .printing import say, say_chosen, show, write_table, wrote

_MOST_PRINTED_OUTLIERS = 5


@click.command()
@options.paths
@options.output("The HTML file.", required=True, writes=".html")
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

    It has the findings, the types with drawings, the outliers with reasons, a map, and a paragraph
    of methods. With labels, it adds scores, tests, and why the classes differ.
    """
    from .._support.notices import captured
    from .._workflows.report import build_report
    from .._workflows.report.compared import Compared

    if arguments["no_labels"] and arguments.given("labels", "label_column", "name_column"):
        raise EgoEmbedError("--no-labels and the options for labels exclude each other. Drop one.")
    with captured() as notices:
        files = arguments.files(labelled=not arguments["no_labels"])
        compared = Compared.read(arguments.distance(), files, arguments.run())
    say_chosen(arguments, compared.metric)
    page = build_report(
        compared,
        notices,
        labels=False if arguments["no_labels"] else None,
        groups=arguments.groups(compared.infos) if arguments["group_column"] else None,
        covariates=_covariates(arguments, compared.given_names),
        group_column=arguments.group_column(),
    )
    page.save(arguments["output"])
    wrote(arguments["output"])


def _covariates(arguments: Arguments, names: Any) -> dict[str, Any] | None:
    return {title: names.column(title, "covariates") for title in arguments["covariates"]} or None


@click.command()
@options.paths
@options.output("Write each graph's type and outlier score as CSV.")
@click.option(
    "--clusters", "-k", type=click.IntRange(1), help="The number of types.  [default: choose it]"
)
@options.metric("auto")
@options.sampling
@options.running
@options.reading
@options.command
def cluster(arguments: Arguments) -> None:
    """Find the types of graph in a collection, and the odd graphs.

    Without --output, print each graph's type and outlier score. A higher score is odder.
    """
    from .._workflows.cluster import cluster

    found = cluster(
        arguments.distance(),
        arguments.files(labelled=False),
        arguments.run(),
        arguments["clusters"],
        arguments["seed"],
    )
    say(f"{found.description}\n")
    if arguments["output"]:
        say("The oddest graphs:")
        show(found.table.nlargest(_MOST_PRINTED_OUTLIERS, "outlier_score"), digits=4)
    else:
        show(found.table, digits=4)
    write_table(found.table, arguments)
