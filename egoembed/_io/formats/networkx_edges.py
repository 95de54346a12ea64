"""What networkx.write_edgelist writes by default: two nodes, then a dict."""

import ast
import re
from collections.abc import Iterator

from ..._support.errors import EgoEmbedError
from ..listing import Listing
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source
from ..tables.dialect import is_remark, split_line

_FIRST_LINE = re.compile(rb"(?:\s*#[^\n]*\n)*[^\n{]+[ \t,;]\{(?:'[^\n]*)?\}[ \t]*(?:\n|$)")


def parse(source: Source, options: ReadOptions) -> Iterator[ParsedGraph]:
    """Read the lines. A dict is only ever read as a literal."""
    graph = Listing("rows", options)
    for number, line in source.lines():
        if is_remark(line):
            continue
        ends, brace, rest = line.partition("{")
        try:
            tail, head = split_line(ends[:-1], options.delimiter or ends[-1])
            values = ast.literal_eval(brace + re.sub(r"np\.\w+\(([^()]*)\)", r"\1", rest))
            attributes = {str(key): str(value) for key, value in values.items()}
        except Exception:  # literal_eval raises five kinds of error
            raise EgoEmbedError(
                f"line {number} is not two nodes and a dict of attributes. Correct it."
            ) from None
        graph.add_edge(tail, head, number, attributes)
    yield graph.finish("NetworkX edge list")


def _test(source: Source) -> object:
    return b"{" in source.text_head and _FIRST_LINE.match(source.text_head)


FORMAT = Format("networkx", parse, test=_test, takes=("weight", "delimiter", "decimal", "encoding"))
