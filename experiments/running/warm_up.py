"""Tiny jobs that compile different kernels, so that workers share a first run's compiling."""

from concurrent.futures import BrokenExecutor, Executor, wait
from contextlib import suppress

from exact import solve
from heuristics import fit_best
from mrpop import generate


def share_compiling(executor: Executor) -> None:
    with suppress(BrokenExecutor):  # The tasks will meet that too, and report it.
        wait([executor.submit(job) for job in (_heuristics, _dolls, _boxes, _trees)])


def _heuristics() -> None:
    fit_best(generate("uniform", (2, 2)))


def _dolls() -> None:
    solve(generate("uniform", (3, 3)), grid=2)


def _boxes() -> None:
    solve(generate("lognormal", (2, 2)))


def _trees() -> None:
    solve(generate("uniform", (3, 3)))
