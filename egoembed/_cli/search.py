"""Commands that store, search and embed graphs."""

import click

from .._support.errors import EgoEmbedError, counted
from . import options
from .options import Given
from .printing import keep, show, wrote


@click.command()
@options.paths
@options.output("The index file.", required=True)
@options.metric()
@options.labelling
@options.sampling
@options.running
@options.reading
@options.command
def index(given: Given) -> None:
    """Store graphs' summaries for 'egoembed query'."""
    from .._distances.index import Index

    built = Index.build(given.distance(), given.files(), given.run())
    built.save(given["output"])
    wrote(f"{counted(len(built.names), 'graph')} to {given['output']}")


@click.command()
@click.argument("index_file", metavar="FILE")
@options.paths
@click.option("--neighbors", "-k", type=int, help="Graphs to return for each query.  [default: 5]")
@options.output("Write the table as CSV.")
@options.running
@options.reading
@options.command
def query(given: Given) -> None:
    """Find the most similar graphs in an index.

    The index decides the distance.
    """
    from .._distances.index import Index

    stored = Index.load(given["index_file"])
    if given["unweighted"] and stored.weight is not None:
        raise EgoEmbedError("this index holds weighted graphs. Drop --unweighted, or build the index with it.")
    given["unweighted"] = stored.weight is None
    count = min(stored.n_neighbors, len(stored.names)) if given["neighbors"] is None else given["neighbors"]
    table = stored.table(given.files(), count, given.run())
    keep(table, given, index=False)
    show(table, index=False)


@click.command()
@options.paths
@options.output("A .csv file with names, or a .npy file; the order of its rows is then printed.", required=True)
@options.metric("signature")
@click.option("--components", "--n-components", type=int, help="For an ego-distance, give this many compact columns.")
@click.option("--normalize", is_flag=True, help="Scale a c.d.f. so that the Euclidean distance is the ego-distance.")
@options.sampling
@options.running
@options.reading
@options.command
def embed(given: Given) -> None:
    """Write a row of numbers for each graph."""
    from .._distances.embedding import embedding_for, write_rows

    embedding = embedding_for(given.distance(), given["normalize"], given["components"])
    names = write_rows(embedding, given.files(), given.run(), given["output"])
    if given["output"].lower().endswith(".npy"):
        click.echo("\n".join(map(str, names)))
    wrote(f"{counted(len(names), 'row')} of {counted(embedding.width, 'column')} to {given['output']}")


COMMANDS = [index, query, embed]
