"""Solving the open program as it now stands, and saying no more than the solver proved of it."""

from dataclasses import replace

import numpy as np
import pulp

from exact.milp.backend import Run, check_solver
from exact.milp.process import maximise
from exact.milp.model.matrix import Matrix, unreliable
from exact.milp.model.model import Expression, Model
from mrpop import InputError, Pricing, Result, revenue, unrestricted_revenue
from mrpop.errors import InfeasibleError
from mrpop.result import OPTIMALITY_GAP, Status
from mrpop.runtime.budget import Budget

# A solver may overlook this share of the objective's largest term, and this share of its bound.
_BLUR, _MARGIN = 1e-13, 1e-10
_OVERSHOOT = 5e-8  # of a reserve over its bid; half the least margin of one that does not sell
_WHOLE_SECONDS = 1.5  # Some solvers count only those, and so stop this early.


def solve(model: Model, language: str, shade: float, solver: str | None, budget: Budget) -> Result:
    check_solver(solver, budget)
    matrix = Matrix.of(model.problem)
    run = Run() if budget.expired else maximise(matrix.scaled, len(matrix.names), solver, budget)
    values = matrix.checked(_values(run, budget), model.implied_binaries)
    model.problem.assignVarsVals(dict(zip(matrix.names, values.tolist(), strict=True)))
    pricing = _pricing(model, language, shade)
    earned, bound = revenue(model.instance, pricing), unrestricted_revenue(model.instance)
    if _maximises_revenue(model):
        proved = run.bound * (1 + _MARGIN) + _blur(matrix, earned)
        if proved >= earned:  # A lower one is a solver's error.
            bound = min(bound, proved)
    status: Status = "optimal"
    if earned < bound * (1 - OPTIMALITY_GAP):
        status = "converged" if run.is_optimal else budget.reason
    return Result(pricing, earned, bound, status, budget.seconds)


def relaxation(model: Model, budget: Budget) -> float:
    matrix = Matrix.of(model.problem)
    matrix = replace(matrix, is_integer=np.zeros_like(matrix.is_integer))
    run = maximise(matrix.scaled, len(matrix.names), None, budget)
    values = _values(run if run.is_optimal else replace(run, values=None), budget)
    sign = 1 if model.problem.sense == pulp.LpMaximize else -1
    return float(sign * (matrix.gains @ values) + model.problem.objective.constant)


def _values(run: Run, budget: Budget) -> list[float]:
    if run.is_infeasible:
        raise InfeasibleError(
            "the program is infeasible: no pricing in its range meets all of its constraints"
        )
    if run.values is not None:
        return run.values
    if budget.expired or budget.seconds_left < _WHOLE_SECONDS:
        raise InputError("the solver was stopped before it found a pricing; allow it more time")
    raise InputError("the solver found no pricing and no proof; is the objective unbounded?")


def _pricing(model: Model, language: str, shade: float) -> Pricing:
    """It sells just what the program says. A label with no bids gets its feature's median."""
    instance = model.instance
    vectors = [np.array([*map(pulp.value, own.values())]) for own in model.multiplier.values()]
    defaults = [float(np.sort(vector)[(len(vector) - 1) // 2]) for vector in vectors]
    pricing = Pricing.for_instance(instance, vectors, defaults, shade, language)
    # A continuous reserve may pass its bid by the solver's tolerance; the base takes that back.
    reserves = pricing.reserves(instance)
    is_just_over = (instance.bids < reserves) & (reserves <= instance.bids * (1 + _OVERSHOOT))
    if not model.picks[instance.features[0]] and is_just_over.any():
        lowered = (instance.bids[is_just_over] / reserves[is_just_over]).min()
        pricing = replace(pricing, base=shade * lowered).shaded()
    paying = instance.weights * (instance.bids >= pricing.reserves(instance))
    sold = np.add.reduceat(paying, instance.type_starts[:-1])
    if not np.allclose(sold, [own.value() for own in model.sold.values()], rtol=1e-9, atol=0):
        raise unreliable("does not sell what it says")
    return pricing


def _maximises_revenue(model: Model) -> bool:
    def terms(expression: Expression) -> dict[str, float]:
        return {variable.name: factor for variable, factor in expression.items() if factor}

    is_same = terms(model.problem.objective) == terms(pulp.lpSum(model.payments))
    return bool(is_same and model.problem.sense == pulp.LpMaximize)


def _blur(matrix: Matrix, earned: float) -> float:
    """No revenue at all is proved, if the solver could not have overlooked even the least sale."""
    blur = _BLUR * matrix.largest_term
    sees_every_sale = (matrix.gains[matrix.gains > 0] > blur).all()
    return 0.0 if earned == 0 and sees_every_sale else blur
