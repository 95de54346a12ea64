"""Labels go to graphs by name, in every call that takes them."""

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot

import egoembed as ee

NAMES = [f"s{i}" for i in range(8)]
GRAPHS = [
    ee.as_graph((nx.star_graph if i < 4 else nx.path_graph)(5 + i % 4), name=name)
    for i, name in enumerate(NAMES)
]
LABELS = pd.Series(list("aaaabbbb"), NAMES)
GROUPS = pd.Series([0, 1, 2, 3] * 2, NAMES)


def distances():
    return pd.DataFrame(ee.pairwise_distances(GRAPHS), NAMES, NAMES)


def rows():
    return ee.EgoSignature().set_output(transform="pandas").transform(GRAPHS)


def drawn(ax):
    seen = [each.get_offsets().tolist() for each in ax.collections] + [
        line.get_color() for line in ax.lines
    ]
    seen += [bar.get_xy() for inset in ax.child_axes for bar in inset.patches]
    pyplot.close("all")
    return seen


CALLS = {
    "permutation_test": lambda y, g: ee.permutation_test(GRAPHS, y).pvalue,
    "paired": lambda y, g: ee.permutation_test(iter(GRAPHS), y, groups=g).pvalue,
    "precomputed": lambda y, g: ee.permutation_test(distances(), y, metric="precomputed").pvalue,
    "average precision": lambda y, g: ee.pair_average_precision(distances(), y),
    "curve": lambda y, g: ee.pair_precision_recall_curve(distances(), y).precision.tolist(),
    "neighbors": lambda y, g: (
        ee.GraphNeighbors().fit(GRAPHS[:1]).partial_fit(GRAPHS[1:], y).labels_
    ),
    "pairs": lambda y, g: ee.PairClassifier("dcp").fit(GRAPHS, y).threshold_,
    "pairs on rows": lambda y, g: ee.PairClassifier().fit(rows(), y).score(rows(), y),
    "classifier": lambda y, g: ee.GraphClassifier().fit(GRAPHS, y, g).score(GRAPHS, y),
    "learner": lambda y, g: ee.MetricLearner().fit(rows(), y).components_.tolist(),
    "folds": lambda y, g: [test.tolist() for _, test in ee.PairKFold(2).split(GRAPHS, y, g)],
    "map": lambda y, g: drawn(ee.plot.distance_map(distances(), y)),
    "heat map": lambda y, g: drawn(
        ee.plot.distance_heatmap(distances().to_numpy(), y, names=NAMES)
    ),
    "distributions": lambda y, g: drawn(
        ee.plot.feature_distributions(
            {each.name: ee.egonet_features(each) for each in GRAPHS}, labels=y
        )
    ),
}


@pytest.mark.filterwarnings("ignore:.*permutations")
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
@settings(max_examples=4)
@given(
    st.permutations(NAMES), st.sampled_from([pd.Series.copy, pd.Series.to_dict, pd.Series.to_frame])
)
def test_shuffled_labels_give_the_same_result(call, order, form):
    with_extra = pd.concat([LABELS[order], pd.Series({"unseen": "c"})])
    assert call(form(with_extra), form(GROUPS[order[::-1]])) == call(LABELS, GROUPS)


def test_the_right_values():
    assert ee.permutation_test(GRAPHS, LABELS.iloc[[0, 4, 1, 5, 2, 6, 3, 7]]).pvalue == 2 / 70
    assert ee.GraphNeighbors().fit(GRAPHS[:2], {"s1": "y", "s0": "x"}).labels_ == ["x", "y"]


def test_names_that_do_not_fit():
    with pytest.raises(ee.EgoEmbedError, match="do not list the graph 's7'"):
        ee.permutation_test(GRAPHS, LABELS.rename({"s7": "t7"}))
    with pytest.raises(ee.EgoEmbedError, match="'s0' twice"):
        ee.permutation_test(GRAPHS, pd.concat([LABELS, LABELS[:1]]))


def test_labels_that_differ_only_in_case(write):
    with pytest.raises(ee.EgoEmbedError, match="'Healthy' and 'healthy'"):
        ee.permutation_test(GRAPHS, ["healthy", "Healthy"] * 4)
    with pytest.raises(ee.EgoEmbedError, match="cannot find the labels"):
        ee.read_graphs(write("a,b,1\n"), labels=write("graph,group\ngraph,1\n", "labels.csv"))
