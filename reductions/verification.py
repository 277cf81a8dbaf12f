"""Checking OPT = offset + MaxCut on one graph, with solvers that know nothing of each other."""

from dataclasses import dataclass
from typing import Literal

from exact import oracle_optimum, solve
from mrpop import Pricing, revenue
from mrpop.clock import OnProgress
from mrpop.result import OPTIMALITY_GAP
from reductions.graphs import Cut
from reductions.maxcut import max_cut
from reductions.reduction import Reduction

_MILP_VERTICES = 4
_ORACLE_VERTICES = 5

Verdict = Literal["verified", "refuted", "undecided"]


@dataclass(frozen=True)
class Verification:
    """`maxcut` and `optimum` are None unless proved. `engines` are those that finished.

    `pricing` is the best one found, which is the counterexample if there is one, and `seconds` is
    the time that the search took.
    """

    verdict: Verdict
    reason: str
    maxcut: int | None
    offset: float
    optimum: float | None
    engines: tuple[str, ...]
    decoded: Cut
    pricing: Pricing
    seconds: float


def verify(
    reduction: Reduction, *, time_limit: float | None = 60, progress: OnProgress | None = None
) -> Verification:
    """Solve both problems and compare. Small graphs get the integer program and the oracle too.

    The time limit holds for each solver.

    >>> from reductions import load_graph, reduce_maxcut
    >>> verify(reduce_maxcut(load_graph("cycle:3"))).verdict
    'verified'
    """
    instance, vertices = reduction.instance, len(reduction.graph)
    results = {"search": solve(instance, time_limit=time_limit, progress=progress)}
    if results["search"].status == "interrupted":
        raise KeyboardInterrupt
    is_on_grid = set(instance.earning.bids) <= {1, 2}  # Then the grid's optimum is the true one.
    if vertices <= _MILP_VERTICES and is_on_grid:
        results["milp"] = solve(instance, grid=2, engine="milp", time_limit=time_limit)
    ranges = {name: (result.revenue, result.upper_bound) for name, result in results.items()}
    proved = {name: r.revenue for name, r in results.items() if r.status == "optimal"}
    if vertices <= _ORACLE_VERTICES:
        proved["oracle"] = float(oracle_optimum(instance))
        ranges["oracle"] = proved["oracle"], proved["oracle"]

    search, cut = results["search"], max_cut(reduction.graph, time_limit=time_limit)
    decoded = reduction.decode(search.pricing)
    verdict: Verdict = "verified"
    reason = _contradiction(reduction, ranges, decoded, cut)
    if reason:
        verdict = "refuted"
    elif cut is None or not proved:
        verdict, reason = "undecided", f"{'the pricing' if cut else 'MaxCut'} ran out of time"
    elif 4 * OPTIMALITY_GAP * search.revenue > reduction.scale:
        verdict, reason = "undecided", "the weights are too large to tell one cut from the next"
    optimum = float(search.exact.revenue) if search.exact else next(iter(proved.values()), None)
    return Verification(
        verdict,
        reason,
        cut.value if cut else None,
        reduction.offset,
        optimum,
        tuple(proved),
        decoded,
        search.pricing,
        search.seconds,
    )


def _contradiction(
    reduction: Reduction, ranges: dict[str, tuple[float, float]], decoded: Cut, cut: Cut | None
) -> str:
    """What contradicts the theorem, in words, given where each engine puts the optimum."""

    def exceeds(one: float, other: float) -> bool:
        return one > other * (1 + OPTIMALITY_GAP)

    if cut:
        claimed = reduction.revenue_of(cut.value)
        for engine, (earned, bound) in ranges.items():
            if exceeds(earned, claimed):
                return f"{engine} earns {earned:.10g}, above offset + MaxCut = {claimed:.10g}"
            if exceeds(claimed, bound):
                return (
                    f"{engine} proves at most {bound:.10g}, below offset + MaxCut = {claimed:.10g}"
                )
        encoded = revenue(reduction.instance, reduction.encode(cut.side))
        if exceeds(encoded, claimed) or exceeds(claimed, encoded):
            return f"the encoded maximum cut earns {encoded:.10g}, not {claimed:.10g}"
    earned, allowed = ranges["search"][0], reduction.revenue_of(decoded.value)
    if exceeds(earned, allowed):
        return f"a pricing earns {earned:.10g}, above offset + its decoded cut = {allowed:.10g}"
    return ""


def standard_graphs(full: bool = False) -> list[str]:
    """Names of the graphs to check by default; `full` has the whole atlas, up to 7 vertices."""
    atlas = range(1253) if full else [1, 3, 6, 7, 13, 14, 16, *range(19, 1253, 61)]
    signed = [f"signed:{size}:{seed}" for size in range(3, 13) for seed in range(10 if full else 1)]
    cubic = [f"cubic:{size}:{seed}" for size in (10, 20, 30) for seed in range(5 if full else 1)]
    return [*(f"atlas:{number}" for number in atlas), *signed, *cubic, "petersen", "complete:8"]
