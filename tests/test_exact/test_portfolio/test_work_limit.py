"""Under a work limit the clock decides nothing."""

import pytest

from exact import certify, solve
from exact.certificates.files import as_json
from mrpop import generate
from mrpop.runtime.budget import Budget

from samples import FIXTURES, fixture

UNPROVED = {
    "searches": (generate("uniform", (10, 10)), {}),
    "bounds": (generate("lognormal", (14, 14), samples=3), {}),
    "a grid": (generate("scattered", (14, 14)), {"grid": 2}),
    "many blocks": (generate("zipf", (150, 150), samples=2), {}),
    "three features": (generate("uniform", (7, 7, 7)), {"grid": 1.2}),
    "a sum": (generate("uniform", (9, 9)), {"language": "sum"}),
    "a max": (generate("uniform", (16, 16)), {"language": "max"}),
    "milp": (generate("uniform", (9, 9), 3), {"grid": 1.3, "engine": "milp"}),
}


@pytest.mark.parametrize("case", UNPROVED)
def test_the_result_is_the_same_on_any_machine(case, on_two_machines):
    def facts():
        result = solve(UNPROVED[case][0], work_limit=0.4, **UNPROVED[case][1])
        bounds = result.upper_bound, result.continuous_upper_bound
        return result.status, result.work, bounds, result.pricing.to_frame().rows()

    first, second = on_two_machines(facts)
    assert first == second
    assert first[0] == "work_limit"
    assert 0.3 < first[1] < 1.5


@pytest.mark.parametrize("size", [(9, 9), (4, 4, 3)])
def test_so_is_a_certificate(size, on_two_machines):
    instance = generate("lognormal", size, samples=3)
    result = solve(instance, work_limit=0.1)
    first, second = on_two_machines(lambda: certify(instance, result, work_limit=0.6))
    assert as_json(first.document) == as_json(second.document)
    assert 1e-6 < first.gap < certify(instance, result, work_limit=0).gap


def test_the_command_gives_the_same_twice(mrpop, on_two_machines):
    command = "solve", FIXTURES / "uniform-20x20.csv", "--work-limit", 0.3, "--json"
    first, second = on_two_machines(lambda: mrpop(*command).json | {"seconds": None})
    assert first == second
    assert first["status"] == "work_limit"


def test_a_time_limit_remains_as_a_safety_net():
    assert solve(fixture("uniform-20x20"), work_limit=1e6, time_limit=0.1).status == "time_limit"


def test_a_time_slice_ends_with_the_one_around_it():
    budget = Budget(work_limit=10)
    with budget.share(0.5), budget.time_slice(100):
        budget.spend(4)
        assert (budget.remaining, budget.expired) == (1, False)
        budget.spend(2)
        assert (budget.remaining, budget.expired) == (0, True)
    assert (budget.remaining, budget.expired) == (4, False)


def test_an_overrun_ends_with_the_slice_around_the_present_one():
    budget = Budget(work_limit=10)
    with budget.share(0.5), budget.time_slice(1), budget.overrunning():
        assert budget.remaining == 5


def test_the_command_gives_what_solve_does(mrpop):
    fields = mrpop(
        "solve", FIXTURES / "uniform-20x20.csv", "--work-limit=0.3", "--grid=1.2", "--json"
    )
    result = solve(fixture("uniform-20x20"), grid=1.2, work_limit=0.3)
    assert (fields.json["work"], fields.json["upper_bound"]) == (result.work, result.upper_bound)
