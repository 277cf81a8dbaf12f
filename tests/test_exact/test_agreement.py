"""The solvers against each other. `--instances 1000` runs the long version."""

import itertools

import numpy as np
import pytest

import exact.search.frontier
import exact.search.proof
from exact import solve
from exact.search.boxes import search_boxes
from exact.search.dolls import search_dolls
from exact.search.trees import search_trees
from mrpop import Instance, generate
from mrpop.clock import Clock
from reductions import load_graph, reduce_maxcut

from samples import awkward, awkward_optimum, fixture

SEARCHES = {
    "boxes": search_boxes,
    "trees": lambda cells, outcome, clock, _: search_trees(cells, outcome, clock),
    "dolls": lambda cells, outcome, clock, _: search_dolls(cells, outcome, clock),
}


def ratio_for(seed):
    return (1.5, 2, 10, 3)[seed % 4]


def assert_proves(result, optimum):
    assert result.status == "optimal"
    assert result.revenue == pytest.approx(float(optimum), rel=1e-9)
    assert result.upper_bound >= float(optimum) * (1 - 1e-15)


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
    if name != "dolls":
        assert_proves(solve(instance), awkward_optimum(instance_seed, None))


@pytest.mark.parametrize("seed", range(8))
def test_boxes_and_dolls_agree_on_cells_with_many_bids(seed, monkeypatch):
    instance, results = generate("lognormal", (3, 4), seed, samples=200, max_bid=10**5), []
    for name in ("boxes", "dolls"):
        monkeypatch.setattr(exact.search.proof, "prove", SEARCHES[name])
        results.append(solve(instance, grid=1.01))
    assert_proves(results[0], results[1].revenue)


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
    for search in SEARCHES.values():
        monkeypatch.setattr(exact.search.proof, "prove", search)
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
    monkeypatch.setattr(Clock, "expired", property(lambda c: c.limit < 1 or next(ticks) >= looks))


def test_a_stopped_search_brackets_the_oracle(instance_seed, monkeypatch):
    instance, ratio = awkward(instance_seed), ratio_for(instance_seed)
    for grid in (None, ratio):
        optimum = float(awkward_optimum(instance_seed, grid))
        for looks in (0, 2, 5, 9):
            stop_after(monkeypatch, looks)
            result = solve(instance, grid=grid, time_limit=100)
            assert result.revenue <= optimum <= result.upper_bound * (1 + 1e-15)
            assert result.status != "optimal" or result.revenue >= optimum * (1 - 1e-9)


@pytest.mark.parametrize(
    ("instance", "grid"),
    [
        (generate("uniform", (11, 11)), 1.5),
        (generate("uniform", (7, 7)), None),
        (generate("lognormal", (4, 6)), None),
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
