"""Some of an instance's bids seen as a table, and what has been proved of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from exact.certificates import checker
from exact.features import Sides, as_table
from exact.scale import Scale
from mrpop import Instance, Pricing, Result
from mrpop.arrays import Flags, Ints

HEADROOM = 1e-12  # on each bound, since another machine's `exp` may round the other way
_MOST_CELLS_TO_SPLIT = 200_000  # networkx takes seconds beyond this.


class Part(NamedTuple):
    """These atoms earn at most `bound`. `entry` says why, in the file, with `size` numbers."""

    atoms: Ints
    entry: dict[str, Any]
    bound: float
    size: int


def total(parts: list[Part]) -> float:
    return sum(part.bound for part in parts)


@dataclass(frozen=True, eq=False)
class Piece:
    """`atoms` rise. `sides` has the features that make the columns, and then the rows'."""

    instance: Instance
    result: Result
    scale: Scale
    atoms: Ints
    sides: Sides

    @cached_property
    def table(self) -> checker.PartTable:
        """As the checker will see it."""
        own, prices = self._own, checker.LevelPrices(self.scale.unit, self.scale.ratio)
        levels = self.scale.levels(own.bids)
        return checker.PartTable(own.codes, self._is_row, levels, own.weights, prices)

    @cached_property
    def row(self) -> Ints:
        """Of each atom."""
        return self._ranks(self._is_row)

    @cached_property
    def merged(self) -> tuple[Instance, Pricing]:
        """As the solvers take it: the same columns and rows, as its two features."""
        return as_table(self._own, self.result.pricing, self.sides)

    def richest_first(self) -> Ints:
        cells = self.table.cells
        peaks = self.table.most_earned(cells, -np.inf, np.inf)
        return np.argsort(-np.bincount(cells % self.table.rows, peaks), kind="stable")

    def select(self, chosen: Flags | Ints) -> "Piece":
        return replace(self, atoms=self.atoms[chosen])

    def with_few_rows(self) -> "Piece":
        is_tall = self.table.rows > self.table.columns
        return replace(self, sides=(self.sides[1], self.sides[0])) if is_tall else self

    def part(self, proof: dict[str, Any], bound: float, size: int) -> Part:
        return Part(self.atoms, {"row_features": self._is_row, **proof}, bound, size)

    def unrestricted(self) -> Part:
        """The part that needs no proof."""
        return self.part({}, float(self.table.unrestricted), 0)

    def blocks(self) -> Iterator["Piece"]:
        """The biconnected blocks, which can be priced apart. A cell on no cycle is in none."""
        table = self.table
        if min(table.rows, table.columns) == 1:
            return
        if len(table.cells) >= min(table.rows * table.columns, _MOST_CELLS_TO_SPLIT):
            yield self
            return
        import networkx as nx

        column, row = np.divmod(table.cells, table.rows)
        graph = nx.from_edgelist(zip(row.tolist(), (table.rows + column).tolist(), strict=True))
        cell = self._ranks(1 - self._is_row) * table.rows + self.row
        order = np.argsort(cell, kind="stable")
        atoms = np.split(order, cell[order].searchsorted(table.cells[1:]))
        for edges in nx.biconnected_component_edges(graph):
            if len(edges) > 1:
                i, j = np.sort(edges).T
                cells = table.cells.searchsorted((j - table.rows) * table.rows + i)
                yield self.select(np.sort(np.concatenate([atoms[each] for each in cells])))

    @property
    def _own(self) -> Instance:
        is_own = np.zeros(len(self.instance.bids), bool)
        is_own[self.atoms] = True
        return self.instance.select(is_own)

    @property
    def _is_row(self) -> Ints:
        return np.isin(np.arange(len(self.instance.features)), self.sides[1]).astype(np.int64)

    def _ranks(self, is_on_side: Ints) -> Ints:
        codes = self.instance.codes[:, self.atoms] * is_on_side[:, None]
        return np.unique(codes, axis=1, return_inverse=True)[1].ravel()
