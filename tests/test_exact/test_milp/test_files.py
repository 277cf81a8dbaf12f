"""Both integer programs as files, which other solvers read at their default settings."""

import re

import numpy as np
import pulp
import pytest

from mrpop import Instance, export_model, integer_program, oracle_optimum, write_log

from file_solvers import by_cbc, by_glpk, by_highs, by_scip
from samples import rounded_down

CROSSED = Instance.from_table([[4, 1], [1, 4]])


@pytest.mark.parametrize("optimum_of", [by_highs, by_scip, by_cbc, by_glpk])
@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("unit", [1, 1e-7, 1e15])
def test_the_exported_program_has_the_grid_optimum(optimum_of, suffix, unit, tmp_path):
    labels = {"a": ["x + y", "x + y", "\\", "\\"], "b": [1, 2, 1, 2]}
    instance = Instance.from_arrays(labels, unit * np.array([8, 1, 3, 9]))
    path = tmp_path / f"model.{suffix}"
    factor = export_model(instance, path, grid=2)
    assert (abs(factor) == 1) == (unit == 1)
    expected = float(oracle_optimum(rounded_down(instance, 2)))
    assert factor * optimum_of(path) == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("optimum_of", [by_highs, by_scip, by_cbc, by_glpk])
@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("unit", [1, 2**-23, 2**50])
def test_the_portable_plain_model_has_the_grid_optimum(optimum_of, suffix, unit, tmp_path):
    instance, path = (
        Instance.from_table(unit * np.array([[4, 1], [1, 4]])),
        tmp_path / f"m.{suffix}",
    )
    factor = integer_program(
        instance, 2, multipliers={"row": (unit / 4, unit * 4), "column": (0.25, 4)}
    ).save(path, portable=True)
    assert (abs(factor) == 1, factor < 0) == (unit == 1, suffix == "mps")
    assert f"revenue = objective * {factor:g}\n" in path.read_text()
    assert factor * optimum_of(path) == pytest.approx(9 * unit, rel=1e-6, abs=0)


def test_tiny_revenues_are_scaled_and_keep_their_sign(tmp_path):
    program = integer_program(Instance.from_table([[4e-7, 1e-7], [1e-7, 4e-7]]), 2)
    factor = program.save(tmp_path / "model.mps")
    assert factor > 0
    assert factor * by_highs(tmp_path / "model.mps") == pytest.approx(9 * 2**-24, rel=1e-6, abs=0)


@pytest.mark.parametrize("optimum_of", [by_highs, by_scip])
def test_a_reserve_on_a_bid_does_not_pass_for_one_above_it(optimum_of, tmp_path):
    program = integer_program(Instance.from_table([[4, 4], [4, 4]]), language="sum")
    for own in program.multiplier.values():
        for multiplier in own.values():
            program.problem += multiplier <= 2
    program.problem += program.sold_weight <= 3
    program.save(tmp_path / "model.lp")
    assert optimum_of(tmp_path / "model.lp") is None


@pytest.mark.parametrize("optimum_of", [by_highs, by_scip, by_cbc, by_glpk])
@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_any_name_is_made_legal_and_stays_distinct(optimum_of, suffix, tmp_path):
    names = ["used_-4", "a:b", "a*b", "é", "2nd", "e1", "inflow", "End", "st", "free", "x_(1,'a')"]
    program, path = integer_program(CROSSED, 2), tmp_path / f"model.{suffix}"
    own = [program.problem.add_variable(name, 0, 9, "Integer") for name in names]
    for number, (name, variable) in enumerate(zip(names, own, strict=True)):
        program.problem += variable <= number % 3, name
    program.problem.setObjective(program.revenue + pulp.lpSum(own) + 100)
    factor = program.save(path, portable=True)
    assert factor * optimum_of(path) == pytest.approx(9 + 10 + 100)
    assert "used__4" in path.read_text()


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(("grid", "language"), [(2, "product"), (None, "min")])
def test_a_saved_file_has_the_same_optimum_whatever_the_labels(suffix, grid, language, tmp_path):
    labels = {"a b\n": ["x y", "x_y", "xy", "é\nEnd"], "a_b": ["", "-" * 999, "", "1e5"]}
    instance = Instance.from_arrays(labels, [4, 1, 2, 3])
    program, path = integer_program(instance, grid, language), tmp_path / f"model.{suffix}"
    program.problem += program.sold_weight <= 3
    assert program.save(path) == 1
    assert by_highs(path) == pytest.approx(program.solve().revenue)
    assert pulp.value(program.problem.objective) == pytest.approx(by_highs(path))
    text = path.read_text()
    assert re.search(r"\s_C1\b", text)
    assert ("Q = 2.0" in text) == bool(grid)
    assert f'range of "a_b": {"0.25 to 4.0" if grid else "0.0 to 8.0"}' in text
    assert r'"\u00e9\nEnd"' in text


def test_the_command_says_which_export_takes_constraints(mrpop, tmp_path):
    write_log(CROSSED, "log.csv")
    command = "solve", "log.csv", "--grid", 2, "--export", "model.lp"
    assert "added constraints void it" in mrpop(*command).out
    assert "added constraints void it" in (tmp_path / "model.lp").read_text()
    assert mrpop(*command, "--unreduced", "--json").json["export_range"]["row"] == [0.25, 4]
    assert "one_level_row_r0" in (tmp_path / "model.lp").read_text()
    too_large = mrpop("solve", "log.csv", "--grid", 1.0001, "--export", "big.lp", "--unreduced")
    assert (too_large.code, len(too_large.err)) == (2, 1)
