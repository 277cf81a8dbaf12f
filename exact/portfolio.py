"""The default engine: a quick try, the heuristics, then the proof or a race of bounds."""

from collections.abc import Iterator

from exact.cells import Cells, column_count
from exact.incumbent import Heuristics
from exact.outcome import Outcome
from exact.race import Runner, race
from exact.search.elimination import can_eliminate
from exact.search.frontier import TOLERANCE
from exact.search.groups import GroupBound
from exact.search.proof import Proof
from exact.search.strategy import can_search
from exact.search.tables import MAX_DOLL_ROWS
from mrpop import Progress
from mrpop.runtime.budget import Budget

_QUICK_SHARE, _QUICK_SECONDS = 0.05, 3.0
# The whole is out of reach if groups of half the rows take the first, or larger ones the second.
_TRIAL_SHARE, _GROUPS_SHARE = 0.08, 0.3
_SMALL_CELLS, _SMALL_ATOMS, _SMALL_SHARE = 64, 5000, 0.8
_PROOF_SHARE = 0.85


def search(
    heuristics: Heuristics, cells: Cells, budget: Budget, race_share: float = 1.0
) -> Outcome:
    """Races take only `race_share` of the time that they are left, for a caller with more to do."""
    proof = Proof(cells)
    budget.watch = lambda: Progress("searching", *proof.totals())
    # A proof that is stopped starts afresh, and a small table's bounds need little time anyway.
    is_small = len(cells.row) <= _SMALL_CELLS and len(cells.level) <= _SMALL_ATOMS
    quick = min(_QUICK_SHARE * budget.limit, _QUICK_SECONDS)
    with budget.share(_SMALL_SHARE * budget.remaining if is_small else quick) as stage:
        proof.attempt(stage)
    if not proof.finished:
        budget.watch = None
        proof.offer(heuristics.rows(cells, budget))
        budget.watch = lambda: Progress("searching", *proof.totals())
        hopeful = False
        for part, outcome, stage in _in_turn(proof, budget):
            groups = GroupBound(part, outcome)
            if not is_small and _is_within_reach(part, groups, stage):
                hopeful = True
            else:
                _race(part, outcome, [groups], stage, race_share)
        if hopeful:
            with budget.share(_PROOF_SHARE * budget.remaining) as stage:
                proof.attempt(stage)
            for part, outcome, stage in _in_turn(proof, budget):
                _race(part, outcome, [], stage, race_share)
    revenue, bound = proof.totals()
    budget.watch = None
    # Each doll may hide one tolerance, and each column's sum one rounding.
    dolls = min(cells.rows, column_count(cells), MAX_DOLL_ROWS)
    margin = (dolls + 10) * TOLERANCE + min(1e-10, 2e-16 * len(cells.level))
    return Outcome(proof.rows(), revenue, bound * (1 + margin), proof.finished)


def _in_turn(proof: Proof, budget: Budget) -> Iterator[tuple[Cells, Outcome, Budget]]:
    """Each open block, with a share of the time in proportion to what it may earn."""
    to_come = proof.open_bound
    for part, outcome in proof.open_blocks(budget):
        share = min(1.0, outcome.bound / to_come)
        to_come = max(to_come - outcome.bound, 1e-9 * to_come)
        with budget.share(share * budget.remaining) as stage:
            yield part, outcome, stage


def _is_within_reach(part: Cells, groups: GroupBound, budget: Budget) -> bool:
    if can_eliminate(part):
        return True
    if not can_search(part):
        return False
    with budget.share(_TRIAL_SHARE * budget.remaining) as trial:
        groups.advance(trial)
    if not groups.is_exhausted and 2 * groups.size <= part.rows:
        return False
    with budget.share(_GROUPS_SHARE * budget.remaining) as rest:
        groups.advance(rest)
    return groups.is_exhausted


def _race(
    part: Cells, outcome: Outcome, others: list[Runner], budget: Budget, share: float
) -> None:
    # Imported here, since most small tables never get this far.
    from exact.bound.branching import DualBound
    from exact.bound.pairs import PairBound

    with budget.share(share * budget.remaining) as stage:
        race([DualBound(part, outcome), PairBound(part, outcome), *others], outcome, stage)
