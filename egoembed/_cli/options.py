"""Options that commands share, and the frame in which every command runs."""

import functools
import io
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

import click

from .._support.errors import EgoEmbedError, WrongTypeError, printable, report_ignored, warns_once
from .._support.files import check_replaceable, check_text_name

if TYPE_CHECKING:
    from .._collections.stream import RunOptions
    from .._distances.base import Distance
    from .._io.options import ReadOptions

Decorator = Callable[[Any], Any]


class Greedy(click.Option):
    """An option that takes all values up to the next option, such as those of a glob."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        kwargs["multiple"] = True
        super().__init__(*args, **kwargs)


class Command(click.Command):
    """A command that knows `Greedy` options."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Repeat a greedy option before each of its further values."""
        greedy = {name for each in self.params if isinstance(each, Greedy) for name in each.opts}
        spelled = []
        current = None
        for previous, word in zip(["", *args], args, strict=False):
            if word.startswith("-"):
                current = word if word in greedy else None
            elif current and previous != current:
                spelled.append(current)
            spelled.append(word)
        return super().parse_args(ctx, spelled)


def together(*decorators: Decorator) -> Decorator:
    """Several options as one."""

    def decorate_with_all(function: Any) -> Any:
        for decorate in reversed(decorators):
            function = decorate(function)
        return function

    return decorate_with_all


paths = click.argument("paths", nargs=-1, required=True, metavar="PATH...")
reading = together(
    click.option(
        "--source",
        metavar="COLUMN",
        help="Column of the edges' first ends, by name or number from 1.",
    ),
    click.option("--target", metavar="COLUMN", help="Column of their second ends."),
    click.option(
        "--weight", metavar="COLUMN", default="auto", help="Column or attribute of the weights."
    ),
    click.option("--unweighted", is_flag=True, help="Give every edge weight 1."),
    click.option(
        "--graph", metavar="COLUMN", help="Column that names each row's graph, or 'none'."
    ),
    click.option(
        "--format",
        metavar="NAME",
        help="edges, matrix, konect, pajek, gml, graphml, gexf, mtx, mat, ...",
    ),
    click.option("--delimiter", metavar="CHAR", help="One character, 'tab' or 'space'."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option(
        "--header/--no-header", default=None, help="Whether the first row names the columns."
    ),
    click.option(
        "--encoding", metavar="NAME", help="Needed only beyond UTF-8, UTF-16 and Windows-1252."
    ),
    click.option(
        "--key", metavar="NAME", help="Sheet, variable or graph to take from a file of many."
    ),
    click.option(
        "--combine",
        type=click.Choice(["sum", "mean", "max", "error"]),
        help="What to do with repeated edges.  [default: add them, unless they look like copies]",
    ),
    click.option(
        "--negative",
        type=click.Choice(["error", "abs", "drop", "keep"]),
        help="What to do with negative weights.  [default: keep]",
    ),
    click.option(
        "--directed/--undirected",
        default=None,
        help="Keep or drop direction.  [default: keep it if the files have it]",
    ),
    click.option(
        "--loops",
        type=click.Choice(["keep", "drop"]),
        help="What to do with self-loops.  [default: keep]",
    ),
    click.option(
        "--bipartite",
        is_flag=True,
        help="Rows and columns, or sources and targets, are two kinds of node.",
    ),
    click.option(
        "--count", is_flag=True, help="Each row is one event: it weighs 1, and rows add up."
    ),
)
naming = together(
    click.option(
        "--labels", metavar="FILE", help="Table with the columns graph, label and perhaps group."
    ),
    click.option(
        "--label-column",
        metavar="COLUMN",
        help="Column of that table (or of graphs.csv) with the labels.",
    ),
    click.option(
        "--name-column",
        metavar="COLUMN",
        help="Its column with the graphs' names.  [default: the one that names them all]",
    ),
)
grouping = click.option(
    "--group-column",
    metavar="COLUMN",
    help="Its column with each graph's subject, or 'none' if all are independent.  [default: auto]",
)
labelling = together(naming, grouping)
continuous = click.option(
    "--continuous/--classes",
    default=None,
    help="Whether the label is a quantity.  [default: numbers are, unless they are a few codes]",
)
running = together(
    click.option("--jobs", "-j", type=int, default=-1, help="Cores to use.  [default: all]"),
    click.option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on this Dask scheduler; its workers must see the files.",
    ),
    click.option(
        "--progress/--no-progress", default=None, help="Show progress.  [default: on a terminal]"
    ),
)
delta = click.option("--delta", type=float, help="Bin width of ego-distances.  [default: 0.01]")
sampling = together(
    click.option(
        "--sample-size", type=int, help="Measure only this many random nodes of each graph."
    ),
    click.option("--seed", type=int, default=0, show_default=True, help="Seed of the samples."),
)


