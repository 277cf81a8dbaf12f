"""Russian doll search, for coarse grids.

Solve the last row, then the last two, and so on. In each such *doll*, a node's bound is what its
placed rows earn, plus the optimum of the remaining rows, which are an earlier doll.
"""

import math
from functools import cache, partial

import numpy as np

from exact.core.cells import Cells, usual_levels, widest_link
from exact.core.method import Method, Prospect, Role, Slices
from exact.core.state import State, TableState
from exact.search import shapes
from exact.search.frontier import Diver, explore
from exact.search.placing.bands import can_tabulate, tabulate_bands
from exact.search.placing.placer import NEAR_A_VERTEX, Outlook, Placer, Sink
from exact.search.trail import root_node
from mrpop.arrays import Ints
from mrpop.runtime.budget import Budget

_QUICK_ROWS = 5  # A doll this small is solved sooner than it is given an incumbent.
_WORK_PER_TRY = 2e-5


def search_russian_dolls(
    cells: Cells, state: TableState, budget: Budget, sink: Sink | None = None
) -> Slices:
    """With a `sink`, list instead every solution near a vertex that beats the state's revenue."""
    usual, columns = usual_levels(cells)
    tables = tabulate_bands(cells, usual, columns, budget, NEAR_A_VERTEX if sink else 0)
    if tables is None:
        return
    count = cells.rows
    optima = np.zeros(count + 1)  # [row]: of the rows from there on
    outlook = Outlook(optima[1:], np.ones(count))
    placer = cache(lambda _: Placer(tables, outlook))

    def diver(first: int, thread: int) -> Diver:
        if first:
            return placer(thread).diver(first)
        whole = Placer(tables, outlook, sink) if sink else placer(thread)
        return whole.diver(restore=lambda rows: rows + usual)

    def offer_bound(first: int, bound: float) -> None:
        state.offer_bound(bound + tables.worth[:first].sum())

    doll = State(np.zeros(count, np.int64), 0.0, math.inf)
    for first in reversed(range(count)):
        smaller, doll = doll, State(doll.incumbent, 0.0, math.inf) if first else state
        if count - first > _QUICK_ROWS and not (sink and first == 0):
            rest = smaller.incumbent[first + 1 :].tolist()
            doll.offer(*_extended(rest, diver(first, 0), tables.link, budget))
        roots = [(optima[first + 1] + tables.worth[first], root_node(0))]
        yield from explore(roots, doll, partial(diver, first), budget, partial(offer_bound, first))
        optima[first] = doll.revenue


def _extended(rest: list[int], diver: Diver, link: int, budget: Budget) -> tuple[float, Ints]:
    """A first incumbent: the smaller doll's optimum, with the new row at a level among its own."""
    diver.found.revenue[0] = -1.0
    middle, near = sorted(rest)[len(rest) // 2], min(link, 1 + link // 8)
    for level in range(middle - near, middle + near + 1):
        diver.dive(np.array([1 + len(rest), 0, *(other - level for other in rest)]), math.inf)
        budget.spend(_WORK_PER_TRY)
    return float(diver.found.revenue[0]), diver.restore(diver.found.rows)


def _prospect(cells: Cells) -> Prospect:
    if cells.rows > shapes.MANY_ROWS:
        return Prospect.FAIR
    is_coarse = widest_link(cells, cells.level) <= shapes.COARSE_LEVELS
    is_quick = is_coarse or cells.rows > shapes.TREE_ROWS
    return Prospect.QUICK if is_quick else Prospect.UNKNOWN


def _suits(cells: Cells, state: TableState) -> bool:
    return not (shapes.can_coarsen(cells) or shapes.every_row_loses_much(cells, state))


RUSSIAN_DOLLS = Method(
    "russian_dolls", Role.SEARCH, Cells, search_russian_dolls, can_tabulate, _prospect, _suits
)
