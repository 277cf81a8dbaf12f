"""The zoom search's sets of points, against trying every point."""

import itertools
import math

import numpy as np
import pytest

import exact.search.placing
import exact.search.points
import exact.search.zoom
from benchmarks.hard import instance_of
from exact import solve
from exact.cells import respond, to_cells
from exact.incumbent import annealed_rows
from exact.outcome import Outcome
from exact.scale import lossless_scale
from exact.search.dolls import search_dolls
from exact.search.points import Collector, children_above, rounded_up
from exact.search.rotations import search_rotations
from mrpop.runtime.budget import Budget

STRIDE = 2**41  # a step of 1/4


def table(seed):
    rows = 3 + seed % 3
    instance = instance_of(("uniform", "lognormal")[seed % 2], (rows + 4, rows), 4, seed)
    cells = to_cells(instance, lossless_scale(instance.bids))
    centre = annealed_rows(cells, Budget())
    return cells, centre, respond(cells, centre)[0]


def listed(lister, cells, centre, stride, floor):
    found, target = Collector(centre, stride, Budget()), Outcome(0 * centre, floor, math.inf)
    assert lister(rounded_up(cells, centre, stride), target, Budget(), found.add).finished
    return found.points()


def by_point(points):
    values = dict(zip(map(tuple, points.steps.tolist()), points.values, strict=True))
    assert len(values) == len(points.values)
    return values


@pytest.mark.parametrize("lister", [search_dolls, search_rotations])
def test_a_listing_misses_no_point_near_the_incumbent(lister, sparse_seed, monkeypatch):
    monkeypatch.setattr(exact.search.placing, "_LISTED_PER_DIVE", 50)
    cells, centre, floor = table(sparse_seed)
    lattice, found = rounded_up(cells, centre, STRIDE), listed(lister, cells, centre, STRIDE, floor)
    values, beaten = by_point(found), 0
    for point in itertools.product([0], *[range(-3, 4)] * (cells.rows - 1)):
        if (earned := respond(lattice, np.array(point))[0]) > floor * (1 + 1e-11):
            assert values[point] >= earned * (1 - 1e-13)
            beaten += 1
    assert beaten


def test_halving_keeps_just_the_children_above_the_floor(sparse_seed, monkeypatch):
    monkeypatch.setattr(exact.search.points, "_KEPT_PER_CALL", 20)
    cells, centre, floor = table(sparse_seed)
    parents = listed(search_dolls, cells, centre, STRIDE // 2, floor)
    floor *= 0.99
    parents = parents.above(np.sort(parents.values)[-40:][0])
    lattice, expected = rounded_up(cells, centre, STRIDE // 4), {}
    for parent, raised in itertools.product(parents.steps, np.ndindex((2,) * cells.rows)):
        child = 2 * parent + raised - raised[0]
        if (earned := respond(lattice, child.astype(np.int64))[0]) > floor:
            expected[tuple(child.tolist())] = earned
    assert expected
    children = children_above(cells, parents, floor, Budget())
    assert by_point(children) == pytest.approx(expected, 1e-12)


def test_any_pricing_earns_at_most_the_best_corner_of_its_simplex(sparse_seed):
    (cells, centre, _), random = table(sparse_seed), np.random.default_rng(sparse_seed)
    stride = STRIDE // 8
    lattice = rounded_up(cells, centre, stride)
    for offsets in random.integers(-STRIDE, STRIDE, (30, cells.rows)):
        corners = [(offsets + shift) // stride for shift in -offsets % stride]
        best = max(respond(lattice, corner)[0] for corner in corners)
        assert respond(cells, centre + offsets)[0] <= best * (1 + 1e-13)


def test_too_many_points_leave_the_proof_to_the_other_searches(monkeypatch):
    instance = instance_of("lognormal", (5, 5), 3, 0)
    expected = solve(instance)
    monkeypatch.setattr(exact.search.points, "_MAX_POINTS", 10)
    result = solve(instance)
    assert (result.status, expected.status) == ("optimal", "optimal")
    assert result.revenue == pytest.approx(expected.revenue, rel=1e-9)


def test_boxes_may_finish_a_few_points_at_a_time(monkeypatch):
    instance = instance_of("noise", (5, 5), 3, 1)
    expected = solve(instance)
    monkeypatch.setattr(exact.search.zoom, "_FEW_POINTS", 3000)
    monkeypatch.setattr(exact.search.zoom, "_BOXES_AT_ONCE", 200)
    result = solve(instance)
    assert (result.status, expected.status) == ("optimal", "optimal")
    assert result.revenue == pytest.approx(expected.revenue, rel=1e-9)


@pytest.mark.parametrize("lister", [search_dolls, search_rotations])
def test_a_poor_incumbent_is_replaced_before_its_points_fill_the_memory(lister, monkeypatch):
    monkeypatch.setattr(exact.search.points, "_MAX_POINTS", 1_000_000)
    instance = instance_of("noise", (4, 4), 4, 13)
    cells = to_cells(instance, lossless_scale(instance.bids))
    rows = np.arange(4) * STRIDE * 6
    outcome = Outcome(rows, respond(cells, rows)[0], math.inf)
    exact.search.zoom.search_zoom(cells, outcome, Budget(), 0.0, lister)
    assert outcome.finished
    assert outcome.revenue == pytest.approx(solve(instance).revenue, rel=1e-9)
