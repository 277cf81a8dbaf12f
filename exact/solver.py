"""The best pricing of an instance and a bound on it, by either engine."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from exact.cells import require_two_features, to_cells
from exact.features import bound_by_merging, onto_grid
from exact.incumbent import Heuristics, pricing_at
from exact.portfolio import search
from exact.rational import recover_fractions
from exact.scale import Scale, grid_scale, lossless_scale
from heuristics.finish import no_worse_than
from mrpop import InputError, Instance, Pricing, Result, revenue, unrestricted_revenue
from mrpop.errors import require_choice
from mrpop.pricing import SHADE
from mrpop.result import OPTIMALITY_GAP, Status
from mrpop.runtime.budget import Budget, OnProgress

ENGINES = ("search", "milp")
_GRACE_SECONDS = 0.5  # for the fractions of an optimum that was proved at the last moment
_LEAST_SECONDS = 0.05  # that are worth spending on the continuous bound


class _Found(NamedTuple):
    pricing: Pricing
    bound: float
    is_done: bool  # More time would change nothing.


def solve(
    instance: Instance,
    *,
    grid: float | None = None,
    engine: str = "search",
    solver: str | None = None,
    start: Pricing | None = None,
    time_limit: float | None = 60,
    progress: OnProgress | None = None,
) -> Result:
    """The best pricing over all positive multipliers, or on a grid.

    The status is "optimal" only with a proof that no pricing earns a relative 1e-9 more. At the
    time limit, or on Ctrl-C, the result has the best pricing found and a valid upper bound. With
    more than two features, that is the usual outcome.

    Args:
        instance: The bids.
        grid: A ratio Q above 1, to allow only multipliers that are integer powers of Q. The status
            and the bound then speak of that grid, and `continuous_upper_bound` of all multipliers.
        engine: "search", or "milp" for the integer program, which is slower and needs two features
            and a grid.
        solver: For "milp", any installed PuLP solver. Default: HiGHS.
        start: A pricing to beat. The result earns no less, or on a grid, no less than the start
            rounded to the grid.
        time_limit: In seconds, compiling aside. None waits for the proof.
        progress: Called now and then with a `Progress`, maybe from another thread.

    >>> result = solve(Instance.from_table([[4, 1], [1, 4]]))
    >>> result.status, result.exact.revenue
    ('optimal', Fraction(9, 1))
    """
    require_choice("engine", engine, ENGINES)
    if engine == "milp":
        require_two_features(instance)
        if grid is None:
            raise InputError("the integer program works on a grid; add one, such as --grid 1.25")
    elif solver is not None:
        raise InputError("--solver chooses a solver for the integer program; add --engine milp")
    scale = None if grid is None else grid_scale(grid)
    heuristics, budget = Heuristics(instance, start), Budget(time_limit, progress)

    def work() -> Result:
        unrestricted = unrestricted_revenue(instance)
        if unrestricted == 0:
            ones = [*map(np.ones, instance.shape)]
            found = _Found(Pricing.for_instance(instance, ones, [1.0] * len(ones)), 0.0, True)
        elif len(instance.features) == 2:
            found = _solve_table(heuristics, scale, budget, engine, solver)
        else:
            found = _solve_merged(heuristics, scale, budget)
        pricing, bound, is_done = found
        earned = revenue(instance, pricing)
        # Shading can sell to a bid just under a level, and so earn what the grid itself cannot.
        if scale and earned > bound:
            pricing = replace(pricing, base=pricing.base / SHADE * (1 - scale.grace))
            earned = revenue(instance, pricing)
        if earned > bound:
            raise RuntimeError(f"a bug in mrpop: the revenue {earned} exceeds its bound {bound}")
        bound, continuous, exact = min(bound, unrestricted), None, None
        is_proved = earned >= bound * (1 - OPTIMALITY_GAP)
        if scale:
            seconds = _seconds_after_proof(instance, budget) if is_proved else budget.remaining
            continuous = min(scale.ratio * bound, unrestricted)
            if engine == "search" and min(seconds, budget.remaining) > _LEAST_SECONDS:
                with budget.share(seconds, quiet=True) as stage:
                    free = true_bound(instance, heuristics.pricing or pricing, stage)[1]
                continuous = max(earned, min(continuous, free))
                bound = min(bound, continuous)
        elif is_proved and len(instance.features) == 2:
            exact = recover_fractions(instance, pricing, lambda: budget.is_over_by(_GRACE_SECONDS))
        status: Status = "optimal"
        if earned < bound * (1 - OPTIMALITY_GAP):
            status = "converged" if is_done else budget.reason
        return Result(
            pricing,
            earned,
            bound,
            status,
            budget.seconds,
            grid=grid,
            continuous_upper_bound=continuous,
            exact=exact,
        )

    return budget.run(work)


def true_bound(instance: Instance, pricing: Pricing, budget: Budget) -> tuple[float, float]:
    """A revenue that is reached and a bound on the true optimum, given a pricing already fitted."""
    heuristics, earned = Heuristics(instance, pricing, is_fitted=True), revenue(instance, pricing)
    if not len(instance.earning.bids):
        return 0.0, 0.0
    if len(instance.features) != 2:
        return earned, bound_by_merging(instance, pricing, None, budget)[0]
    scale = lossless_scale(instance.earning.bids)
    outcome = search(heuristics, to_cells(instance, scale), budget)
    return max(earned, outcome.revenue * SHADE), min(outcome.bound, unrestricted_revenue(instance))


def _seconds_after_proof(instance: Instance, budget: Budget) -> float:
    """For the continuous bound: little, unless this is the kind of log on which a second pays."""
    atoms = instance.earning
    worth = atoms.bids * atoms.weights
    richest = max(np.bincount(codes, worth).max(initial=0) for codes in atoms.codes)
    has_anchor = len(worth) > 4000 and 3 * richest > worth.sum()
    return max(0.1 * budget.seconds, 1.0 if has_anchor else 0.0)


def _solve_table(
    heuristics: Heuristics, grid: Scale | None, budget: Budget, engine: str, solver: str | None
) -> _Found:
    instance = heuristics.instance
    scale = grid or lossless_scale(instance.earning.bids)
    cells = to_cells(instance, scale)
    if engine == "milp":
        from exact.milp.solve import solve_milp  # PuLP is slow to import.

        outcome = solve_milp(heuristics, cells, scale, solver, budget)
        outcome.finished = budget.remaining > 1.5 and not budget.expired
    else:  # On a grid, half of the time for bounds is kept for the true optimum's.
        outcome = search(heuristics, cells, budget, 0.5 if grid else 1.0)
    pricing = pricing_at(instance, cells, scale, outcome.rows)
    if not grid:
        pricing = no_worse_than(heuristics.pricing, instance, pricing)
    return _Found(pricing, outcome.bound, outcome.finished)


def _solve_merged(heuristics: Heuristics, grid: Scale | None, budget: Budget) -> _Found:
    instance, start = heuristics.instance, heuristics.pricing
    pricing = heuristics.run(budget)
    if grid:
        found = [onto_grid(instance, each, grid, budget) for each in (pricing, start) if each]
        pricing = max(found, key=lambda each: revenue(instance, each))
    with budget.share((0.7 if grid else 1) * budget.remaining) as stage:
        return _Found(pricing, *bound_by_merging(instance, pricing, grid, stage))