def metric(default: str = "auto") -> Decorator:
    """The options that choose one distance."""
    text = "auto, profile, signature, edge-hellinger, dcp, sum, or another name in the manual."
    return together(
        click.option("--metric", "-m", default=default, show_default=True, help=text), delta
    )


def several(name: str, kind: Callable[[str], Any], text: str, *aliases: str) -> Decorator:
    """An option that may be repeated, or hold values divided by commas."""

    def split(
        context: click.Context, parameter: click.Parameter, values: tuple[str, ...]
    ) -> list[Any]:
        divider = r"\s*,\s*" if kind is str else r"[\s,]+"
        parts = [part for value in values for part in re.split(divider, value.strip()) if part]
        try:
            return list(dict.fromkeys(map(kind, parts)))
        except ValueError as error:
            raise click.BadParameter(str(error)) from None

    return click.option(name, *aliases, multiple=True, callback=split, metavar="A,B,...", help=text)


def output(text: str, required: bool = False, writes: str | None = ".csv") -> Decorator:
    """The option that names the result's file, which is checked before any work.

    `writes` is the ending of a text file, the kind of a saved one, or None if the name chooses.
    """

    def check(context: click.Context, parameter: click.Parameter, path: str | None) -> str | None:
        try:
            if path and writes and writes.startswith("."):
                check_text_name(path, writes)
            if path:
                check_replaceable(path, writes)
        except EgoEmbedError as error:
            raise click.ClickException(printable(str(error))) from None
        return path

    return click.option(
        "--output", "-o", metavar="FILE", required=required, callback=check, help=text
    )


def plot(text: str) -> Decorator:
    """The option that names a picture's file."""
    return click.option("--plot", metavar="FILE", help=f"Draw {text} (.png, .pdf or .svg).")


class Arguments(dict[str, Any]):
    """A command's parsed options, and the library's objects that they describe."""

    status = 0  # the exit status of a command that runs to its end

    def read_options(self) -> "ReadOptions":
        """How to read files."""
        from .._io.options import READING_ARGUMENTS, ReadOptions

        values = {name: self[name] for name in READING_ARGUMENTS if self[name] is not None}
        column = self["weight"].lower()
        if self["unweighted"] and column not in ("auto", "none"):
            report_ignored(["--weight"], "--unweighted")
        if self["unweighted"] or column == "none":
            values["weight"] = None
        return ReadOptions.of(**values)

    def files(self, paths: Sequence[str] | None = None, labelled: bool = True) -> Any:
        """The `FileSet` behind the paths, which stands for many graphs. None is written over."""
        from .._collections.table import study_tables
        from .._io.files import find_files

        paths = paths or self["paths"]
        names = ("labels", "label_column", "name_column")
        labels, label_column, name_column = (self.get(name) if labelled else None for name in names)
        tables = study_tables(paths, None, name_column, self["encoding"], labels, label_column)
        found = find_files(paths, self.read_options(), [each.path for each in tables])
        found.table = next(iter(tables), None)
        # On small files, starting workers costs more than it saves.
        self["small"] = self.get("small", True) and found.is_small()
        return found.without(self.get("output")).without(self.get("plot"))

    def groups(self) -> str | None:
        """The argument `groups`: the column that marks subjects, "auto", or None."""
        from .._graph.columns import word

        title = self["group_column"] or "auto"
        other_roles = [self.get("label_column") or "label", *self.get("covariates", ())]
        if word(title) in map(word, other_roles):
            raise EgoEmbedError(
                f"the column {title!r} cannot mark subjects and also be the label or a covariate. "
                "Give it one role."
            )
        return None if title.lower() == "none" else title

    def jobs(self) -> dict[str, Any]:
        """The arguments `n_jobs` and `progress`. Ask after `files`, whose size decides the jobs."""
        run = self.run()
        return {"n_jobs": run.n_jobs, "progress": run.progress}

    def run(self) -> "RunOptions":
        """Jobs and progress."""
        from .._collections.stream import RunOptions
        from .._graph.policy import Policy

        progress = self.get("progress")
        if progress is None:
            progress = sys.stderr.isatty()
        jobs = self.get("jobs")
        if jobs == -1 and self.get("small") and not self.get("scheduler"):
            jobs = 1
        return RunOptions(Policy(), jobs, progress)

    def distance(self) -> "Distance":
        """The chosen distance."""
        from .._distances.table import resolve

        return resolve(self["metric"], self["delta"], self.get("sample_size"), self.get("seed"))

    def given(self, *names: str) -> bool:
        """Whether any of these options was typed, and not left at its default."""
        source = click.get_current_context().get_parameter_source
        return any(source(name) is click.core.ParameterSource.COMMANDLINE for name in names)

    def adopt(self, distance: "Distance", weight: object, path: str) -> None:
        """Take the distance and the weighting of a saved file, and refuse any others."""
        from .._distances.auto import CHOICES
        from .._distances.table import as_argument

        if self["unweighted"] and weight is not None and not self["count"]:
            raise EgoEmbedError(
                f"{path} holds weighted graphs. Drop --unweighted, or build it again with that."
            )
        is_settled = (
            self.get("metric") == "auto"
            and not self.given("delta", "sample_size")
            and as_argument(distance) in CHOICES
        )
        is_asked_for = self.given("metric", "delta", "sample_size")
        if is_asked_for and not is_settled and self.distance() != distance:
            raise EgoEmbedError(
                f"{path} uses the metric {as_argument(distance)}. Drop --metric, or start a new "
                "file."
            )


