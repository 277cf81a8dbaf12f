"""The solvers against each other. `--instances 1000` runs the long version."""

import itertools
import math
from functools import partial

import networkx as nx
import numpy as np
import pytest

import exact.search.frontier
import exact.search.proof
import exact.solver
from benchmarks.hard import instance_of
from exact import oracle_optimum, solve
from exact.cells import climb, to_cells, transpose, usual_levels
from exact.outcome import Outcome
from exact.scale import lossless_scale
from exact.search.boxes import search_boxes
from exact.search.dolls import search_dolls
from exact.search.elimination import search_by_elimination
from exact.search.rings import search_ring
from exact.search.rotations import search_rotations
from exact.search.strategy import arrange
from exact.search.trees import search_trees
from exact.search.zoom import search_zoom
from mrpop import Instance, generate
from mrpop.runtime.budget import Budget
from reductions import load_graph, reduce_maxcut

from samples import awkward, awkward_optimum, fixture

SEARCHES = {
    "boxes": search_boxes,
    "trees": lambda cells, outcome, budget, _: search_trees(cells, outcome, budget),
    "dolls": lambda cells, outcome, budget, _: search_dolls(cells, outcome, budget),
    "rotations": lambda cells, outcome, budget, _: search_rotations(cells, outcome, budget),
    "zoom by dolls": partial(search_zoom, lister=search_dolls),
    "zoom by rotations": partial(search_zoom, lister=search_rotations),
}


def ratio_for(seed):
    return (1.5, 2, 10, 3)[seed % 4]


def assert_proves(result, optimum):
    assert result.status == "optimal"
    assert result.revenue == pytest.approx(float(optimum), rel=1e-9)
    assert result.upper_bound >= float(optimum) * (1 - 1e-15)


def assert_brackets(result, optimum):
    assert result.revenue <= float(optimum) <= result.upper_bound * (1 + 1e-15)
    assert result.status != "optimal" or result.revenue >= float(optimum) * (1 - 1e-9)


def test_search_milp_and_oracle_agree(instance_seed):
    instance, ratio = awkward(instance_seed), ratio_for(instance_seed)
    optimum, on_grid = awkward_optimum(instance_seed, None), awkward_optimum(instance_seed, ratio)
    result = solve(instance)
    assert_proves(result, optimum)
    assert result.exact is None or result.exact.revenue == pytest.approx(optimum, rel=1e-11)
    for engine in ("search", "milp"):
        result = solve(instance, grid=ratio, engine=engine)
        assert_proves(result, on_grid)
        assert result.revenue <= optimum <= result.continuous_upper_bound * (1 + 1e-15)
    assert on_grid <= optimum * (1 + 1e-12) <= ratio * on_grid * (1 + 1e-11)


@pytest.mark.parametrize("name", SEARCHES)
def test_each_search_agrees_with_the_oracle(name, instance_seed, monkeypatch):
    monkeypatch.setattr(exact.search.proof, "prove", SEARCHES[name])
    instance, ratio = awkward(instance_seed), ratio_for(instance_seed)
    assert_proves(solve(instance, grid=ratio), awkward_optimum(instance_seed, ratio))
    optimum = awkward_optimum(instance_seed, None)
    if "zoom" in name:  # A row with little at stake drifts all over a lattice, so it may not end.
        assert_brackets(solve(instance, time_limit=0.5), optimum)
    elif name not in ("dolls", "rotations"):
        assert_proves(solve(instance), optimum)


@pytest.mark.parametrize("seed", range(8))
def test_boxes_and_dolls_agree_on_cells_with_many_bids(seed, monkeypatch):
    instance, results = generate("lognormal", (3, 4), seed, samples=200, max_bid=10**5), []
    for name in ("boxes", "dolls"):
        monkeypatch.setattr(exact.search.proof, "prove", SEARCHES[name])
        results.append(solve(instance, grid=1.01))
    assert_proves(results[0], results[1].revenue)


