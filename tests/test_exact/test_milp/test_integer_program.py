"""The open program against brute force, under constraints that push both ways."""

import itertools
import math
import operator
from dataclasses import replace

import highspy
import numpy as np
import pulp
import pytest

from exact.milp.backend import Run
from exact.milp.process import maximise
from mrpop import (
    InfeasibleError,
    InputError,
    Instance,
    generate,
    integer_program,
    oracle_optimum,
    write_log,
)
from mrpop.pricing import LANGUAGES

CROSSED = Instance.from_table([[4, 1], [1, 4]])


def tiny(random, features):
    labels = {f"f{k}": random.integers(0, 2, 7) for k in range(features)}
    return Instance.from_arrays(labels, random.integers(0, 6, 7), random.integers(1, 4, 7))


def constrain(program, instance, values, random):
    """Add three random constraints. Returns the revenue of each pricing that meets them."""
    starts = np.cumsum([0, *instance.shape])
    pricings = np.array(list(itertools.product(values, repeat=starts[-1])))
    parts = pricings[:, instance.codes + starts[:-1, None]]
    reserves = LANGUAGES[program.language].reduce(parts, axis=1)
    sales = (reserves <= instance.bids) * instance.weights
    multipliers = [each for own in program.multiplier.values() for each in own.values()]
    first_type = next(iter(program.reserve))
    quantities = [
        *zip(multipliers, pricings.T, strict=True),
        *[(program.sold_weight, sales.sum(axis=1))] * 3,
        (program.reserve[first_type], reserves[:, 0]),
        (program.sold[first_type], sales[:, : instance.type_starts[1]].sum(axis=1)),
    ]
    if program.grid:
        levels = [each for own in program.level.values() for each in own.values()]
        quantities.append((levels[0] - levels[-1], np.log2(pricings[:, 0] / pricings[:, -1])))
    is_feasible = np.ones(len(pricings), bool)
    for choice in random.choice(len(quantities), 3):
        expression, amounts = quantities[choice]
        compare, limit = random.choice([operator.le, operator.ge]), float(random.choice(amounts))
        program.problem += compare(expression, limit)
        is_feasible &= compare(amounts, limit)
    return (sales * reserves).sum(axis=1)[is_feasible]


def test_on_a_grid_it_equals_brute_force(instance_seed):
    random = np.random.default_rng(instance_seed)
    instance, language = tiny(random, 1 + instance_seed % 3), [*LANGUAGES][instance_seed % 4]
    program = integer_program(instance, 2, language, (0.5, 4))
    revenues = constrain(program, instance, [0.5, 1, 2, 4], random)
    if not len(revenues):
        with pytest.raises(InfeasibleError):
            program.solve()
        return
    result = program.solve()
    assert (result.status, result.revenue) == ("optimal", pytest.approx(revenues.max()))


@pytest.mark.parametrize("language", ["sum", "max", "min"])
def test_without_a_grid_it_equals_the_oracle_and_then_brute_force(language, sparse_seed):
    random = np.random.default_rng(sparse_seed)
    instance = tiny(random, 1 + sparse_seed % 3)
    result = integer_program(instance, language=language).solve()
    assert result.status == "optimal"
    assert result.revenue == pytest.approx(float(oracle_optimum(instance, language=language)))

    program = integer_program(instance, language=language, multipliers=(0, 4))
    for number, own in enumerate(m for by in program.multiplier.values() for m in by.values()):
        program.problem += own == program.problem.add_variable(f"whole{number}", cat="Integer")
    revenues = constrain(program, instance, np.arange(5.0), random)
    if not len(revenues):
        with pytest.raises(InfeasibleError):
            program.solve()
        return
    result = program.solve()
    assert (result.status, result.revenue) == ("optimal", pytest.approx(revenues.max()))


@pytest.mark.parametrize(("grid", "language"), [(2, "product"), (None, "sum"), (None, "max")])
@pytest.mark.parametrize(("money", "weight"), [(2**-20, 1e-30), (2**20, 1e30)])
def test_units_change_nothing(grid, language, money, weight):
    def optimum(money, weight):
        cells = [[{bid * money: weight} for bid in row] for row in [[4.5, 1], [1, 4 / 3]]]
        program = integer_program(Instance.from_table(cells), grid, language)
        program.problem += program.sold_weight >= 4 * weight
        result = program.solve()
        assert result.status == "optimal"
        return result.revenue / money / weight

    assert optimum(money, weight) == pytest.approx(optimum(1, 1))


