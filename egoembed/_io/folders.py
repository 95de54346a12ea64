"""Which files of a folder or archive may hold graphs."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from .._support.notices import Topic, notice
from .formats.tu import dataset_name
from .source import extension, unpacked_name

SIDECARS = ("graphs.csv", "nodes.csv")  # which describe the graphs of a long table beside them
PACKAGING = re.compile(r"/$|^__MACOSX/|(^|/)\.")
_PAPERWORK = re.compile(
    r"(?i)(read.?me|licen[cs]e|copying|citation|change(log|s)|notes?|requirements|makefile)"
    r"($|[._ -])|meta\.|ent\."
)
_RESULT_HEADERS = re.compile(
    rb"(graph,)?node,d,c,p\n|metric,pair_aupr,|query,rank,neighbor,|period,score,|filter,parameter,weight_removed,"
    rb"|feature,side,graph,node,|graph,(\w+_q00|mode_\w+|[dcp]0(_[cp]0)*|nodes,edges,mean_degree|netlsd_0),"
    rb"|graph,clustering_0\n|graph,(label,)?predicted\b|source,target,(a,b,share|effect,statistic)|node,feature,effect,|term,df,r2,|a,b,statistic,effect_size,"
    rb"""|graph,(?P<first>"[^\n]*?"|[^,\n]*),[^\n]*\n(?P=first),0\.0,"""
)


def is_result(head: bytes) -> bool:
    """Whether a file begins like one of the command line's own tables, which are no networks."""
    return _RESULT_HEADERS.match(head) is not None


def natural_key(name: str) -> list[Any]:
    """Order names as people do: g2 before g10."""
    pieces = re.split(r"(\d+)", name.casefold().replace("\\", "/").replace("/", "\0"))
    return [int(piece) if i % 2 else piece for i, piece in enumerate(pieces)]


def report_skipped(name: object, reason: object) -> None:
    """Tell that a file was passed over, and why."""
    notice(Topic.SKIPPED_FILE, f"skipped {reason}", subject=str(name))


def _is_stray(name: str, known: Collection[str], by_extension: bool) -> bool:
    own = extension(name)
    if name.startswith((".", "~$", "__")) or (
        _PAPERWORK.match(name) and (own in ("txt", "") or not by_extension)
    ):
        return True
    konect = name.startswith("out.") and own not in ("png", "pdf", "html", "log", "json")
    return by_extension and not (konect or own in known or not own)


def graph_files(files: Sequence[Any], known: Collection[str], by_extension: bool) -> Iterator[Any]:
    """Leave out what belongs to another file and, with a warning, what looks like no graph."""
    names = {unpacked_name(str(file)) for file in files}
    datasets = tuple(
        each + "_"
        for each in map(dataset_name, names)
        if f"{each}_graph_indicator.txt" in names and each
    )
    tables = tuple(
        name[: match.start()]
        for name in names
        if (match := re.search(r"(?<![^/\\])edges\.\w+$", name))
    )
    sidecars = {
        folder + name for folder in tables if folder + SIDECARS[0] in names for name in SIDECARS
    }
    for file in files:
        path = str(file)
        if (path.startswith(datasets) and not dataset_name(path)) or (
            sidecars and unpacked_name(path) in sidecars
        ):
            continue
        if _is_stray(file.name, known, by_extension):
            report_skipped(
                file,
                f"{getattr(file, 'at', file)}, which does not look like a graph file. Name it to "
                "have it read.",
            )
        else:
            yield file