# Each small enough for all of its searches.
HARD = [
    ("noise", 4, 4, None, ("boxes", "zoom by dolls", "zoom by rotations")),
    ("uniform", 5, 1, None, ("trees", "zoom by dolls", "zoom by rotations")),
    ("five-prices", 4, 10, None, ("boxes", "zoom by dolls", "zoom by rotations")),
    ("lognormal", 4, 10, 1.01, ("boxes", "dolls", "zoom by dolls")),
    ("uniform", 5, 2, 1.04, ("trees", "rotations", "zoom by rotations")),
    ("uniform", 7, 1, 1.5, ("milp", "dolls", "rotations")),
    ("diagonal", 5, 1, 1.5, ("milp", "trees", "rotations")),
    ("scattered", 6, 1, 2, ("trees", "dolls", "rotations")),
    ("scattered", 4, 1, 4, ("milp", "rotations")),
    ("ring", 5, 2, 3, ("milp", "dolls", "ring")),
    ("ring", 5, 3, None, ("boxes", "ring")),
    ("wheel", 14, 1, 2, ("dolls", "elimination")),
    ("complete", 4, 1, 2, ("milp", "elimination")),
]
SHAPED = {"ring": search_ring, "elimination": search_by_elimination}


def test_the_searches_agree_on_the_hard_families(instance_seed, monkeypatch):
    family, side, bids, grid, names = HARD[instance_seed % len(HARD)]
    instance, results = instance_of(family, (side, side), bids, instance_seed), []
    for name in names:
        if name == "milp":
            results.append(solve(instance, grid=grid, engine="milp"))
        else:
            results.append(solved_by(name, instance, grid, monkeypatch))
    for result in results:
        assert_proves(result, results[0].revenue)


def solved_by(name, instance, grid, monkeypatch):
    """From a rough incumbent, and with no bounds to finish what the search does not."""

    def prove(cells, outcome, budget, slack):
        outcome.consider(*climb(cells, transpose(cells), usual_levels(cells)[0], Budget()))
        if name in SHAPED:
            SHAPED[name](cells, outcome, Budget())
        else:
            SEARCHES[name](cells, outcome, Budget(), slack)
        assert outcome.finished

    monkeypatch.setattr(exact.search.proof, "prove", prove)
    monkeypatch.setattr(exact.solver, "_LEAST_SECONDS", math.inf)
    return solve(instance, grid=grid)


def test_the_ring_search_agrees_with_the_oracle(sparse_seed, monkeypatch):
    instance = instance_of("ring", (3, 3), 1 + sparse_seed % 3, sparse_seed)
    assert_proves(solved_by("ring", instance, None, monkeypatch), oracle_optimum(instance))


@pytest.mark.parametrize("anchor_weight", [2, 5, 7, 8.5])
def test_elimination_is_right_or_declines_with_any_anchor(anchor_weight, sparse_seed):
    graph, random = nx.circulant_graph(9, [1, 3]), np.random.default_rng(sparse_seed)
    for edge in graph.edges.values():
        edge["weight"] = int(random.choice([-2, 1, 2]))
    instance = reduce_maxcut(graph, anchor_weight=anchor_weight).instance
    cells = to_cells(instance, lossless_scale(instance.earning.bids))
    cells = arrange(cells, np.arange(len(cells.row)))[0]
    found, expected = (Outcome(np.zeros(cells.rows, np.int64), 0.0, math.inf) for _ in range(2))
    search_by_elimination(cells, found, Budget())
    search_dolls(cells, expected, Budget())
    assert found.finished or (anchor_weight < 8 and found.bound == math.inf)
    assert not found.finished or found.revenue == pytest.approx(expected.revenue, rel=1e-11)


def test_a_full_frontier_goes_on_depth_first(monkeypatch):
    monkeypatch.setattr(exact.search.frontier, "_MAX_OPEN_BYTES", 1000)
    assert_proves(solve(fixture("lognormal-10x10"), grid=1.25), 20323.1236)


