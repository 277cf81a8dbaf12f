"""The search as a whole: a quick try, then heuristics and group bounds, then the proof."""

from exact.cells import Cells, column_count
from exact.incumbent import Heuristics
from exact.scale import Scale
from exact.search.frontier import TOLERANCE, Outcome
from exact.search.groups import bound_by_groups
from exact.search.proof import Proof
from exact.search.tables import MAX_DOLL_ROWS
from mrpop import Progress
from mrpop.clock import Clock

_QUICK_SHARE, _QUICK_SECONDS = 0.05, 3.0


def search(heuristics: Heuristics, cells: Cells, scale: Scale, clock: Clock) -> Outcome:
    proof = Proof(cells)
    clock.watch = lambda: Progress("searching", *proof.totals())
    with clock.share(min(_QUICK_SHARE * clock.limit, _QUICK_SECONDS)) as stage:
        proof.attempt(stage)
    if not proof.finished:
        clock.watch = None
        proof.offer(heuristics.rows(cells, scale, clock))
        clock.watch = lambda: Progress("searching", *proof.totals())
        to_come = proof.open_bound
        for part, outcome in proof.open_blocks(clock):
            share = min(1.0, outcome.bound / to_come)
            to_come = max(to_come - outcome.bound, 1e-9 * to_come)
            with clock.share(share * clock.remaining) as stage:
                bound_by_groups(part, outcome, stage)
        proof.attempt(clock)
    revenue, bound = proof.totals()
    # Each doll may hide one tolerance, and each column's sum one rounding.
    dolls = min(cells.rows, column_count(cells), MAX_DOLL_ROWS)
    margin = (dolls + 10) * TOLERANCE + min(1e-10, 2e-16 * len(cells.level))
    return Outcome(proof.rows(), revenue, bound * (1 + margin), proof.finished)
