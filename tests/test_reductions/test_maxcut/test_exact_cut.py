"""`max_cut` against a table of all cuts, which shares no code with it."""

import networkx as nx
import numpy as np
import pytest

from mrpop.runtime.budget import Budget
from reductions import load_graph, max_cut
from reductions.maxcut.cut_program import by_integer_program, needs_rounding
from reductions.maxcut.elimination import by_elimination, plan_elimination

from samples import FIXTURES


def brute_force(graph):
    """With sides of ±1, a cut is (the sum of A − s·A·s) / 4. Each half has a table of its sides."""
    matrix, half = nx.to_numpy_array(graph, dtype=np.int64), len(graph) // 2
    left, right = (
        1 - 2 * (np.arange(2**count)[:, None] >> np.arange(count) & 1)
        for count in (half, len(graph) - half)
    )
    left = left[::2]
    forms = 2 * left @ matrix[:half, half:] @ right.T
    forms += (left @ matrix[:half, :half] * left).sum(axis=1)[:, None]
    forms += (right @ matrix[half:, half:] * right).sum(axis=1)
    return (matrix.sum() - forms.min()) // 4


def weighted(graph, seed, heavy_share):
    """Weights of either sign: some from 1e8 to 1e13, often nearly equal, and the rest up to 3."""
    random = np.random.default_rng(seed)
    for *_, data in graph.edges(data=True):
        size = int(random.integers(1, 4))
        if random.random() < heavy_share:
            size += int(10 ** random.choice([8, 9, random.uniform(8, 13)]))
        data["weight"] = size * int(random.choice([1, 1, -1]))
    return graph


def value_of(graph, side):
    return nx.cut_size(graph, side, weight="weight")


def test_a_light_edge_counts_beside_heavy_ones():
    assert max_cut(load_graph(FIXTURES / "faults" / "heavy.txt")).value == 2_000_000_021


def test_heavy_graphs_get_their_exact_maximum(sparse_seed):
    density, heavy_share = (0.08, 0.3, 1)[sparse_seed % 3], (0.1, 0.5, 1)[sparse_seed // 3 % 3]
    graph = weighted(nx.gnp_random_graph(23, density, sparse_seed), sparse_seed, heavy_share)
    cut = max_cut(graph)
    assert cut.value == value_of(graph, cut.side) == brute_force(graph)


@pytest.mark.parametrize("seed", range(5))
def test_pinned_vertices_are_tried_on_both_sides(monkeypatch, seed):
    monkeypatch.setattr("reductions.maxcut.elimination._WIDEST_TABLE", 3)
    graph = weighted(nx.gnp_random_graph(10, 0.8, seed), seed, 0.3)
    plan = plan_elimination(graph, 2**20)
    assert len(plan.pinned) > 2
    assert value_of(graph, by_elimination(graph, plan, Budget())) == brute_force(graph)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("base", [0, 10**12])
def test_the_integer_program_finds_what_its_rounding_hides(seed, base):
    graph = load_graph("signed:8:1") if not base else nx.complete_graph(5)
    weighted(graph, seed, 0)
    for *_, data in graph.edges(data=True):
        data["weight"] += base
    assert needs_rounding(graph) == bool(base)
    assert value_of(graph, by_integer_program(graph, Budget())) == brute_force(graph)


def test_a_graph_too_wide_to_eliminate_goes_to_the_integer_program():
    graph = nx.complete_bipartite_graph(30, 30)
    assert plan_elimination(graph, 2**26) is None
    assert max_cut(graph).value == 900


@pytest.mark.parametrize(
    ("name", "value"), [("cycle:22", 22), ("cycle:23", None), ("complete:40", None)]
)
def test_without_time_only_a_small_graph_is_solved(name, value):
    cut = max_cut(load_graph(name), time_limit=0)
    assert (cut and cut.value) == value
