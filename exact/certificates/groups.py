"""Tree proofs for ever larger groups of a table's rows, and at last for the whole table."""

from collections.abc import Generator, Iterator

import numpy as np

from exact.certificates.checker import MAX_ROWS
from exact.certificates.pieces import Part, Piece, total
from exact.certificates.trees import OutOfReach, Tree, links_of
from exact.solver import solve
from mrpop.arrays import Ints
from mrpop.runtime.budget import Budget

_SOLVING_SECONDS = 2.0  # What the search cannot prove in this time, no tree will in hours.
_SLACK, _SLACK_PER_ROW = 1e-10, 1e-11  # of a lemma over its optimum
_VALUES_PER_NODE, _VALUES_PER_LEMMA = 2.5, 150  # as the checker counts them


class GroupProofs:
    """`parts` is the best that is proved so far, in at most `room` numbers."""

    def __init__(self, piece: Piece, room: int, whole: Budget) -> None:
        self.parts, self.is_exhausted, self.is_complete = [piece.unrestricted()], False, False
        self._work = self._climb(piece, room, whole)

    def advance(self, budget: Budget) -> None:
        try:
            while not (self.is_exhausted or budget.expired):
                next(self._work)
        except (StopIteration, OutOfReach):
            self.is_exhausted = True

    def _climb(self, piece: Piece, room: int, whole: Budget) -> Iterator[None]:
        """It yields whenever it may be paused."""
        order = piece.richest_first()
        for count in _group_counts(len(order)):
            parts: list[Part] = []
            for rows in np.array_split(order, count):
                group, used = piece.select(np.isin(piece.row, rows)), sum(p.size for p in parts)
                parts.append((yield from _prove(group, room - used, whole)))
            self.parts = min(parts, self.parts, key=total)
        self.is_complete = True


def _group_counts(rows: int) -> list[int]:
    """Groups grow by about half each time. A small table is not worth a detour."""
    counts = [rows // 2 if rows > 4 else 1]
    while counts[-1] > 1:
        counts.append(2 * counts[-1] // 3)
    return counts


def _prove(piece: Piece, room: int, whole: Budget) -> Generator[None, None, Part]:
    """A lemma for the poorest row, then for the poorest two, and so on: a Russian doll."""
    table, order = piece.table, piece.richest_first()
    if table.rows > MAX_ROWS:
        raise OutOfReach
    links, lemmas, bounds, size = links_of(table), [], [0.0], 0
    for count in range(1, table.rows + 1):
        rows = order[-count:]
        optimum = _optimum(piece, rows, whole) if count > 1 else 0.0
        tree = Tree(table, links, rows, bounds, optimum * (1 + _SLACK + count * _SLACK_PER_ROW))
        while not tree.is_done:
            yield
            tree.grow()
            if size + _VALUES_PER_NODE * tree.size > room:
                raise OutOfReach
        lemmas.append(tree.lemma())
        bounds.append(lemmas[-1]["bound"])
        size += _VALUES_PER_LEMMA + count + int(_VALUES_PER_NODE * tree.size)
    return piece.part({"lemmas": lemmas}, bounds[-1], size)


def _optimum(piece: Piece, rows: Ints, whole: Budget) -> float:
    """Only a hint: the tree proves whatever is true."""
    table = piece.merged[0].select(np.isin(piece.merged[0].codes[1], rows))
    result = solve(table, grid=piece.result.grid, time_limit=min(_SOLVING_SECONDS, whole.remaining))
    if "optimal" not in (result.status, piece.result.status):
        raise OutOfReach
    return result.revenue
