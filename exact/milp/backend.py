"""Running a PuLP maximisation, and learning what was really proved, on PuLP 3 and 4."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
import pulp

from mrpop import InputError, Progress
from mrpop.clock import Clock
from mrpop.errors import first_line

Start = Sequence[tuple[Any, int]]

_HIGHS_OPTIONS = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-9,  # Times a big-M, the default would admit false solutions.
}


@dataclass(frozen=True)
class Run:
    """`bound` is infinite if the solver proved none. A solution is left in the variables."""

    has_solution: bool
    is_optimal: bool
    bound: float


def check_solver(name: str | None) -> None:
    if name is not None and name not in (installed := pulp.listSolvers(onlyAvailable=True)):
        raise InputError(f"the solver {name!r} is not installed; PuLP finds {', '.join(installed)}")


def maximise(
    problem: Any, name: str | None, clock: Clock, start: Start = (), unit: float = 1
) -> Run:
    """Solve with HiGHS, or the named solver. Progress shows the objective times `unit`."""
    if name in (None, "HiGHS"):
        return _with_highs(problem, clock, start, unit)
    for variable, value in start:
        variable.setInitialValue(value)
    limit = None if math.isinf(clock.remaining) else max(1, math.ceil(clock.remaining))
    try:
        solver = pulp.getSolver(name, msg=False, timeLimit=limit, gapRel=0, warmStart=bool(start))
        statistics = problem.solve(solver)
    except (pulp.PulpSolverError, TypeError) as error:
        raise InputError(f"the solver {name} failed: {first_line(error)}") from None
    if isinstance(statistics, int):  # PuLP 3 says "optimal" of any solution; sol_status knows more.
        has_solution, is_optimal = statistics == 1, problem.sol_status == 1
    else:
        has_solution, is_optimal = statistics.has_solution, statistics.status.name == "Optimal"
    is_optimal = is_optimal and not clock.expired
    return Run(has_solution, is_optimal, pulp.value(problem.objective) if is_optimal else math.inf)


def _with_highs(problem: Any, clock: Clock, start: Start, unit: float) -> Run:
    def sign(highs: Any) -> int:  # PuLP 3 hands HiGHS the negated problem.
        return 1 if highs.getObjectiveSense()[1] == highspy.ObjSense.kMaximize else -1

    class Solver(pulp.HiGHS):  # type: ignore[misc]
        def callSolver(self, lp: Any, **_: Any) -> None:
            highs, scale = lp.solverModel, unit * sign(lp.solverModel)
            for option, value in {**_HIGHS_OPTIONS, "time_limit": clock.remaining}.items():
                if highs.setOptionValue(option, value) != highspy.HighsStatus.kOk:
                    raise RuntimeError(f"HiGHS refused the option {option}")
            position = {variable.name: k for k, variable in enumerate(lp.variables())}
            known = [(position[v.name], value) for v, value in start if v.name in position]
            if known:
                columns, values = zip(*known, strict=True)
                highs.setSolution(len(known), np.array(columns, np.int32), np.array(values, float))

            def check_in(event: Any) -> None:
                found = event.data_out.mip_primal_bound, event.data_out.mip_dual_bound
                if np.isfinite(found).all():
                    clock.report(Progress("integer program", scale * found[0], scale * found[1]))
                if clock.expired:
                    event.interrupt()

            highs.cbMipInterrupt.subscribe(check_in)
            highs.run()

    problem.solve(Solver(msg=False))
    highs = problem.solverModel
    status, info = highs.getModelStatus(), highs.getInfo()
    trusted = ("kOptimal", "kTimeLimit", "kInterrupt")
    has_bound = (
        status.name in trusted and math.isfinite(info.mip_dual_bound) and info.mip_node_count >= 0
    )
    return Run(
        info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible,
        status == highspy.HighsModelStatus.kOptimal,
        sign(highs) * info.mip_dual_bound if has_bound else math.inf,
    )