def test_the_searches_agree_beyond_the_oracle(instance_seed, monkeypatch):
    """Several blocks of columns, folded pairs, and enough work for threads."""
    random = np.random.default_rng(instance_seed)
    rows, columns = np.nonzero(random.random((5, 20)) < random.uniform(0.2, 0.7))
    bids = np.round(np.exp(random.normal(3, random.uniform(0.3, 1.5), len(rows))))
    instance = Instance.from_arrays(
        {"r": rows, "c": columns}, bids, random.integers(1, 9, len(rows))
    )
    results = []
    for name in ("boxes", "trees", "dolls"):
        monkeypatch.setattr(exact.search.proof, "prove", SEARCHES[name])
        results.append(solve(instance, grid=1.5))
    for result in results:
        assert_proves(result, results[0].revenue)


@pytest.mark.parametrize("seed", range(6))
def test_milp_equals_brute_force_on_the_grid(seed):
    table = np.random.default_rng(seed).integers(0, 17, (3, 3))
    columns = 2.0 ** np.arange(-12, 17)

    def earned(rows):
        reserves = np.multiply.outer(2.0 ** np.array([0, *rows]), np.outer(np.ones(3), columns))
        return (reserves * (reserves <= table[:, :, None])).sum(axis=0).max(axis=1).sum()

    most = max(map(earned, itertools.product(range(-10, 11), repeat=2)))
    assert_proves(solve(Instance.from_table(table.tolist()), grid=2, engine="milp"), most)


def test_the_optimum_ignores_presentation_and_scales_with_the_bids(instance_seed):
    instance, random = awkward(instance_seed), np.random.default_rng(instance_seed)
    frame, optimum = instance.to_frame(), solve(instance).revenue
    halves = frame.with_columns(weight=frame["weight"] / 2)
    shuffled = halves.vstack(halves).sample(fraction=1, shuffle=True, seed=instance_seed)
    relabelled = shuffled.with_columns(row="x" + shuffled["row"])
    assert solve(Instance.from_frame(relabelled, ["column", "row"])).revenue == pytest.approx(
        optimum, rel=1e-9
    )
    factor = random.uniform(0.001, 1000)
    scaled = Instance.from_frame(frame.with_columns(bid=frame["bid"] * factor))
    assert solve(scaled).revenue == pytest.approx(factor * optimum, rel=1e-9)


def stop_after(monkeypatch, looks):
    """Time becomes the number of looks at it, so that a run stops at a repeatable point."""
    ticks = itertools.count()
    monkeypatch.setattr(Budget, "expired", property(lambda c: c.limit < 1 or next(ticks) >= looks))


def test_a_stopped_search_brackets_the_oracle(instance_seed, monkeypatch):
    instance, ratio = awkward(instance_seed), ratio_for(instance_seed)
    for grid in (None, ratio):
        optimum = awkward_optimum(instance_seed, grid)
        for looks in (0, 2, 5, 9):
            stop_after(monkeypatch, looks)
            assert_brackets(solve(instance, grid=grid, time_limit=100), optimum)


@pytest.mark.parametrize(
    ("instance", "grid"),
    [
        (generate("uniform", (11, 11)), 1.5),
        (generate("uniform", (7, 7)), None),
        (generate("lognormal", (4, 6)), None),
        (generate("lognormal", (5, 5), samples=3), None),
        (generate("scattered", (9, 9)), None),
        (instance_of("ring", (20, 20), 3, 0), None),
        (generate("zipf", (16, 16), samples=3), 1.5),
        (reduce_maxcut(load_graph("signed:14")).instance, None),
    ],
)
def test_a_longer_search_brackets_the_optimum_wherever_it_stops(instance, grid, monkeypatch):
    proof = solve(instance, grid=grid)
    assert proof.status == "optimal"
    for limit, looks in [
        *((100, n) for n in (3, 12, 25, 50, 100)),
        *((10, n) for n in (150, 250, 400)),
    ]:
        stop_after(monkeypatch, looks)  # With the shorter limit, the quick first try is skipped.
        result = solve(instance, grid=grid, time_limit=limit)
        assert result.revenue <= proof.upper_bound
        assert proof.revenue <= result.upper_bound
