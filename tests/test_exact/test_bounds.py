"""The dual and the pair bound against the oracle, wherever they are stopped."""

import itertools

import numpy as np
import pytest

from exact import oracle_optimum, solve
from exact.bound import branching, dual, lattice
from exact.bound.branching import DualBound
from exact.bound.pairs import PairBound
from exact.cells import respond, restrict, to_cells
from exact.outcome import Outcome
from exact.race import race
from exact.scale import grid_scale, lossless_scale
from heuristics import fit_best
from mrpop import InputError, Instance, generate, read_log, revenue, unrestricted_revenue
from mrpop.runtime.budget import Budget

from samples import SHARED, awkward, fixture, needs_public_data, random_log, rounded_down


def ring(seed):
    """A chain whose optimum lies far outside [1/R, R], closed by a cell that is worth little."""
    random = np.random.default_rng(seed)
    size = int(random.integers(3, 6))
    rows, columns = [*range(size), *range(1, size), 0], [*range(size), *range(size)]
    bids = np.r_[random.integers(1, 3, size), random.integers(500, 999, size)]
    weights = np.r_[300 * np.ones(size), np.ones(size - 1), 0.01]
    return Instance.from_arrays({"row": rows, "column": columns}, bids, weights)


def prepared(instance, grid=None, seed=None):
    """The whole table, connected or not, with an incumbent that is random or else all ones."""
    cells = to_cells(instance, grid_scale(grid) if grid else lossless_scale(instance.earning.bids))
    dense = (np.unique(codes, return_inverse=True)[1] for codes in (cells.row, cells.column))
    cells = restrict(cells, np.arange(len(cells.row)), *dense)[0]
    logs = np.random.default_rng(seed).normal(0, 0 if seed is None else 2, cells.rows)
    rows = (logs / cells.step).astype(np.int64)
    return cells, Outcome(rows, respond(cells, rows)[0], cells.peak.sum())


class Ticks(Budget):
    """Expires after so many looks at it, so that the work stops at any point and repeatably."""

    def __init__(self, looks):
        super().__init__()
        self.looks = looks

    @property
    def expired(self):
        self.looks -= 1
        return self.looks < 0


@pytest.mark.parametrize("kind", [DualBound, PairBound])
def test_a_bound_is_never_below_the_optimum(kind, instance_seed, monkeypatch):
    # A good incumbent would hide a false bound, since a branch below it is dropped.
    monkeypatch.setattr(branching, "_CLIMBING_SHARE", 0.0)
    instance = ring(instance_seed) if instance_seed % 4 == 3 else awkward(instance_seed)
    instance = instance if len(instance.earning.bids) else ring(instance_seed)
    grid = 1.3 if instance_seed % 5 == 4 else None
    optimum = float(oracle_optimum(rounded_down(instance, grid) if grid else instance))
    cells, outcome = prepared(instance, grid, instance_seed)
    bound, random = kind(cells, outcome), np.random.default_rng(instance_seed)
    for _ in range(25):
        if not bound.is_exhausted:
            bound.step(Ticks(random.integers(1, 50)))
        assert bound.bound >= optimum * (1 - 1e-12)


@pytest.mark.parametrize(("kind", "slack"), [(DualBound, 1e-3), (PairBound, 0.02)])
@pytest.mark.parametrize("name", ["tiny-lognormal-4x4", "tiny-uniform-3x5"])
def test_a_bound_comes_close_to_the_optimum(kind, slack, name):
    optimum = solve(fixture(name)).revenue
    cells, outcome = prepared(fixture(name))
    bound = kind(cells, outcome)
    for _ in range(300):
        if not bound.is_exhausted and bound.bound > optimum * (1 + slack):
            bound.step(Budget())
    assert optimum * (1 - 1e-12) <= bound.bound <= optimum * (1 + slack) < cells.peak.sum()


def test_the_caps_on_memory_hold_and_the_bounds_stay_valid(monkeypatch):
    instance = generate("zipf", (6, 40), 1, samples=6)
    optimum = solve(instance, grid=1.2).revenue
    cells, outcome = prepared(instance, 1.2)
    monkeypatch.setattr(dual, "MAX_ENTRIES", cap := 60 * len(cells.row))
    monkeypatch.setattr(dual, "_WORTH_THREADS", 0)
    monkeypatch.setattr(lattice, "_MAX_LINKS", 40)
    relaxation, paired = dual.Dual(cells, outcome.rows), PairBound(cells, outcome)
    for _ in range(20):
        relaxation.improve(outcome.revenue, Budget())
        paired.step(Budget())
        assert len(relaxation.tables.values) <= cap
    assert optimum <= relaxation.bound < cells.peak.sum()
    assert optimum <= paired.bound < cells.peak.sum()


