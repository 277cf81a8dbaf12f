"""Tiny jobs that compile different kernels, so that workers share a first run's compiling."""

from concurrent.futures import BrokenExecutor, Executor, wait
from contextlib import suppress

import numpy as np

from exact import solve
from exact.bound.branching import DualBound
from exact.bound.pairs import PairBound
from exact.cells import Cells, to_cells
from exact.outcome import Outcome
from exact.scale import grid_scale
from heuristics import fit_best
from mrpop import generate
from mrpop.runtime.budget import Budget


def share_compiling(executor: Executor) -> None:
    with suppress(BrokenExecutor):  # The tasks will meet that too, and report it.
        jobs = _heuristics, _dolls, _boxes, _trees, _dual, _pairs
        wait([executor.submit(job) for job in jobs])


def _heuristics() -> None:
    fit_best(generate("uniform", (2, 2)))


def _dolls() -> None:
    solve(generate("uniform", (3, 3)), grid=2)


def _boxes() -> None:
    solve(generate("lognormal", (2, 2)))


def _trees() -> None:
    solve(generate("uniform", (3, 3)))


def _dual() -> None:
    DualBound(*_table()).step(Budget())


def _pairs() -> None:
    PairBound(*_table()).step(Budget())


def _table() -> tuple[Cells, Outcome]:
    cells = to_cells(generate("uniform", (3, 3)), grid_scale(2))
    return cells, Outcome(np.zeros(cells.rows, np.int64), 0.0, cells.peak.sum())