def test_own_variables_get_values_and_a_second_solve_sees_new_constraints():
    program = integer_program(CROSSED, 2)
    unsold = program.problem.add_variable("unsold")
    program.problem += unsold == 4 - program.sold_weight
    assert (program.solve().revenue, unsold.value()) == (pytest.approx(9), 1)
    program.problem += unsold <= 0
    result = program.solve()
    assert (result.revenue, unsold.value()) == (pytest.approx(6.25), 0)
    assert program.relaxation() >= 6.25
    assert result.multiplier_range == {"row": (0.25, 4), "column": (0.25, 4)}
    assert "optimal on the powers of 2 for multipliers 0.25 to 4" in repr(result)


def test_another_objective_gives_no_bound_on_revenue():
    program = integer_program(CROSSED, 2)
    program.problem.setObjective(program.sold_weight + program.revenue / 100)
    result = program.solve()
    assert (result.status, result.upper_bound) == ("converged", 10)
    assert result.revenue == pytest.approx(6.25)


def test_a_run_that_is_cut_short_claims_no_more_than_its_bound(monkeypatch):
    def cut_short(*arguments):
        return replace(maximise(*arguments), is_optimal=False, bound=9.5)

    monkeypatch.setattr("exact.milp.model.solving.maximise", cut_short)
    result = integer_program(CROSSED, 2).solve()
    assert (result.status, result.upper_bound) == ("time_limit", pytest.approx(9.5))
    with pytest.raises(InputError, match="before it found a pricing"):
        integer_program(CROSSED, 2).solve(time_limit=0)


def test_a_solvers_wrong_answer_is_caught(monkeypatch):
    def pick_nothing(build, variables, *_):
        return Run([0.0] * variables, is_optimal=True, bound=0.0)

    monkeypatch.setattr("exact.milp.model.solving.maximise", pick_nothing)
    with pytest.raises(InputError, match="breaks the constraint one_level_row_r0"):
        integer_program(CROSSED, 2).solve()


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(("grid", "language"), [(2, "product"), (None, "min")])
def test_a_saved_file_has_the_same_optimum_whatever_the_labels(suffix, grid, language, tmp_path):
    labels = {"a b\n": ["x y", "x_y", "xy", "é\nEnd"], "a_b": ["", "-" * 999, "", "1e5"]}
    instance = Instance.from_arrays(labels, [4, 1, 2, 3])
    program, path = integer_program(instance, grid, language), tmp_path / f"model.{suffix}"
    program.problem += program.sold_weight <= 3
    program.save(path)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_feasibility_tolerance", 1e-9)
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(program.solve().revenue)
    assert pulp.value(program.problem.objective) == pytest.approx(highs.getObjectiveValue())
    text = path.read_text()
    assert ("Q = 2.0" in text) == bool(grid)
    assert f'range of "a_b": {"0.25 to 4.0" if grid else "0.0 to 8.0"}' in text
    assert r'"\u00e9\nEnd"' in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs a grid"),
        ({"grid": 1.000001}, "over 200,000 variables"),
        ({"grid": 2, "multipliers": (4, 1)}, "is empty"),
        ({"grid": 2, "multipliers": (5, 7)}, "holds no power"),
        ({"grid": 2, "multipliers": (0, 7)}, "start it above 0"),
        ({"grid": 2, "multipliers": {"rows": (1, 2)}}, "unknown feature"),
        ({"grid": 2, "multipliers": 3}, r"is \(low, high\)"),
        ({"grid": 1e40, "multipliers": (1, 1e200)}, "overflow"),
        ({"language": "sum", "multipliers": (0, math.inf)}, "must be finite"),
        ({"language": "sum", "multipliers": (0, 1e12)}, "tolerance"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        integer_program(generate("uniform", (3, 3)), **options)


def test_the_command_says_which_export_takes_constraints(mrpop, tmp_path):
    write_log(CROSSED, "log.csv")
    command = "solve", "log.csv", "--grid", 2, "--export", "model.lp"
    assert "added constraints void it" in mrpop(*command).out
    assert "added constraints void it" in (tmp_path / "model.lp").read_text()
    assert mrpop(*command, "--unreduced", "--json").json["export_range"]["row"] == [0.25, 4]
    assert "one_level_row_r0" in (tmp_path / "model.lp").read_text()
    too_large = mrpop("solve", "log.csv", "--grid", 1.0001, "--export", "big.lp", "--unreduced")
    assert (too_large.code, len(too_large.err)) == (2, 1)
