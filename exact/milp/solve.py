"""Solving the integer program: on windows where they can be proved narrow, and else on floors."""

from collections.abc import Callable
from functools import partial

import numpy as np

from exact.cells import Cells, respond
from exact.incumbent import Heuristics
from exact.milp import floors, star
from exact.milp.backend import Program, Run, check_solver
from exact.milp.process import maximise
from exact.milp.windows import find_windows
from exact.outcome import Outcome
from exact.scale import Scale
from mrpop import limits
from mrpop.runtime.budget import Budget

# The objective is scaled to this, so that the solver's absolute tolerances are far below ours.
_OBJECTIVE_SIZE = 1e7
_MARGIN = 1e-10
_PROBING_SHARE = 0.5
_FIRST_DEPTH = 1.2  # below each cell's lowest bid, in natural logarithms


def solve_milp(
    heuristics: Heuristics, cells: Cells, scale: Scale, solver: str | None, budget: Budget
) -> Outcome:
    check_solver(solver)
    depth = round(_FIRST_DEPTH / scale.step)
    lowest = cells.level[cells.starts[:-1]] - depth
    floors.check_size(cells, lowest)
    rows = heuristics.rows_on_grid(cells, scale, budget)
    outcome = Outcome(rows, respond(cells, rows)[0], float(cells.peak.sum()))
    unit = outcome.bound / _OBJECTIVE_SIZE

    def is_open() -> bool:
        return outcome.revenue * (1 + _MARGIN) < outcome.bound and not budget.expired

    def run(build: Callable[[], Program], variables: float) -> Run:
        result = maximise(build, variables, solver, budget)
        if result.values is not None:
            rows = np.array(result.values[: cells.rows])
            if (revenue := respond(cells, rows)[0]) > outcome.revenue:
                outcome.rows, outcome.revenue = rows, revenue
        if result.bound * (1 + _MARGIN) >= outcome.revenue:  # A lower one is a solver's error.
            outcome.bound = min(outcome.bound, result.bound)
        return result

    with budget.share(_PROBING_SHARE * budget.remaining) as stage:
        windows = find_windows(cells, rows, stage) if is_open() else None
    if windows and is_open():
        run(partial(star.program, cells, windows, unit, rows), windows.pairs(cells))
    while not windows and is_open():
        start = outcome.rows, respond(cells, outcome.rows)[1]
        variables = floors.variable_count(cells, lowest)
        if variables > limits.MAX_MILP_VARIABLES:
            break
        result = run(partial(floors.program, cells, lowest, unit, *start), variables)
        if not (result.is_optimal and result.values):
            break
        levels = np.array(result.values)
        reserves = levels[cells.row] + levels[cells.rows + cells.column]
        if (reserves >= lowest - 1).all():
            break
        lowest = np.where(reserves < lowest - 1, reserves - depth, lowest)  # It leant on these.
    outcome.bound = max(outcome.bound, outcome.revenue) * (1 + _MARGIN)
    return outcome
