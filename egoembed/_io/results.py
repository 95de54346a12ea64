"""Knowing the command line's own tables again, which often lie among the graphs.

They are plain CSV for other programs to read, so only their headers can tell.
"""

import fnmatch
import re

from .source import Source
from .tables.lines import split_line

# How each header begins. A star stands for any text.
_HEADERS = (
    "node,d,c,p,",
    "graph,node,d,c,p,",
    "node,degree,relative_degree,*",
    "graph,node,degree,relative_degree,*",
    "graph,*_q00,*",
    "graph,mode_*",
    "graph,[dcp]0,*",
    "graph,[dcp]0_[cp]0*",
    "graph,nodes,edges,mean_degree,*",
    "graph,netlsd_0,*",
    "graph,clustering_0,",
    "graph,predicted,*",
    "graph,label,predicted,*",
    "metric,pair_aupr,*",
    "query,rank,neighbor,*",
    "period,score,*",
    "filter,parameter,weight_removed,*",
    "feature,side,graph,node,*",
    "source,target,a,b,share,*",
    "source,target,effect,statistic,*",
    "node,feature,effect,*",
    "term,df,r2,*",
    "a,b,statistic,effect_size,*",
)
_ANY_HEADER = re.compile("|".join(map(fnmatch.translate, _HEADERS)))


def is_result(source: Source) -> bool:
    """Whether a file begins like one of those tables, or like a matrix of distances."""
    header, _, rest = source.text_head.decode(errors="replace").partition("\n")
    if _ANY_HEADER.match(f"{header},"):
        return True
    if not header.startswith("graph,"):
        return False
    first_graph = split_line(header, ",")[1:2]
    first_row = split_line(rest.partition("\n")[0], ",")
    return len(first_row) > 2 and first_row[:2] == [*first_graph, "0.0"]
