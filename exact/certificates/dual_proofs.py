"""The dual bound, run afresh and written down: its branches, intervals and messages."""

import json
import math
from typing import Any

import numpy as np

from exact.bounds.dual.branching import Branches
from exact.bounds.dual.relaxation import Evidence
from exact.certificates.checker import MAX_DEPTH, dual_bound
from exact.certificates.files import as_json
from exact.certificates.subtables import HEADROOM, Part, Subtable
from exact.core.method import Slices
from exact.core.tolerances import CLOSED
from mrpop.runtime.budget import Budget

# Branching stops at these, so that a file stays under about 15 MB and is checked in seconds.
_MOST_NUMBERS, _MOST_WORK_TO_CHECK = 1_500_000, 25.0
_WORK_PER_CELL, _WORK_PER_ENTRY = 2e-4, 4e-7  # that the checker takes, roughly
_WORK_BETWEEN_COPIES = 0.002  # for each branch, so that copying costs little
_LOST_TO_DIGITS = 0.002  # of the gap


class DualProof:
    """It keeps enough time for `part` to work out its bound as the checker will."""

    def __init__(self, subtable: Subtable, room: int, budget: Budget) -> None:
        self._subtable, self._room, self._budget = subtable, room, budget
        self._end = budget.used + budget.remaining
        self._branches: list[Evidence] = []
        self.bound, self.work_to_check = float(subtable.table.unrestricted), 0.0

    @property
    def is_complete(self) -> bool:
        return bool(self._branches) and self.bound <= self._state.revenue * (1 + CLOSED)

    def slices(self) -> Slices:
        budget = self._budget
        if _WORK_PER_CELL * len(self._subtable.table.cells) > self._end - budget.used:
            return
        dual, copy_at, needed = self._start(), 0.0, 0.0
        while not dual.is_exhausted:
            # A round that is cut short may leave worse messages than it found, so wait for room.
            while budget.remaining <= needed:
                if self._end - budget.used - self.work_to_check <= needed:
                    return
                yield
            started = budget.used
            dual.improve()
            needed = (budget.used - started) * (2 if budget.expired else 1)
            is_due = budget.work >= copy_at and not budget.expired
            if is_due or dual.is_exhausted or not self._branches:
                if not self._keep(dual):
                    return
                copy_at = budget.work + _WORK_BETWEEN_COPIES * len(self._branches)

    def part(self) -> Part:
        subtable, branches = self._subtable, self._branches
        if not branches:
            return subtable.unrestricted()
        gap = max(self.bound - self._state.revenue, 1e-8 * self.bound)
        digits = math.ceil(-math.log10(_LOST_TO_DIGITS * gap / len(subtable.table.cells)))
        pinned, level, _ = branches[0].ranges[0]
        proof = {"anchor": pinned, "level": level, "branches": _nested(branches, 1, digits)}
        self._budget.spend(self.work_to_check)
        bound = dual_bound(subtable.table, json.loads(as_json(proof), parse_int=float), math.inf)
        return subtable.part(proof, bound * (1 + HEADROOM), _size(branches))

    def _keep(self, dual: Branches) -> bool:
        """Copy out the branches as they stand, if there is the room and the time for them."""
        branches = dual.evidence()
        work, size = sum(map(self._work_to_check, branches)), _size(branches)
        if max(len(branch.ranges) for branch in branches) > MAX_DEPTH // 2:  # JSON nests as deep.
            return False
        is_large = size > _MOST_NUMBERS or work > _MOST_WORK_TO_CHECK
        if (
            size > self._room
            or work > self._end - self._budget.used
            or (is_large and len(branches) > 1)
        ):
            return False
        self._branches, self.bound, self.work_to_check = branches, dual.bound, work
        return True

    def _start(self) -> Branches:
        cells, self._state = self._subtable.with_incumbent(self._budget)
        return Branches(cells, self._state, self._budget, keeps_evidence=True)

    def _work_to_check(self, branch: Evidence) -> float:
        table = self._subtable.table
        column, row = np.divmod(table.cells, table.rows)
        entries = (branch.intervals[row] * branch.intervals[table.rows + column]).sum()
        return float(_WORK_PER_CELL * len(row) + _WORK_PER_ENTRY * entries)


def _size(branches: list[Evidence]) -> int:
    return sum(len(each.messages) + len(each.cuts) + len(each.intervals) for each in branches)


def _nested(branches: list[Evidence], depth: int, digits: int) -> dict[str, Any]:
    """The tree of the branches, whose first `depth` ranges are the same."""
    if len(branches) == 1:
        _, intervals, cuts, messages = branches[0]
        return {"intervals": intervals, "cuts": cuts, "messages": messages.round(digits)}
    lower = min(branch.ranges[depth] for branch in branches)
    below = [branch for branch in branches if branch.ranges[depth] == lower]
    above = [branch for branch in branches if branch.ranges[depth] != lower]
    sides = {"below": _nested(below, depth + 1, digits), "above": _nested(above, depth + 1, digits)}
    return {"label": lower[0], "cut": lower[2], **sides}
