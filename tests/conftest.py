import itertools
import json
import os
from typing import NamedTuple

import numba
import numpy as np
import pytest
from hypothesis import settings

from mrpop.runtime.budget import working_time
from mrpop_cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Idle BLAS threads spin in every process that a test starts, and take a core from the other tests.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_addoption(parser):
    parser.addoption("--instances", type=int, default=45, help="random instances to cross-check")


def pytest_make_parametrize_id(val, argname):
    """Packed bytes hold the time, and xdist needs each worker to give a test the same name."""
    return argname if isinstance(val, bytes) else None


def pytest_generate_tests(metafunc):
    """A `sparse_seed` is for slower checks. All but the first few seeds are marked slow."""
    instances = metafunc.config.getoption("instances")
    for name, count, quick in ("instance_seed", instances, 9), ("sparse_seed", instances // 5, 2):
        if name in metafunc.fixturenames:
            marks = [() if seed < quick else pytest.mark.slow for seed in range(count)]
            metafunc.parametrize(name, [pytest.param(s, marks=m) for s, m in enumerate(marks)])


@pytest.fixture(scope="session", autouse=True)
def shared_compiling():
    """Each of xdist's workers compiles some of the kernels, and later loads the others."""
    from experiments.running.warm_up import JOBS

    if workers := int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 0)):
        own = int(os.environ["PYTEST_XDIST_WORKER"].removeprefix("gw"))
        for job in JOBS[own % workers :: workers]:
            job()


@pytest.fixture(autouse=True)
def quick_fonts(monkeypatch):
    """Embedding TrueType is half of a figure's time. test_claims.py checks that on its own."""
    from mrpop.plotting import figures

    monkeypatch.setitem(figures._STYLE, "pdf.fonttype", 3)


@pytest.fixture
def on_two_machines(monkeypatch):
    """The second has more cores, and a clock that leaps by up to an hour at every look."""

    def run(work):
        first = work()
        leaps = itertools.accumulate(itertools.cycle(np.random.default_rng(0).uniform(0, 3600, 99)))
        monkeypatch.setattr(working_time, "now", lambda: next(leaps))
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 5)
        return first, work()

    return run


class Ran(NamedTuple):
    code: int
    out: str
    err: list[str]

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def mrpop(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder. Notes and progress are left out of `err`."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        lines = err.splitlines()
        return Ran(
            code, out, [x for x in lines if x.startswith(("mrpop: error", "mrpop: warning"))]
        )

    return run
