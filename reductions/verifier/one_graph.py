"""Checking a reduction's claim on one graph, with solvers that know nothing of each other."""

from dataclasses import dataclass, replace
from typing import Any, Literal

from mrpop import InputError, Pricing, Result, display, revenue
from mrpop.formats.graphs.simple import Cut
from mrpop.pricing import SHADE
from mrpop.result import OPTIMALITY_GAP
from mrpop.runtime.budget import OnProgress
from reductions.maxcut.reduction import Reduction
from reductions.verifier.optimum import Optimum, find_optimum
from reductions.verifier.revenue_claim import RevenueClaim, claim_of

_NEARLY_ZERO = 1e-13

Verdict = Literal["verified", "refuted", "undecided"]


@dataclass(frozen=True, repr=False)
class Verification:
    """What came of checking a reduction on one graph.

    Attributes:
        verdict: "verified", "refuted" or "undecided".
        reason: Why it is not verified.
        maxcut: The graph's own optimum, whatever the source problem. None unless proved.
        offset: The revenue claimed for the value 0, if there is one.
        optimum: The instance's best revenue. None unless proved.
        engines: The solvers that finished.
        decoded: The cut that the pricing stands for, if a `Reduction` decoded it.
        pricing: The best one found, which is the counterexample if there is one.
        seconds: The time that the search took.
        claimed: The revenue claimed for the graph's own optimum.
        decoded_value: The value that the pricing stands for, if it can be decoded.
    """

    verdict: Verdict
    reason: str
    maxcut: float | None
    offset: float | None
    optimum: float | None
    engines: tuple[str, ...]
    decoded: Cut | None
    pricing: Pricing
    seconds: float
    claimed: float | None = None
    decoded_value: float | None = None

    def __repr__(self) -> str:
        lead = self.verdict + (f": {display.clipped(self.reason, 100)}" if self.reason else "")
        numbers = {"maxcut": self.maxcut, "claimed": self.claimed, "optimum": self.optimum}
        return display.summary("Verification", lead, **numbers)

    def _repr_html_(self) -> str:
        facts: dict[str, object] = {
            "verdict": self.verdict,
            "reason": self.reason,
            "the graph's own optimum": self.maxcut,
            "offset": self.offset,
            "claimed revenue": self.claimed,
            "proved optimum": self.optimum,
            "decoded value": self.decoded_value,
            "engines that finished": ", ".join(self.engines),
        }
        counterexample = self.pricing._repr_html_() if self.verdict == "refuted" else ""
        return display.html_facts("Verification", facts) + counterexample


def verify(
    reduction: Reduction, *, time_limit: float | None = 60, progress: OnProgress | None = None
) -> Verification:
    """Solve both problems and compare. Small graphs get the integer program and the oracle too.

    Args:
        reduction: From `reduce_maxcut` or `reduce_with_gadget`.
        time_limit: Seconds for each solver.
        progress: Called with a `Progress` now and then, perhaps from another thread.

    >>> from reductions import load_graph, reduce_maxcut
    >>> verify(reduce_maxcut(load_graph("cycle:3"))).verdict
    'verified'
    """
    return check(claim_of(reduction, time_limit), time_limit, progress)


def check(
    claim: RevenueClaim, time_limit: float | None, progress: OnProgress | None = None
) -> Verification:
    claimed = None if claim.value is None else claim.revenue_of(claim.value)
    optimum = find_optimum(claim, time_limit, progress)
    search = optimum.search
    verdict, reason = _compare(claim, claimed, optimum)
    cut = claim.read_cut(search.pricing) if claim.read_cut else None
    decoded = cut.value if cut else None
    # A decoder need only make sense of a best pricing, and is beside the point if the claim fails.
    if verdict == "verified" and claimed is not None:
        if claim.decode and search.status == "optimal":
            decoded, reason = _decode(claim, claimed, search)
        if claim.encoded and _differ(earned := revenue(claim.instance, claim.encoded), claimed):
            reason = f"the optimum is as claimed, but the encoded maximum cut earns {earned:.12g}"
        if reason:
            verdict = "refuted"
    return Verification(
        verdict,
        reason,
        claim.value,
        _revenue_if_defined(claim, 0),
        optimum.value,
        tuple(optimum.proved),
        cut,
        search.pricing,
        search.seconds,
        claimed,
        decoded,
    )


def _compare(claim: RevenueClaim, claimed: float | None, optimum: Optimum) -> tuple[Verdict, str]:
    earner = max(optimum.ranges, key=lambda engine: optimum.ranges[engine][0])
    prover = min(optimum.ranges, key=lambda engine: optimum.ranges[engine][1])
    earned, bound = optimum.ranges[earner][0], optimum.ranges[prover][1]
    if _exceeds(earned, bound):
        return "undecided", f"a bug in mrpop: {earner} earns more than {prover} allows"
    if claimed is None:
        return "undecided", "MaxCut ran out of time"
    step = _step(claim, claimed)
    if bound == 0 and isinstance(claimed, float) and abs(claimed) < _NEARLY_ZERO * step:
        claimed = 0  # Such as 0.1 + 0.2 - 0.3, which no relative tolerance forgives.
    if _exceeds(earned, claimed):
        return "refuted", f"{earner} earns {earned:.12g}, above the claimed {claimed:.12g}"
    if _exceeds(claimed, bound):
        return "refuted", f"{prover} proves at most {bound:.12g}, below the claimed {claimed:.12g}"
    if optimum.exact is not None and isinstance(claimed, int) and optimum.exact != claimed:
        return "refuted", f"the optimum is exactly {optimum.exact}, not the claimed {claimed}"
    if not optimum.proved:
        return "undecided", "the pricing ran out of time"
    is_lost_in_rounding = step == 0 and earned >= 2**53
    if 0 < step < 4 * OPTIMALITY_GAP * earned or is_lost_in_rounding:
        return "undecided", "the weights are too large to tell one value from the next"
    return "verified", ""


def _step(claim: RevenueClaim, claimed: float) -> float:
    """The least change in the claim when the value is one more or less; 0 if there is none."""
    neighbours = [_revenue_if_defined(claim, claim.value + change) for change in (-1, 1)]
    return min((abs(n - claimed) for n in neighbours if n not in (None, claimed)), default=0)


def _decode(claim: RevenueClaim, claimed: float, search: Result) -> tuple[Any, str]:
    """The value of a best pricing, and what is wrong with it.

    The search's reserves lie a hair below the bids. A decoder that compares them with the bids
    themselves is right on paper, so it gets a second try without that hair.
    """
    assert claim.decode
    value = claim.decode(search.pricing)
    if value == claim.value or not _differ(claim.revenue_of(value), claimed):
        return value, ""
    if not _differ(claim.revenue_of(retried := claim.decode(_unshaded(search))), claimed):
        return retried, ""
    return value, (
        f"the optimum is as claimed, but a best pricing decodes to {value}, not {claim.value}"
    )


def _unshaded(search: Result) -> Pricing:
    if not search.exact:
        return replace(search.pricing, base=search.pricing.base / SHADE)
    sides = search.exact.multipliers.items()
    return Pricing.from_dict({name: {k: float(x) for k, x in side.items()} for name, side in sides})


def _revenue_if_defined(claim: RevenueClaim, value: Any) -> Any:
    """A user's `revenue` need not make sense of a value other than the optimum."""
    try:
        return claim.revenue_of(value)
    except InputError:
        return None


def _exceeds(one: float, other: float) -> bool:
    return one - other > OPTIMALITY_GAP * abs(other)


def _differ(one: float, other: float) -> bool:
    return _exceeds(one, other) or _exceeds(other, one)
