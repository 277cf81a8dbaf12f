"""A public function that is given the wrong type says what it wants."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest

import mrpop
from mrpop import InputError, Log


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
