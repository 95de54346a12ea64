"""The descriptions of parameters that many public calls share, so that `help` shows each in full."""

import re
import textwrap
from typing import TypeVar

T = TypeVar("T")

_SHARED = {
    "graph": """graph : graph or path
    A NetworkX or igraph graph, a matrix, a table of edges, a `WeightedGraph`, or the path of a file.""",
    "graphs": """graphs : iterable of graphs or paths
    Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series name them.""",
    "labels": """labels : sequence, Series or dict
    Each graph's label. Labels that carry names are matched to the graphs by name, and others by position.""",
    "metric": """metric : str, Distance or callable, default={default}
    The distance: a name such as "dcp", "signature", "profile" or "edge-hellinger", a `distances.Distance`,
    or a function of two graphs.""",
    "delta": """delta : float, default=0.01
    The width of an ego-distance's bins. Any other value overrides that of a distance object.""",
    "weight": """weight : str or None, default="weight"
    The edge attribute or column that holds the weights. With None, every edge weighs 1.""",
    "n_jobs": """n_jobs : int, optional
    The number of cores to use, or -1 for all. Results do not depend on it.""",
    "progress": """progress : bool, default=False
    Whether to show a progress bar on standard error.""",
    "random_state": """random_state : int, Generator or RandomState, optional
    The seed. Give one to get the same result every time.""",
    "sample_size": """sample_size : int, optional
    Measure only this many random nodes of each larger graph.""",
    "memory": """memory : str or joblib.Memory, optional
    A folder in which the node features of large graphs are kept, so that a search computes them once.""",
    "n_permutations": """n_permutations : int, default=999
    The number of random relabellings. If no more than this exist besides the given one, all are tried.""",
    "test_groups": """groups : sequence, Series or dict, optional
    The subject or study of each graph. If every group has one label, groups trade labels whole. Otherwise
    (before and after, say) labels are shuffled only inside each group.""",
    "covariates": """covariates : DataFrame, Series, array or dict of columns, optional
    What to adjust for, with a row for each graph. Columns of numbers are quantities, and columns of words or
    of pandas' categorical type are categories. Residuals are permuted, as Freedman and Lane do.""",
    "continuous": """continuous : bool, default=False
    Whether the labels are one quantity, such as age, and not classes.""",
    "combine": """combine : {"sum", "mean", "max", "error"}, default="sum"
    What becomes of repeated edges, and of the two directions of an edge where direction is dropped.""",
    "negative": """negative : {"error", "abs", "drop", "keep"}, default="error"
    What becomes of negative weights.""",
    "directed": """directed : bool or "auto", default=False
    Whether to keep direction. "auto" keeps it where the input declares it, or where a table or matrix is
    neither mirrored nor one-sided.""",
    "bipartite": """bipartite : bool, default=False
    Whether rows and columns, or sources and targets, are two kinds of node.""",
    "count": """count : bool, default=False
    Whether each row is one event, so that it weighs 1 and rows add up.""",
    "queries": """X : iterable of graphs or paths, optional
    The queries. Without them, each stored graph is a query and is not its own neighbour.""",
    "where": """where : dict or callable, optional
    Search only some stored graphs, which may leave fewer than were asked for. A dict maps "name", "label" or a
    key of the graphs' metadata to a value, a list of values or a test. A function is given each graph's dict.""",
    "D": """D : array or DataFrame of shape (n, n)
    The distances among the graphs, as `pairwise_distances` gives them.""",
    "X": """X : iterable of graphs or paths
    Graphs of any kind that `as_graph` accepts. The keys of a dict or the index of a Series name them.""",
    "no_y": """y : ignored
    It is there for scikit-learn's pipelines.""",
    "y": """y : sequence, Series or dict
    One target for each sample. Targets that carry names are matched by name, and others by position.""",
    "rows_or_graphs": """X : array or iterable of graphs
    Rows of numbers or graphs, as `metric` asks for; with "precomputed", the distances.""",
    "sample_weight": """sample_weight : sequence, Series or dict, optional
    How much each graph counts.""",
    "input_features": """input_features : ignored
    It is there for scikit-learn's pipelines.""",
    "file": """path : str or path
    The file.""",
    "deep": """deep : ignored
    It is there for scikit-learn.""",
    "checked_graph": """graph : WeightedGraph
    A graph that was converted to suit the distance's `uses`.""",
    "summaries": """a, b : object
    What `summarize` gave for two graphs.""",
    "descriptions": """a, b : list
    What `describe` gave for each graph of the two sides.""",
    "within": """within : sequence, optional
    Score only pairs that share this value, on one pooled curve. For several values, pass a row or tuple for each
    graph, or a list of such sequences.""",
    "output": """output : {"egoembed", "networkx", "igraph"}, optional
    The kind of graph to return, if not the kind that was given.""",
    "polya": """a : float
    The reinforcement, above 0; larger values prune more. At 1, "beta" and "asymptotic" are the disparity filter.
method : {"beta", "exact", "asymptotic"}, default="beta"
    They are not interchangeable. "exact" is the beta-binomial tail: it needs whole-number weights and depends on
    their unit. "beta" is its limit for large weights, and does not. "asymptotic" is the approximation behind the
    paper's figure: it can exceed 1 and, for a < 1, also keeps the weakest edges.""",
    "signature": """blocks : sequence of str, optional
    Which to use of the distributions "strength", "weight", "clustering" and "neighbor_degree" (64 quantile slices
    each) and the numbers "weight_spread", "triangle_weight", "excess_clustering", "hubs", "assortativity",
    "edge_coupling" and "node_coupling". By default, all of them.
size : bool, default=False
    Add the blocks "size" and "density", for collections in which these matter.
node_features : dict of callables, optional
    Your own features by name. Each takes a `WeightedGraph` and returns an array or dict with a number for each
    node, whose distribution becomes a block. Values are used as given: aim for 0 to 1.""",
    "ax": """ax : Axes, optional
    Where to draw. By default, a new figure is made.""",
}


def with_shared_parameters(documented: T) -> T:
    """Replace each line such as ``{weight}`` or ``{metric "sum"}``, which gives a default, in a docstring."""

    def spell(match: re.Match[str]) -> str:
        return textwrap.indent(_SHARED[match[2]].replace("{default}", match[3] or '"dcp"'), match[1])

    if documented.__doc__:
        documented.__doc__ = re.sub(r"(?m)^( *)\{(\w+)(?: (\S+))?\}$", spell, documented.__doc__)
    return documented
