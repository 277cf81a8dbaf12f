"""A table as lists, and what it earns once some rows have their levels."""

import math
from itertools import permutations
from typing import NamedTuple

from exact.core.cells import Cells


class Atom(NamedTuple):
    """A bid at `level`. Charging its `price` sells to `buyers`, those of its cell above it too."""

    row: int
    level: int
    price: float
    buyers: float


class PlainTable(NamedTuple):
    rows: int
    step: float  # the logarithm of the ratio between two levels
    columns: list[list[Atom]]

    @classmethod
    def of(cls, cells: Cells) -> "PlainTable":
        columns: list[list[Atom]] = [[] for _ in cells.column_starts[1:]]
        for cell, (row, column) in enumerate(zip(cells.row, cells.column, strict=True)):
            for atom in range(cells.starts[cell], cells.starts[cell + 1]):
                parts = int(cells.level[atom]), cells.price[atom], cells.buyers[atom]
                columns[column].append(Atom(int(row), *parts))
        return cls(cells.rows, cells.step, columns)

    def most(self, column: list[Atom], row: int, low: int, high: int) -> float:
        """The most that one cell earns at a reserve between these levels."""
        sales = (
            atom.price * atom.buyers * math.exp(min(0, high - atom.level) * self.step)
            for atom in column
            if atom.row == row and atom.level >= low
        )
        return max(sales, default=0.0)

    def revenue(self, placed: dict[int, int]) -> float:
        """What the placed rows earn when each column takes its best level, at which an atom of
        theirs is *tight*: its bid equals its reserve."""

        def earned(column: list[Atom], level: int) -> float:
            return sum(self.most(column, row, x + level, x + level) for row, x in placed.items())

        return sum(
            max((earned(c, a.level - placed[a.row]) for a in c if a.row in placed), default=0.0)
            for c in self.columns
        )

    def links(self) -> set[tuple[int, int, int]]:
        """A *link* (a, b, d): with row a at d levels above row b, both can be tight in one column.

        By the vertex lemma, links join all the rows of a connected table in some optimum.
        """
        pairs = (pair for column in self.columns for pair in permutations(column, 2))
        return {(a.row, b.row, a.level - b.level) for a, b in pairs if a.row != b.row}

    def reach(self) -> int:
        """So in that optimum, no two rows differ by more than this."""
        return (self.rows - 1) * max((difference for _, _, difference in self.links()), default=0)