def test_the_bound_finds_a_better_pricing():
    cells, outcome = prepared(fixture("tiny-lognormal-4x4"), seed=0)
    bound = DualBound(cells, outcome)
    for _ in range(100):
        if not bound.is_exhausted:
            bound.step(Budget())
    assert outcome.revenue == pytest.approx(respond(cells, outcome.rows)[0])
    assert outcome.revenue > 0.999 * solve(fixture("tiny-lognormal-4x4")).revenue


def test_the_race_goes_to_the_runner_that_pays():
    class Runner:
        def __init__(self, factor):
            self.factor, self.bound, self.turns, self.is_exhausted = factor, 2.0, 0, False

        def advance(self, budget):
            self.bound, self.turns = 1 + (self.bound - 1) * self.factor, self.turns + 1
            outcome.bound = min(outcome.bound, self.bound)

    outcome, stuck, paying = Outcome(np.zeros(1), 1.0, 2.0), Runner(1), Runner(0.5)
    race([stuck, paying], outcome, Budget())
    assert (stuck.turns, outcome.finished) == (2, True)


@pytest.mark.parametrize("grid", [None, 1.5])
def test_one_feature_is_solved(grid):
    instance = random_log(0, features=1)
    result = solve(instance, grid=grid)
    expected = unrestricted_revenue(rounded_down(instance, grid) if grid else instance)
    assert (result.status, result.revenue) == ("optimal", pytest.approx(expected))


def best_on_a_grid(instance, ratio, reach):
    """Try all powers for the second labels of two features; the third feature best-responds."""
    frame = instance.earning
    best, powers = 0.0, ratio ** np.arange(-reach, reach + 1)
    for one, other in itertools.product(powers, powers):
        rest = np.array([1, one])[frame.codes[0]] * np.array([1, other])[frame.codes[1]]
        reserves = ratio ** np.arange(-2 * reach, 3 * reach)[:, None] * rest
        paid = reserves * frame.weights * (reserves <= frame.bids * (1 + 1e-13))
        best = max(best, sum(paid[:, frame.codes[2] == k].sum(axis=1).max() for k in range(2)))
    return best


def test_three_features_get_a_valid_bound(sparse_seed):
    instance = random_log(sparse_seed, features=3, rows=14, labels=2)
    free, coarse = solve(instance, time_limit=5), solve(instance, grid=1.5, time_limit=5)
    assert free.revenue == revenue(instance, free.pricing) >= fit_best(instance).revenue
    assert best_on_a_grid(instance, 1.08, 45) <= min(
        free.upper_bound, coarse.continuous_upper_bound
    )
    on_grid = best_on_a_grid(instance, 1.5, 20)
    assert coarse.revenue * (1 - 1e-9) <= on_grid <= coarse.upper_bound * (1 + 1e-12)
    levels = np.log(np.concatenate(coarse.pricing.vectors(instance))) / np.log(1.5)
    assert levels == pytest.approx(levels.round())


def test_the_most_features_get_a_bound():
    instance = random_log(0, features=32, rows=6, labels=2)
    result = solve(instance, time_limit=2)
    assert 0 < result.revenue <= result.upper_bound <= unrestricted_revenue(instance)


def test_the_integer_program_stays_at_two_features():
    with pytest.raises(InputError, match="two features"):
        solve(random_log(0, features=3), grid=2, engine="milp")


@needs_public_data
def test_a_real_log_gets_a_tight_bound():
    log = read_log(SHARED / "bids" / "ipinyou-train.tsv", features=["slot", "city"], bid="payprice")
    bound = DualBound(*prepared(log.instance))
    for _ in range(30):
        bound.step(Budget())
    assert 580_338 <= bound.bound <= 1.01 * 580_338


def test_a_grid_gets_the_bound_on_the_true_optimum_too():
    instance = generate("lognormal", (2, 60), samples=100)
    result = solve(instance, grid=2)
    plain = min(2 * result.upper_bound, unrestricted_revenue(instance))
    assert solve(instance).revenue <= result.continuous_upper_bound < plain
