"""Tiny jobs that compile different kernels, so that workers share a first run's compiling."""

from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, wait
from contextlib import suppress
from functools import partial

from exact import solve
from exact.core.method import Role
from exact.core.problem import Problem
from exact.portfolio.portfolio import Portfolio
from exact.solver import solve_with
from heuristics import fit_best
from mrpop import generate
from mrpop.runtime.budget import Budget


def share_compiling(executor: Executor) -> None:
    with suppress(BrokenExecutor):  # The tasks will meet that too, and report it.
        wait([executor.submit(job) for job in JOBS])


def _heuristics() -> None:
    fit_best(generate("uniform", (2, 2)))


def _russian_dolls() -> None:
    solve(generate("uniform", (3, 3)), grid=2)


def _boxes() -> None:
    solve(generate("lognormal", (2, 2)))


def _trees() -> None:
    solve(generate("uniform", (3, 3)))


def _other_problems() -> None:
    solve(generate("uniform", (2, 2, 2)))
    solve(generate("uniform", (3, 3)), language="max")


def _bound(name: str) -> None:
    alone = Portfolio(Budget(work_limit=0.05)).only(name)
    solve_with(alone, Problem.of(generate("uniform", (3, 3)), grid=2))


JOBS: list[Callable[[], None]] = [_heuristics, _russian_dolls, _boxes, _trees, _other_problems]
JOBS += [partial(_bound, m.name) for m in Portfolio(Budget()).methods if m.role is Role.BOUND]
