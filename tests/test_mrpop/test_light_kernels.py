"""Kernels that run as Python until they have been given much work."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest

import mrpop.runtime.compiled
from exact import solve
from heuristics import fit_paper
from mrpop import generate, unrestricted_revenue
from mrpop.runtime.compiled import light_kernel

from samples import awkward


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_python_and_machine_code_give_the_same_answers(sparse_seed, monkeypatch):
    def answers(allowance):
        monkeypatch.setattr(mrpop.runtime.compiled, "_interpreted_items", allowance)
        small, large = awkward(sparse_seed), generate("zipf", (700, 30), sparse_seed)
        fitted = fit_paper(large).pricing.to_frame().rows()
        return large.to_frame().rows(), unrestricted_revenue(large), fitted, solve(small).revenue

    assert answers(math.inf) == answers(0)


def test_much_work_is_given_to_machine_code():
    @light_kernel
    def first(values):
        return values[0]

    assert type(first(np.ones(10))) is np.float64
    assert type(first(np.ones(10**6))) is type(first(np.ones(10))) is float


def test_generating_a_small_log_compiles_nothing(tmp_path):
    command = [
        sys.executable,
        "-m",
        "mrpop_cli",
        "generate",
        "uniform",
        "--out",
        tmp_path / "a.csv",
    ]
    subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, check=True)
    assert not list(tmp_path.rglob("*.nbc"))
