"""Commands that tell what is in a collection."""

import click

import egoembed as ee

from .._support.errors import EgoEmbedError
from . import options
from .options import Arguments
from .printing import say, show, write_table, wrote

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
    """Write a self-contained HTML ee.report.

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
