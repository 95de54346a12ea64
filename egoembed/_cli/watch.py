"""Commands on graphs over time."""

import os
from typing import Any

import click

import egoembed as ee

from .._support.errors import EgoEmbedError
from . import options
from .options import Arguments
from .printing import draw, say, say_chosen, show, write_table

ALARM_STATUS = 3
# What Monitor calls each option.
_SETTINGS = {"history": "window", "period": "period", "false_alarm": "false_alarm"}
_monitoring = options.together(
    click.option(
        "--history", type=int, help="Compare with this many earlier periods.  [default: 24]"
    ),
    click.option(
        "--period",
        type=int,
        help="Length of a cycle, such as 7; only like phases are compared.  "
        "[default: the calendar's, if the periods show it]",
    ),
    click.option(
        "--false-alarm",
        type=float,
        help="Share of ordinary periods that may alarm.  [default: 0.01]",
    ),
)


def _monitor_settings(arguments: Arguments) -> dict[str, Any]:
    """The arguments of `Monitor` whose options were given."""
    return {
        name: arguments[option]
        for option, name in _SETTINGS.items()
        if arguments[option] is not None
    }


def _new_monitor(arguments: Arguments) -> "ee.temporal.Monitor":
    weight = arguments.read_options().policy.weight
    return ee.temporal.Monitor(arguments.distance(), weight=weight, **_monitor_settings(arguments))


@click.command()
@options.paths
@click.option(
    "--freq",
    help="Y, Q, M, W, D, h, or a length for numeric times.  [default: Q for prices, D for edges]",
)
@click.option(
    "--window",
    type=int,
    help="Use rolling windows of this many rows of prices, or periods of edges.",
)
@click.option("--step", type=int, help="Rows or periods between windows.  [default: the window]")
@click.option("--signals", is_flag=True, help="Correlate the values themselves, not their returns.")
@click.option("--time", metavar="COLUMN", help="Column of the dates.")
@click.option("--end", metavar="COLUMN", help="Column of the times at which edges end.")
@click.option("--day-first/--month-first", "dayfirst", default=None, help="How to read 01/02/2024.")
@click.option(
    "--keep-empty/--drop-empty", default=True, help="Keep periods without edges.  [default: keep]"
)
@click.option("--past-only", is_flag=True, help="With --history 0, use only earlier periods.")
@_monitoring
@click.option("--changes", is_flag=True, help="Also find where new regimes begin.")
@options.metric()
@options.output("Write all scores as CSV, in order of time.")
@options.plot("the timeline")
@options.running
@options.reading
@options.command
def timeline(arguments: Arguments) -> None:
    """Rank the periods that stand out, and find alarms and changes.

    PATH is a table of prices by date, a time-stamped edge list, or graphs in order of time. With
    --history, --period or --false-alarm, a monitor goes through the series, and each period also
    gets a p-value and an alarm. With --history 0, a score is the mean distance to all others.
    """
    from .._io.series import TimeOptions
    from .._workflows.periods import graphs_over_time, timeline_table

    distance = arguments.distance()
    settings = _monitor_settings(arguments)
    monitor = None
    if settings.get("window") == 0 and "false_alarm" not in settings:
        settings["window"] = None
    elif settings:
        monitor = _new_monitor(arguments)
    graphs = graphs_over_time(
        arguments.files(),
        TimeOptions(arguments["time"], arguments["end"], arguments["dayfirst"]),
        freq=arguments["freq"],
        window=arguments["window"],
        step=arguments["step"],
        signals=arguments["signals"],
        keep_empty=arguments["keep_empty"],
    )
    table = timeline_table(
        graphs,
        monitor,
        settings | {"past_only": arguments["past_only"]},
        arguments["changes"],
        metric=distance,
        **arguments.jobs(),
    )
    say_chosen(arguments, table.attrs["metric"])
    write_table(table, arguments)
    draw(arguments, "timeline", (9, 6), table, graphs)
    ranked = table.sort_values("score", ascending=False, kind="stable")
    if monitor is not None:
        ranked = ranked.sort_values("pvalue", kind="stable")
    show(ranked, digits=3)
    if arguments["changes"]:
        changes = table.attrs["changes"].items()
        beginnings = ", ".join(f"{table.index[at]} ({' and '.join(by)})" for at, by in changes)
        say(f"\nNew regimes begin at: {beginnings or 'none'}")


@click.command()
@click.argument("state")
@options.paths
@_monitoring
@options.metric()
@click.option("--overwrite", is_flag=True, help="Start a new monitor, and replace STATE with it.")
@options.output("Write this run's observations as CSV.")
@options.reading
@options.command
def watch(arguments: Arguments) -> None:
    """Update a saved monitor with new graphs.

    STATE is the monitor's file, which the first run makes. Each graph behind PATH is the next
    period, and one that was watched already is refused; a file without edges is an empty period.
    The exit status is 0 when quiet and 3 on an alarm.
    """
    from .._support.archive import retry_on_conflict
    from ..temporal._monitor import observation_table

    observations = retry_on_conflict(lambda: _update_saved_monitor(arguments))
    say("\n".join(map(str, observations)))
    write_table(observation_table(observations), arguments)
    arguments.status = ALARM_STATUS if any(each.alarm for each in observations) else 0


def _update_saved_monitor(arguments: Arguments) -> "list[ee.temporal.Observation]":
    """Load or start the monitor, show it the new periods, save it, and return what it saw."""
    from .._distances.table import resolve
    from .._support.archive import ConflictError
    from .._workflows.periods import periods_in

    state = arguments["state"]
    is_new = arguments["overwrite"] or not os.path.exists(state)
    if not is_new:
        monitor = ee.temporal.Monitor.load(state)
        arguments.adopt(resolve(monitor.metric), monitor.weight, state)
        for name, value in _monitor_settings(arguments).items():
            if getattr(monitor, name) != value:
                raise EgoEmbedError(
                    f"{state} has {name}={getattr(monitor, name)}. Drop that option, or start a "
                    "new file."
                )
    else:
        monitor = _new_monitor(arguments)
    files = arguments.files()
    observations = list(map(monitor.update, periods_in(files)))
    try:
        monitor.save(state, overwrite=arguments["overwrite"])
    except EgoEmbedError:
        if is_new and os.path.isfile(state) and not arguments["overwrite"]:
            raise ConflictError(f"{state} was made by another run.") from None
        raise
    return observations
