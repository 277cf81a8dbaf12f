"""The optimum of a two-feature instance, by either engine."""

from dataclasses import replace

import numpy as np

from exact.cells import require_two_features, to_cells
from exact.incumbent import Heuristics, pricing_at
from exact.rational import recover_fractions
from exact.scale import grid_scale, lossless_scale
from exact.search.solve import search
from heuristics.finish import no_worse_than
from mrpop import InputError, Instance, Pricing, Result, revenue, unrestricted_revenue
from mrpop.clock import Clock, OnProgress
from mrpop.errors import require_choice
from mrpop.pricing import SHADE
from mrpop.result import OPTIMALITY_GAP, Status

ENGINES = ("search", "milp")
_GRACE_SECONDS = 0.5  # for the fractions of an optimum that was proved at the last moment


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
    """The best pricing over all positive multipliers, or over the integer powers of `grid`.

    The status is "optimal" only with a proof that no pricing earns a relative 1e-9 more. At the
    time limit, or on Ctrl-C, the result has the best pricing found and a valid upper bound. The
    "milp" engine needs a grid, and `solver` may name any installed PuLP solver.

    A `start` is a pricing to beat. The result earns no less, or on a grid, no less than the start
    rounded to the grid.

    >>> result = solve(Instance.from_table([[4, 1], [1, 4]]))
    >>> result.status, result.exact.revenue
    ('optimal', Fraction(9, 1))
    """
    require_two_features(instance)
    require_choice("engine", engine, ENGINES)
    if engine == "milp" and grid is None:
        raise InputError("the integer program works on a grid; add one, such as --grid 1.25")
    if engine != "milp" and solver is not None:
        raise InputError("--solver chooses a solver for the integer program; add --engine milp")
    scale = lossless_scale(instance.earning.bids) if grid is None else grid_scale(grid)
    heuristics = Heuristics(instance, start)
    clock = Clock(time_limit, progress)

    def work() -> Result:
        bound = unrestricted = unrestricted_revenue(instance)
        if unrestricted == 0:
            pricing = Pricing.for_instance(instance, [*map(np.ones, instance.shape)], [1.0, 1.0])
        else:
            cells = to_cells(instance, scale)
            if engine == "milp":
                from exact.milp.solve import solve_milp  # PuLP is slow to import.

                outcome = solve_milp(heuristics, cells, scale, solver, clock)
            else:
                outcome = search(heuristics, cells, scale, clock)
            pricing, bound = pricing_at(instance, cells, scale, outcome.rows), outcome.bound
        if not grid:
            pricing = no_worse_than(heuristics.pricing, instance, pricing)
        earned = revenue(instance, pricing)
        # Shading can sell to a bid just under a level, and so earn what the grid itself cannot.
        if grid and earned > bound:
            pricing = replace(pricing, base=pricing.base / SHADE * (1 - scale.grace))
            earned = revenue(instance, pricing)
        if earned > bound:
            raise RuntimeError(f"a bug in mrpop: the revenue {earned} exceeds its bound {bound}")
        bound = min(bound, unrestricted)
        status: Status = "optimal"
        if earned < bound * (1 - OPTIMALITY_GAP):
            status = clock.reason if clock.expired else "converged"
        exact = None
        if status == "optimal" and not grid:
            exact = recover_fractions(instance, pricing, lambda: clock.is_over_by(_GRACE_SECONDS))
        return Result(
            pricing,
            earned,
            bound,
            status,
            clock.seconds,
            grid=grid,
            continuous_upper_bound=None if grid is None else min(grid * bound, unrestricted),
            exact=exact,
        )

    return clock.run(work)
