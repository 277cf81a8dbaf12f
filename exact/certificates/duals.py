"""The dual bound, run afresh and written down: its branches, intervals and messages."""

import json
import math
from typing import Any

import numpy as np

from exact.bound.branching import DualBound
from exact.bound.dual import Evidence
from exact.cells import respond, to_cells
from exact.certificates.checker import part_bound
from exact.certificates.files import as_json
from exact.certificates.pieces import HEADROOM, Part, Piece
from exact.incumbent import rows_near
from exact.outcome import Outcome
from mrpop.runtime.budget import Budget

# Branching stops at these, so that a file stays under about 15 MB and is checked in seconds.
_MOST_NUMBERS, _MOST_CHECKING_SECONDS = 1_500_000, 25.0
_SECONDS_PER_CELL, _SECONDS_PER_ENTRY = 2e-4, 4e-7  # that the checker takes, roughly
_SECONDS_PER_BRANCH = 0.002  # of work between copies, so that copying costs little
_CLOSED = 2e-10
_LOST_TO_DIGITS = 0.002  # of the gap


class DualProof:
    """It keeps enough of the `whole` time for `part` to work out its bound as the checker will."""

    def __init__(self, piece: Piece, room: int, whole: Budget) -> None:
        self._piece, self._room, self._whole = piece, room, whole
        self._dual: DualBound | None = None
        self._branches: list[Evidence] = []
        self.bound, self.checking_seconds = float(piece.table.unrestricted), 0.0
        self.is_exhausted = _SECONDS_PER_CELL * len(piece.table.cells) > whole.remaining

    @property
    def is_complete(self) -> bool:
        return bool(self._branches) and self.bound <= self._outcome.revenue * (1 + _CLOSED)

    def advance(self, budget: Budget) -> None:
        while not (self.is_exhausted or budget.expired):
            dual = self._dual = self._dual or self._start(budget)
            until = budget.seconds + _SECONDS_PER_BRANCH * len(self._branches)
            while not dual.is_exhausted:
                dual.step(self._whole)
                if budget.expired or budget.seconds >= until:
                    break
            self.is_exhausted = not self._keep(dual) or dual.is_exhausted

    def part(self) -> Part:
        piece, branches = self._piece, self._branches
        if not branches:
            return piece.unrestricted()
        gap = max(self.bound - self._outcome.revenue, 1e-8 * self.bound)
        digits = math.ceil(-math.log10(_LOST_TO_DIGITS * gap / len(piece.table.cells)))
        anchor, level, _ = branches[0].ranges[0]
        proof = {"anchor": anchor, "level": level, "branches": _nested(branches, 1, digits)}
        bound = part_bound(piece.table, json.loads(as_json(proof), parse_int=float), math.inf)
        return piece.part(proof, bound * (1 + HEADROOM), _size(branches))

    def _keep(self, dual: DualBound) -> bool:
        """Copy out the branches as they stand, if there is the room and the time for them."""
        branches = dual.evidence()
        seconds, size = sum(map(self._seconds_to_check, branches)), _size(branches)
        is_large = size > _MOST_NUMBERS or seconds > _MOST_CHECKING_SECONDS
        if size > self._room or seconds > self._whole.remaining or (is_large and len(branches) > 1):
            return False
        self._branches, self.bound, self.checking_seconds = branches, dual.bound, seconds
        return True

    def _start(self, budget: Budget) -> DualBound:
        (table, pricing), scale = self._piece.merged, self._piece.scale
        cells = to_cells(table, scale)
        rows = rows_near(pricing.vectors(table)[1].clip(1e-300), cells, budget)
        self._outcome = Outcome(rows, respond(cells, rows)[0], self.bound)
        return DualBound(cells, self._outcome, keeps_evidence=True)

    def _seconds_to_check(self, branch: Evidence) -> float:
        table = self._piece.table
        column, row = np.divmod(table.cells, table.rows)
        entries = (branch.intervals[row] * branch.intervals[table.rows + column]).sum()
        return float(_SECONDS_PER_CELL * len(row) + _SECONDS_PER_ENTRY * entries)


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
