"""Solving the integer program, deepening a cell's floor whenever the solution leans on it."""

import numpy as np

from exact.cells import Cells, respond
from exact.incumbent import heuristic_rows
from exact.milp.backend import check_solver, maximise
from exact.milp.model import build, check_size, start_from, variable_count
from exact.scale import Scale
from exact.search.frontier import Outcome
from mrpop import Instance, limits
from mrpop.arrays import Floats
from mrpop.clock import Clock

# The objective is scaled to this, so that the solver's absolute tolerances are far below ours.
_OBJECTIVE_SIZE = 1e7
_MARGIN = 1e-10
_FIRST_DEPTH = 1.2  # below each cell's lowest bid, in natural logarithms


def solve_milp(
    instance: Instance,
    cells: Cells,
    scale: Scale,
    solver: str | None,
    clock: Clock,
    given: list[Floats],
) -> Outcome:
    check_solver(solver)
    depth = round(_FIRST_DEPTH / scale.step)
    floors = cells.level[cells.starts[:-1]] - depth
    check_size(cells, floors)
    rows = heuristic_rows(instance, cells, scale, clock, given)
    outcome = Outcome(rows, respond(cells, rows)[0], float(cells.peak.sum()))
    unit = outcome.bound / _OBJECTIVE_SIZE
    while outcome.revenue * (1 + _MARGIN) < outcome.bound and not clock.expired:
        model = build(cells, floors, unit)
        start = start_from(model, cells, outcome.rows, respond(cells, outcome.rows)[1])
        run = maximise(model.problem, solver, clock, start, unit)
        if run.has_solution:
            rows = np.array([round(row.varValue or 0) for row in model.rows])
            if (revenue := respond(cells, rows)[0]) > outcome.revenue:
                outcome.rows, outcome.revenue = rows, revenue
        if run.bound * unit * (1 + _MARGIN) >= outcome.revenue:  # A lower one is a solver's error.
            outcome.bound = min(outcome.bound, run.bound * unit)
        if not run.is_optimal:
            break
        columns = np.array([round(column.varValue or 0) for column in model.columns])
        reserves = rows[cells.row] + columns[cells.column]
        if (reserves >= floors - 1).all():
            break
        floors = np.where(reserves < floors - 1, reserves - depth, floors)
        if variable_count(cells, floors) > limits.MAX_MILP_VARIABLES:
            break
    outcome.bound = max(outcome.bound, outcome.revenue) * (1 + _MARGIN)
    return outcome
