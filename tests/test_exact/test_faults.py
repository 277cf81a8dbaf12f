"""Inputs that once crashed the solver, were refused, or got more said of them than was so."""

import shutil
from fractions import Fraction
from pathlib import Path

import pytest

from exact import oracle_optimum, solve
from exact.core.rational import recover_fractions
from mrpop import Instance

from samples import FIXTURES, fixture

FAULTS = FIXTURES / "faults"


def test_a_chain_beyond_the_range_of_floats_has_its_fractions():
    assert solve(fixture("faults/chain")).exact.revenue == 52_000_053


@pytest.mark.parametrize("grid", [10, None])
def test_two_chains_solve_as_they_do_apart(grid):
    result = solve(fixture("faults/two_chains"), grid=grid)
    assert (result.status, result.revenue) == ("optimal", pytest.approx(109_000_109, rel=1e-11))


def test_a_fraction_is_only_what_the_pricing_earns(mrpop):
    assert oracle_optimum(fixture("faults/near_ties")) == Fraction(2000013000021, 500002)
    assert "This pricing earns exactly" in mrpop("solve", FAULTS / "near_ties.csv").out


def test_fractions_give_way_to_the_clock():
    instance = Instance.from_table([[4, 1], [1, 4]])
    pricing = solve(instance).pricing
    assert recover_fractions(instance, pricing, lambda: False).revenue == 9
    assert recover_fractions(instance, pricing, lambda: True) is None


def test_a_grid_below_the_papers_algorithm_is_named_as_the_cause(mrpop):
    log = FIXTURES / "uniform-5x5.csv"
    assert "--grid 1.1," in mrpop("solve", log, "--grid", 1.5).out
    assert "The grid is the reason" not in mrpop("solve", log, "--grid", 1.0001).out


@pytest.mark.parametrize("name", ["empirical.csv", "link/../empirical.csv", "other.csv"])
def test_reproduce_does_not_replace_its_input(mrpop, name):
    Path("link").mkdir()
    shutil.copy(FAULTS / "empirical.csv", name)
    if name == "other.csv":
        Path("empirical.csv").symlink_to(name)
    ran = mrpop("reproduce", "empirical", "--data", name, "--date", "date", "--out", ".")
    assert (ran.code, len(ran.err)) == (2, 1)
    assert Path(name).read_bytes() == (FAULTS / "empirical.csv").read_bytes()