@contextmanager
def _cluster(address: str) -> Iterator[None]:
    """Send joblib's work to the Dask scheduler at this address."""
    try:
        from distributed import Client
    except ImportError:
        raise EgoEmbedError(
            "--scheduler needs Dask. Install egoembed with its 'dask' extra."
        ) from None
    import joblib

    try:
        client = Client(address)
    except (OSError, ValueError) as error:
        raise EgoEmbedError(
            f"cannot reach a Dask scheduler at {address} ({error}). Check the address."
        ) from error
    with client, joblib.parallel_config(backend="dask", wait_for_workers_timeout=60):
        yield


def _check_targets(arguments: Arguments) -> None:
    """Refuse, before any work, a file that cannot be written or that is also read."""
    single_paths = map(
        arguments.get, ("path", "a", "b", "labels", "index_file", "state", "samples")
    )
    given = [*arguments.get("paths", ()), *single_paths]
    inputs = [path for path in given if path and os.path.isfile(path)]
    targets = [target for target in (arguments.get("output"), arguments.get("plot")) if target]
    if len(set(map(os.path.realpath, targets))) < len(targets):
        raise EgoEmbedError(
            f"--output and --plot both name {targets[0]}, so one would be lost. Give two names."
        )
    for target in targets:
        if os.path.isdir(target) or not os.path.isdir(os.path.dirname(target) or "."):
            raise EgoEmbedError(
                f"cannot write {target}: it is a folder, or its folder does not exist. Choose "
                "another."
            )
        if os.path.isfile(target) and any(os.path.samefile(path, target) for path in inputs):
            raise EgoEmbedError(
                f"{target} is also an input and would be lost. Choose another name."
            )
    if arguments.get("plot"):
        from ..plot._style import image_format

        image_format(arguments["plot"])


def _print_warning(message: object, *args: Any, **kwargs: Any) -> None:
    click.echo(printable(f"Warning: {message}"), err=True)


def command(function: Callable[[Arguments], None]) -> Callable[..., None]:
    """Run a command with warnings as lines on standard error, and bad input as one sentence."""

    @functools.wraps(function)
    def wrapper(**values: Any) -> None:
        arguments = Arguments(values)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        with ExitStack() as stack:
            stack.enter_context(warnings.catch_warnings(action="always", category=UserWarning))
            warnings.showwarning = _print_warning
            try:
                _check_targets(arguments)
                if arguments.get("scheduler"):
                    stack.enter_context(_cluster(arguments["scheduler"]))
                warns_once(function)(arguments)
            except (EgoEmbedError, WrongTypeError) as error:
                raise click.ClickException(printable(str(error))) from None
        if arguments.status:
            sys.exit(arguments.status)

    return wrapper
