"""A public function that is given the wrong type says what it wants."""

from itertools import product
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from matplotlib import pyplot

import mrpop
from mrpop import InputError, Log

from public_calls import FUNCTIONS, required, right_arguments


@pytest.mark.parametrize(
    ("wrong", "advice"),
    [
        (np.ones((2, 2)), "Instance.from_table"),
        ([[1, 2]], "Instance.from_table"),
        (pl.DataFrame({"slot": ["a"], "bid": [1]}), "Instance.from_frame"),
        ("log.csv", r"read_log\(path\).instance"),
        (Path("log.csv"), r"read_log\(path\).instance"),
        (Log(mrpop.Instance.from_table([[1]]), 1, 0, ()), "its .instance"),
        (None, "generate"),
    ],
)
def test_the_error_names_the_call_that_makes_an_instance(wrong, advice):
    with pytest.raises(InputError, match=advice):
        mrpop.unrestricted_revenue(wrong)


BIDS = mrpop.Instance.from_table([[1]])
ONES = mrpop.Pricing.from_dict({"row": {}, "column": {}})


@pytest.mark.parametrize(
    ("call", "wanted"),
    [
        (lambda: mrpop.Pricing({"a": {"x": 1}}), "from_dict"),
        (lambda: mrpop.Pricing.from_dict([1, 2]), "{feature: {label: multiplier}}"),
        (lambda: mrpop.Pricing.from_dict({"a": [1, 2]}), "{label: multiplier}"),
        (lambda: mrpop.Pricing.from_dict({"a": {"x": "1/0"}}), "a number or a fraction"),
        (lambda: mrpop.Pricing.from_dict({"a": {"x": None}}), "a number or a fraction"),
        (lambda: mrpop.Pricing.from_dict({"a": {}}, "sum"), "base must be a number"),
        (lambda: mrpop.Pricing.for_instance([[1]], [[1], [1]]), "Instance.from_table"),
        (lambda: mrpop.Pricing.for_instance(BIDS, [["x"], [1]]), "must be numbers"),
        (lambda: mrpop.Pricing.for_instance(BIDS, [[1], [1]], 1), "list of 2 numbers"),
        (lambda: ONES.reserve(("r0", "c0")), "{feature: label}"),
        (lambda: mrpop.revenue([[1]], ONES), "Instance.from_table"),
        (lambda: mrpop.revenue(BIDS, "pricing.json"), "load_pricing"),
        (lambda: mrpop.plot_solution(BIDS, ONES, "picture.png"), "Matplotlib Axes"),
        (lambda: mrpop.save_pricing({}, "pricing.json"), "from_dict"),
        (lambda: mrpop.save_pricing(ONES, None), "text or a Path"),
        (lambda: mrpop.load_pricing({}), "text or a Path"),
        (lambda: mrpop.write_log([[1]], "log.csv"), "Instance.from_table"),
        (lambda: mrpop.write_multipliers(ONES, 1), "text or a Path"),
        (lambda: mrpop.write_reserves(ONES, BIDS, "out.csv"), "list of paths"),
        (lambda: mrpop.plan([1]), "claims must be a list"),
        (lambda: mrpop.plan(settings={"seeds": 2}), "seeds=20"),
        (lambda: mrpop.plan(methods=[mrpop.fit_paper]), "mine.py:my_heuristic"),
        (lambda: mrpop.plan(data="log.csv"), "read_log"),
        (lambda: mrpop.reproduce(["gap"], "out"), "from plan"),
        (lambda: mrpop.reproduce([], "out", jobs="2"), "whole number"),
        (lambda: mrpop.redraw(None), "text or a Path"),
        (lambda: mrpop.every(seed=3), "list of values"),
        (lambda: mrpop.in_order(["a", "b"]), "a name or a Polars expression"),
        (lambda: mrpop.plot_tightness([1]), "a frame"),
    ],
)
def test_pricings_and_experiments_say_what_they_want(call, wanted, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=wanted):
        call()
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if required(name)])
def test_every_required_argument_is_checked(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    right = right_arguments()
    arguments = {argument: right[argument] for argument in required(name)}
    for argument, wrong in product(arguments, [object(), None, np.ones((2, 2, 2, 2))]):
        with pytest.raises(InputError):
            FUNCTIONS[name](**arguments | {argument: wrong})
        pyplot.close("all")


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: mrpop.generate("uniform", 5), r"as in \(5, 5\), not 5"),
        (lambda: mrpop.generate("uniform", "5x5"), r"as in \(5, 5\), not '5x5'"),
        (lambda: mrpop.generate("uniform", seed="1"), "seed must be a whole number"),
        (lambda: mrpop.generate("uniform", max_bid="9"), "max_bid must be a number"),
        (lambda: mrpop.read_log(pl.DataFrame()), "Instance.from_frame"),
        (lambda: mrpop.read_log("log.csv", feature="slot"), "unknown option 'feature'"),
        (lambda: mrpop.read_log("log.csv", features=2), "list of column names"),
    ],
)
def test_the_error_shows_what_is_wanted(call, advice):
    with pytest.raises(InputError, match=advice):
        call()
