from pathlib import Path

import networkx as nx
import pytest

from mrpop import InputError
from reductions import (
    Counterexample,
    Cut,
    load_graph,
    max_cut,
    plot_bids,
    plot_reduction,
    prove,
    reduce_maxcut,
    reduce_with_gadget,
    verify,
    verify_reduction,
)

GRAPH = nx.path_graph(2)
ANCHOR = {1: 1, 2: 1}
EDGE = nx.Graph([("u", "a", {"bids": {1: 1}}), ("v", "a", {"bids": {2: 1}})])


@pytest.mark.parametrize("wrong", ["petersen", Path("graph.txt"), [(0, 1)]])
@pytest.mark.parametrize(
    "call",
    [
        max_cut,
        reduce_maxcut,
        lambda graph: Cut.of(graph, []),
        lambda graph: reduce_with_gadget(graph, ANCHOR, EDGE),
        lambda graph: verify_reduction(len, len, graphs=graph),
        lambda graph: verify_reduction(len, len, graphs=[graph]),
    ],
)
def test_what_is_no_graph_is_sent_to_load_graph(call, wrong):
    with pytest.raises(InputError, match="load_graph"):
        call(wrong)


@pytest.mark.parametrize("wrong", [GRAPH, "petersen"])
@pytest.mark.parametrize("call", [verify, plot_bids, plot_reduction])
def test_what_is_no_reduction_is_sent_to_reduce_maxcut(call, wrong):
    with pytest.raises(InputError, match="reduce_maxcut"):
        call(wrong)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: load_graph(GRAPH), "a path or a name"),
        (lambda: load_graph("house", encoding=1252), "the encoding"),
        (lambda: load_graph("house", warn=False), "a function"),
        (lambda: max_cut(GRAPH, time_limit="5"), "time limit"),
        (lambda: verify(reduce_maxcut(GRAPH), time_limit="5"), "time limit"),
        (lambda: verify_reduction(len, len, time_limit="5"), "time limit"),
        (lambda: verify_reduction("mine.py", len), "a function"),
        (lambda: reduce_maxcut(GRAPH, anchor_weight="1"), "a number"),
        (lambda: prove(ANCHOR, EDGE, anchor_weight="1"), "number"),
        (lambda: reduce_maxcut(GRAPH).encode(max_cut(GRAPH)), r"\.side"),
        (lambda: reduce_maxcut(GRAPH).revenue_of(max_cut(GRAPH)), r"\.value"),
        (lambda: reduce_maxcut(GRAPH).decode({"row": {}}), r"\.pricing"),
        (lambda: Cut.of(GRAPH, [7]), "no vertex 7"),
        (lambda: Cut.of(nx.Graph([(0, 1, {"weight": 0.5})]), [0]), "not an integer"),
        (lambda: Counterexample(*[None] * 6).save(5), "a path"),
    ],
)
def test_other_arguments_say_what_they_want(call, words):
    with pytest.raises(InputError, match=words):
        call()
