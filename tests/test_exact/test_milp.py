"""The integer program on every solver that is installed."""

import math
import signal
import sys

import numpy as np
import pulp
import pytest

from exact import oracle_optimum, solve
from exact.cells import respond, to_cells
from exact.milp import on_windows
from exact.milp.backend import Run, maximise_here
from exact.milp.process import maximise
from exact.milp.windows import find_windows
from exact.scale import Scale
from exact.schedule.fitting import Heuristics
from mrpop import InputError, Instance
from mrpop.runtime.budget import Budget

from samples import awkward, fixture, rounded_down

LINEAR_ONLY = {"GLOP", "PDLP", "CLARABEL"}
SOLVERS = [name for name in pulp.listSolvers(onlyAvailable=True) if name.upper() not in LINEAR_ONLY]


@pytest.fixture
def poor_start(monkeypatch):
    """The heuristics would solve a chain, and leave the solver nothing to do."""
    monkeypatch.setattr(Heuristics, "rows", lambda _, cells, __: np.zeros(cells.rows, np.int64))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("name", "grid"), [("tiny-chain-6x6", 10), ("tiny-uniform-3x3", 1.5)])
def test_every_installed_solver_proves_the_grid_optimum(solver, name, grid, poor_start):
    result = solve(fixture(name), grid=grid, engine="milp", solver=solver)
    assert result.status == "optimal"
    assert result.revenue == pytest.approx(solve(fixture(name), grid=grid).revenue, rel=1e-9)
    levels = np.concatenate([np.log([*f.values, f.default]) for f in result.pricing.features])
    assert levels / math.log(grid) == pytest.approx(np.round(levels / math.log(grid)))


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_solver_that_is_cut_short_proves_nothing(solver):
    result = solve(fixture("uniform-20x20"), grid=1.5, engine="milp", solver=solver, time_limit=4)
    assert result.status != "optimal"
    assert result.upper_bound > 1.05 * result.revenue


def test_a_fine_grid_is_stopped():
    instance = fixture("faults/fine_grid")
    result = solve(instance, grid=1.0001, engine="milp", time_limit=3)
    assert result.status == "time_limit"
    assert result.revenue <= oracle_optimum(instance) <= result.continuous_upper_bound


def test_a_solver_that_hangs_is_killed_and_one_that_dies_is_named():
    if sys.platform != "win32":
        assert maximise(signal.pause, math.inf, None, Budget(0.1)) == Run()
    with pytest.raises(InputError, match="without an answer"):
        maximise(sys.exit, math.inf, None, Budget())


def test_windows_hold_an_optimum_whatever_the_incumbent(instance_seed):
    instance, grid = awkward(instance_seed), [1.3, 2, 5][instance_seed % 3]
    instance = instance if len(instance.earning.bids) else fixture("tiny-chain-6x6")
    cells, optimum = (
        to_cells(instance, Scale(grid)),
        oracle_optimum(rounded_down(instance, grid)),
    )
    best = Heuristics(instance, None).rows(cells, Budget())
    # A poor incumbent must leave room for the optimum, and only a good one lets much be ruled out.
    rows = best + np.random.default_rng(instance_seed).integers(0, 2, cells.rows)
    windows = find_windows(cells, rows, Budget())
    if windows is None:
        pytest.skip("too wide for windows")
    run = maximise_here(
        on_windows.program(cells, windows, float(optimum) / 1e7, rows), None, Budget()
    )
    assert run.bound == pytest.approx(float(optimum), rel=1e-9)


def test_probing_leaves_few_levels():
    instance = fixture("lognormal-10x10")
    cells = to_cells(instance, Scale(1.25))
    rows = Heuristics(instance, None).on_grid(Scale(1.25)).rows(cells, Budget())
    assert max(map(len, find_windows(cells, rows, Budget()).rows)) <= 5


@pytest.mark.parametrize(("name", "grid"), [("tiny-chain-6x6", 10), ("tiny-uniform-3x3", 1.5)])
def test_the_program_on_floors_proves_the_same(name, grid, poor_start, monkeypatch):
    monkeypatch.setattr("exact.milp.windows.find_windows", lambda *_: None)
    result = solve(fixture(name), grid=grid, engine="milp")
    assert result.status == "optimal"
    assert result.revenue == pytest.approx(solve(fixture(name), grid=grid).revenue, rel=1e-9)


@pytest.mark.parametrize("on_floors", [False, True])
def test_weights_across_thirteen_orders_of_magnitude(sparse_seed, on_floors, monkeypatch):
    if on_floors:
        monkeypatch.setattr("exact.milp.windows.find_windows", lambda *_: None)
    random = np.random.default_rng(sparse_seed)
    labels = dict(zip("ab", np.indices((3, 3)).reshape(2, -1), strict=True))
    weights = np.round(10 ** random.uniform(0, 13, 9))
    instance = Instance.from_arrays(labels, random.integers(1, 100, 9), weights)
    optimum = float(oracle_optimum(rounded_down(instance, 2)))
    result = solve(instance, grid=2, engine="milp")
    assert result.status == "optimal"
    assert optimum * (1 - 1e-9) <= result.revenue <= optimum <= result.upper_bound


def test_a_solvers_false_bound_is_caught(monkeypatch):
    instance = fixture("uniform-5x5")
    optimum, cells = solve(instance, grid=1.5).revenue, to_cells(instance, Scale(1.5))
    poor = np.zeros(5, np.int64)
    earned = respond(cells, poor)[0]
    monkeypatch.setattr(Heuristics, "rows", lambda *_: poor)
    monkeypatch.setattr("exact.milp.solve.maximise", lambda *_: Run([0] * 10, True, earned))
    with pytest.warns(UserWarning, match="bound of .* is false"):
        result = solve(instance, grid=1.5, engine="milp")
    assert earned < 0.99 * optimum
    assert result.revenue == pytest.approx(optimum, rel=1e-9)


def test_the_search_proves_nothing_in_the_solvers_place(monkeypatch):
    monkeypatch.setattr("exact.milp.solve.maximise", lambda *_: Run())
    assert solve(fixture("uniform-5x5"), grid=1.5, engine="milp").status == "converged"
