"""What networkx.write_edgelist writes by default: two nodes, then a dict."""

import ast
import re

from ..._support.errors import EgoEmbedError
from ..collector import GraphCollector
from ..options import ReadOptions
from ..parsed import Format, ParsedGraph
from ..source import Source
from ..tables.lines import is_remark, split_line

_FIRST_LINE = re.compile(rb"(?:\s*#[^\n]*\n)*[^\n{]+[ \t,;]\{(?:'[^\n]*)?\}[ \t]*(?:\n|$)")
_NUMPY_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")


def parse(source: Source, options: ReadOptions) -> list[ParsedGraph]:
    """Read the lines. A dict is only ever read as a literal."""
    graph = GraphCollector("rows", options)
    for number, line in source.lines():
        if is_remark(line):
            continue
        ends, brace, rest = line.partition("{")
        try:
            tail, head = split_line(ends[:-1], options.delimiter or ends[-1])
            values = ast.literal_eval(brace + _NUMPY_SCALAR.sub(r"\1", rest))
            attributes = {str(key): value for key, value in values.items()}
        except Exception:  # literal_eval raises five kinds of error
            raise EgoEmbedError(
                f"line {number} is not two nodes and a dict of attributes. Correct it."
            ) from None
        graph.add_edge(tail, head, number, attributes)
    return [graph.finish("NetworkX edge list")]


def _test(source: Source) -> object:
    return b"{" in source.text_head and _FIRST_LINE.match(source.text_head)


FORMAT = Format("networkx", parse, test=_test, takes="weight delimiter decimal encoding")
