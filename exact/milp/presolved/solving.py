"""Solving the integer program: on windows where they can be proved narrow, and else on floors."""

from collections.abc import Callable
from functools import partial

import numpy as np

from exact.core.cells import Cells, respond
from exact.core.state import TableState
from exact.milp.backend import Program, Run, check_solver
from exact.milp.presolved import on_floors, on_windows
from exact.milp.presolved.windows import Windows
from exact.milp.process import maximise
from mrpop import limits
from mrpop.arrays import Ints
from mrpop.runtime.budget import Budget

# The objective is scaled to this, so that the solver's absolute tolerances are far below ours.
_OBJECTIVE_SIZE = 1e7
_MARGIN = 1e-10
_FIRST_DEPTH = 1.2  # below each cell's lowest bid, in natural logarithms
_WHOLE_SECONDS = 1.5  # Some solvers count only those, and so stop this early.


def check_program(cells: Cells, solver: str | None, budget: Budget) -> None:
    """Refuse, before any work, what could not be solved."""
    check_solver(solver, budget)
    on_floors.check_size(cells, _first_floors(cells))


def solve_program(
    cells: Cells, state: TableState, windows: Windows | None, solver: str | None, budget: Budget
) -> bool:
    """Offer the solver's rows and its bound. Says whether it ended before the budget did."""
    unit, floors = float(cells.peak.sum()) / _OBJECTIVE_SIZE, _first_floors(cells)

    def is_open() -> bool:
        return not (state.is_closed or budget.expired)

    def run(build: Callable[[], Program], variables: float) -> Run:
        result = maximise(build, variables, solver, budget)
        if result.values is not None:
            rows = np.array(result.values[: cells.rows])
            state.offer(respond(cells, rows)[0], rows)
        if result.bound * (1 + _MARGIN) >= state.revenue:  # A lower one is a solver's error.
            state.offer_bound(result.bound * (1 + _MARGIN))
        return result

    if windows and is_open():
        run(
            partial(on_windows.program, cells, windows, unit, state.incumbent), windows.pairs(cells)
        )
    while not windows and is_open():
        start = state.incumbent, respond(cells, state.incumbent)[1]
        variables = on_floors.variable_count(cells, floors)
        if variables > limits.MAX_MILP_VARIABLES:
            break
        result = run(partial(on_floors.program, cells, floors, unit, *start), variables)
        if not (result.is_optimal and result.values):
            break
        levels = np.array(result.values)
        reserves = levels[cells.row] + levels[cells.rows + cells.column]
        leant_on = reserves < floors - 1
        if not leant_on.any():
            break
        floors = np.where(leant_on, reserves - _depth(cells), floors)
    return budget.seconds_left > _WHOLE_SECONDS and not budget.expired


def _depth(cells: Cells) -> int:
    return round(_FIRST_DEPTH / cells.step)


def _first_floors(cells: Cells) -> Ints:
    return cells.level[cells.starts[:-1]] - _depth(cells)
