"""The best pricing of an instance and a bound on it, by either engine."""

import numpy as np

from exact.cells import require_two_features
from exact.rational import recover_fractions
from exact.scale import Scale, grid_scale
from exact.schedule import settings
from exact.schedule.fitting import Heuristics
from exact.schedule.for_general import Found
from exact.schedule.for_instance import bound_off_the_grid, by_milp, by_search
from mrpop import InputError, Instance, Pricing, Result, revenue, unrestricted_revenue
from mrpop.errors import require_choice, require_grid
from mrpop.instance import require_instance
from mrpop.languages import LANGUAGES
from mrpop.result import OPTIMALITY_GAP, Status
from mrpop.runtime.budget import Budget, OnProgress, TimeLimit

ENGINES = ("search", "milp")


def solve(
    instance: Instance,
    *,
    language: str = "product",
    grid: float | None = None,
    engine: str = "search",
    solver: str | None = None,
    start: Pricing | None = None,
    time_limit: TimeLimit = "auto",
    work_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Result:
    """The best pricing over all multipliers, or on a grid.

    The status is "optimal" only with a proof that no pricing earns a relative 1e-9 more. At a
    limit, or on Ctrl-C, the result has the best pricing found and a valid upper bound.

    Args:
        instance: The bids.
        language: How multipliers combine: "product", "sum", "max" or "min".
        grid: A ratio Q above 1, to allow only multipliers that are integer powers of Q, and in a
            sum 0. The status and the bound then speak of that grid, and `continuous_upper_bound` of
            all multipliers.
        engine: "search", or "milp" for the integer program, which is slower and needs a product
            of two features and a grid.
        solver: For "milp", any installed PuLP solver. Default: HiGHS.
        start: A pricing to beat. The result earns no less, or on a grid, no less than the start
            rounded to the grid.
        time_limit: In seconds, compiling aside. None waits for the proof. Default: 60, or none if
            the work is limited.
        work_limit: In units of about a second of one core. They are counted and not timed, so the
            result is the same under any load, unless a time limit ends the run first. It uses
            one thread.
        progress: Called now and then with a `Progress`, maybe from another thread.

    >>> result = solve(Instance.from_table([[4, 1], [1, 4]]))
    >>> result.status, result.exact.revenue
    ('optimal', Fraction(9, 1))
    """
    check_engine(instance, language, grid, engine, solver)
    heuristics = Heuristics(instance, start, language=language)
    budget = Budget(time_limit, progress, work_limit)
    return budget.run(lambda: solve_within(heuristics, grid, engine, solver, budget))


def check_engine(
    instance: Instance, language: str, grid: float | None, engine: str, solver: str | None
) -> None:
    require_instance(instance)
    require_choice("engine", engine, ENGINES)
    require_choice("language", language, LANGUAGES)
    if language != "product" and engine == "milp":
        raise InputError(f"the engine milp is for products; for {language}, see integer_program")
    if grid is not None:
        require_grid(grid)
    if engine == "milp":
        require_two_features(instance)
        if grid is None:
            raise InputError("the integer program works on a grid; add one, such as --grid 1.25")
    elif solver is not None:
        raise InputError("--solver chooses a solver for the integer program; add --engine milp")


def solve_within(
    heuristics: Heuristics, grid: float | None, engine: str, solver: str | None, budget: Budget
) -> Result:
    """As `solve`, in the present turn of a budget that is running."""
    instance = heuristics.instance
    scale = None if grid is None else grid_scale(grid, instance.earning.bids)
    if not len(instance.earning.bids):
        ones = [*map(np.ones, instance.shape)]
        found = Found(Pricing.for_instance(instance, ones, language=heuristics.language), 0.0, True)
    elif engine == "milp" and scale:
        found = by_milp(heuristics, scale, solver, budget)
    else:
        found = by_search(heuristics, scale, budget)
    return _result(heuristics, found, scale, engine == "search", budget)


def _result(
    heuristics: Heuristics, found: Found, grid: Scale | None, may_search: bool, budget: Budget
) -> Result:
    """Re-score the pricing, and say only what the bound proves of it."""
    instance, (pricing, bound, is_done, free_bound) = heuristics.instance, found
    earned, unrestricted = revenue(instance, pricing), unrestricted_revenue(instance)
    if earned > bound:
        raise RuntimeError(f"a bug in mrpop: the revenue {earned} exceeds its bound {bound}")
    bound, continuous, exact = min(bound, unrestricted), None, None
    is_proved = earned >= bound * (1 - OPTIMALITY_GAP)
    if grid:
        continuous = min(free_bound or grid.ratio * bound, unrestricted)
        if may_search:
            free = bound_off_the_grid(instance, heuristics.pricing or pricing, is_proved, budget)
            continuous = max(earned, min(continuous, free))
            bound = min(bound, continuous)
    elif is_proved and len(instance.features) == 2 and pricing.language == "product":
        exact = recover_fractions(instance, pricing, lambda: budget.is_over_by(settings.GRACE_TURN))
    status: Status = "optimal"
    if earned < bound * (1 - OPTIMALITY_GAP):
        status = "converged" if is_done else budget.reason
    return Result(
        pricing,
        earned,
        bound,
        status,
        budget.seconds,
        grid=grid.ratio if grid else None,
        continuous_upper_bound=continuous,
        exact=exact,
        work=budget.work,
    )
