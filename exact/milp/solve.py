"""Solving the integer program, deepening a cell's floor whenever the solution leans on it."""

from functools import partial

import numpy as np

from exact.cells import Cells, respond
from exact.incumbent import Heuristics
from exact.milp.backend import check_solver
from exact.milp.model import check_size, program, variable_count
from exact.milp.process import maximise
from exact.outcome import Outcome
from exact.scale import Scale
from mrpop import limits
from mrpop.clock import Clock

# The objective is scaled to this, so that the solver's absolute tolerances are far below ours.
_OBJECTIVE_SIZE = 1e7
_MARGIN = 1e-10
_FIRST_DEPTH = 1.2  # below each cell's lowest bid, in natural logarithms


def solve_milp(
    heuristics: Heuristics, cells: Cells, scale: Scale, solver: str | None, clock: Clock
) -> Outcome:
    check_solver(solver)
    depth = round(_FIRST_DEPTH / scale.step)
    floors = cells.level[cells.starts[:-1]] - depth
    check_size(cells, floors)
    rows = heuristics.rows(cells, scale, clock)
    outcome = Outcome(rows, respond(cells, rows)[0], float(cells.peak.sum()))
    unit = outcome.bound / _OBJECTIVE_SIZE
    while outcome.revenue * (1 + _MARGIN) < outcome.bound and not clock.expired:
        build = partial(program, cells, floors, unit, outcome.rows, respond(cells, outcome.rows)[1])
        run = maximise(build, variable_count(cells, floors), solver, clock)
        if run.values is not None:
            rows, columns = np.split(np.array(run.values), [cells.rows])
            if (revenue := respond(cells, rows)[0]) > outcome.revenue:
                outcome.rows, outcome.revenue = rows, revenue
        if run.bound * (1 + _MARGIN) >= outcome.revenue:  # A lower one is a solver's error.
            outcome.bound = min(outcome.bound, run.bound)
        if not run.is_optimal:
            break
        reserves = rows[cells.row] + columns[cells.column]
        if (reserves >= floors - 1).all():
            break
        floors = np.where(reserves < floors - 1, reserves - depth, floors)
        if variable_count(cells, floors) > limits.MAX_MILP_VARIABLES:
            break
    outcome.bound = max(outcome.bound, outcome.revenue) * (1 + _MARGIN)
    return outcome
