"""The command line: parse, call, print.

Numerical libraries load inside commands, so --help is quick.
"""

import gc
import io
import os
import signal
import sys

import click

from .. import __version__
from . import compare, explore, search, study, watch

JOBS = {
    "Look at files": [compare.demo, compare.inspect, compare.features],
    "Explore a collection": [explore.report, explore.cluster],
    "Compare": [compare.compare, compare.explain, search.embed],
    "Classify": [explore.classify, explore.evaluate],
    "Search": [search.index, search.query],
    "Test for differences": [study.study],
    "Watch over time": [watch.timeline, watch.watch],
    "Prune": [compare.backbone],
    "The paper": [explore.reproduce],
}


class _ByJob(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for job, commands in JOBS.items():
            with formatter.section(job):
                formatter.write_dl(
                    [(f"{each.name:9}", each.get_short_help_str(90)) for each in commands]
                )


@click.group(
    cls=_ByJob,
    commands=[command for commands in JOBS.values() for command in commands],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, prog_name="egoembed")
def main() -> None:
    """Compare weighted networks of any size through their egonets.

    A PATH is a graph file, a folder, a glob, or a file that holds many graphs. Try 'egoembed demo'.
    """


def run() -> None:
    """Start the command. The garbage collector need not scan the imported modules again."""
    gc.set_threshold(50_000)
    # Python would handle Ctrl-C only after LAPACK or a kernel returns. Files are saved atomically.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Unbuffered output hides a write that fell short.
    if isinstance(getattr(sys.stdout, "buffer", None), io.RawIOBase):
        sys.stdout = open(sys.stdout.fileno(), "w", encoding=sys.stdout.encoding, closefd=False)  # noqa: SIM115
    try:
        # Globs are expanded later, and stray files left out.
        main(prog_name="egoembed", windows_expand_args=False)
    except OSError as error:
        # Or the unwritten output would fail again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        sys.exit(
            f"Error: cannot write {error.filename or 'the output'}: {error.strerror}. Check the "
            "disk's free space."
        )
    finally:
        gc.freeze()
