"""Commands that store, search and embed graphs."""

import click

import egoembed as ee

from .._support.errors import EgoEmbedError, counted
from .._support.files import atomic, saved_kind, write_csv
from . import options
from .options import Arguments
from .printing import say, say_chosen, show, write_table, wrote

_MOST_IN_CSV = 100_000


@click.command(cls=options.Command)
@click.argument("paths", nargs=-1, metavar="[PATH]...")
@options.output("The index file.", required=True, writes="index")
@click.option(
    "--add", is_flag=True, help="Add the graphs to the existing index, whose metric is kept."
)
@click.option(
    "--replace",
    is_flag=True,
    help="As --add, but graphs take the place of stored ones of their names.",
)
@click.option(
    "--remove",
    metavar="NAME...",
    cls=options.Greedy,
    help="Remove these graphs from the existing index.",
)
@click.option("--overwrite", is_flag=True, help="Replace an existing index with a new one.")
@options.metric()
@options.naming
@options.sampling
@options.running
@options.reading
@options.command
def index(arguments: Arguments) -> None:
    """Build or update an index for 'egoembed query'.

    Updates that run at the same time are applied one after the other.
    """
    from .._support.archive import retry_on_conflict, would_be_lost

    path = arguments["output"]
    is_update = any(arguments[name] for name in ("add", "replace", "remove"))
    if not (arguments["paths"] or arguments["remove"]):
        raise EgoEmbedError("no graphs were given. Give a PATH, or --remove NAME.")
    if is_update and arguments["overwrite"]:
        raise EgoEmbedError("--overwrite starts a new index. Drop it to change the existing one.")
    if saved_kind(path) and not (is_update or arguments["overwrite"]):
        raise would_be_lost(path, "index")

    def update() -> "ee.GraphNeighbors":
        if is_update:
            stored = ee.GraphNeighbors.load(path)
            arguments.adopt(stored.distance_, stored.weight_, path)
        else:
            stored = ee.GraphNeighbors(metric=arguments.distance())
        if arguments["remove"]:
            by_text = {str(name): name for name in stored.names_}
            stored.remove([by_text.get(name, name) for name in arguments["remove"]])
        if arguments["paths"]:
            files = arguments.files()
            stored.set_params(**arguments.jobs()).partial_fit(files, replace=arguments["replace"])
        stored.save(path, overwrite=arguments["overwrite"])
        return stored

    stored = retry_on_conflict(update)
    say_chosen(arguments, stored.metric_)
    wrote(f"{counted(len(stored), 'graph')} to {path}")


@click.command()
@click.argument("index_file", metavar="FILE")
@options.paths
@click.option("--neighbors", "-k", type=int, help="Graphs to return for each query.  [default: 5]")
@click.option("--radius", type=float, help="Return all graphs within this distance instead.")
@click.option(
    "--where",
    metavar="KEY=VALUE",
    multiple=True,
    help="Search only graphs of this name, label or metadata.",
)
@options.output("Write the table as CSV.")
@options.running
@options.reading
@options.command
def query(arguments: Arguments) -> None:
    """Find the most similar graphs in an index.

    The index decides the distance.
    """
    stored = ee.GraphNeighbors.load(arguments["index_file"])
    arguments.adopt(stored.distance_, stored.weight_, arguments["index_file"])
    where: dict[str, list[str]] = {}
    for key, sign, value in (condition.partition("=") for condition in arguments["where"]):
        if not sign:
            raise EgoEmbedError(
                f"--where {key} has no value. Write it as KEY=VALUE, such as label=control."
            )
        where.setdefault(key, []).append(value)
    files = arguments.files()
    stored.set_params(n_neighbors=min(stored.n_neighbors, len(stored) or 1), **arguments.jobs())
    table = stored.query(
        files, arguments["neighbors"], radius=arguments["radius"], where=where or None
    )
    write_table(table, arguments, index=False)
    show(table, index=False)


@click.command()
@options.paths
@options.output(
    "A .csv file with names, or a .npy file; the order of its rows is then printed.",
    required=True,
    writes=None,
)
@options.metric()
@click.option(
    "--components",
    "--n-components",
    type=int,
    help="For an ego-distance, give this many compact columns.",
)
@click.option(
    "--normalize",
    is_flag=True,
    help="Scale a c.d.f. so that the Euclidean distance is the ego-distance.",
)
@options.sampling
@options.running
@options.reading
@options.command
def embed(arguments: Arguments) -> None:
    """Write a row of numbers for each graph."""
    import numpy as np
    import pandas as pd

    from .._distances.matrix import embed_all

    path = arguments["output"]
    as_array = path.lower().endswith(".npy")
    if not (as_array or path.lower().endswith((".csv", ".csv.gz"))):
        raise EgoEmbedError(f"cannot tell a format from the name {path}. End it in .csv or .npy.")
    embedding = _embedding(arguments)
    width = embedding.n_columns()
    if width > _MOST_IN_CSV and not as_array:
        raise EgoEmbedError(
            f"{width:,} columns are too many for CSV. Give --components, a larger --delta or a "
            ".npy file."
        )
    infos, rows = embed_all(embedding, arguments.files(), arguments.run())
    say_chosen(arguments, "profile")
    if as_array:
        with atomic(path) as stream:
            np.save(stream, rows)
        say("\n".join(map(str, infos.names)))
    else:
        names = pd.Index(infos.names, name="graph")
        write_csv(pd.DataFrame(rows, names, embedding.column_names(), copy=False), path)
    wrote(f"{counted(len(rows), 'row')} of {counted(width, 'column')} to {path}")


def _embedding(arguments: Arguments) -> "ee.distances.Distance":
    """The distance whose rows are written. For "auto" it is the profile."""
    distance = arguments.distance()
    if isinstance(distance, ee.distances.Ego):
        return distance.cdf_rows(arguments["normalize"], arguments["components"])
    if arguments["normalize"] or arguments["components"] is not None:
        raise EgoEmbedError(
            "only an ego-distance takes --normalize or --components. Choose --metric dcp, say."
        )
    return ee.distances.Profile() if distance.id == "auto" else distance
