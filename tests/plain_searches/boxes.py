"""Box search: cut the range of the difference between two rows, until every row is at a point.

In a *box*, `box[a, b]` is the most that row a may exceed row b by. A column's best level makes some
atom tight, its *pivot*; given that, each other cell earns at most its best within the box.
"""

from collections.abc import Iterator
from itertools import product

import networkx as nx

from plain_searches.table import Atom, PlainTable

Box = dict[tuple[int, int], int]


def optimum(table: PlainTable) -> float:
    """Of a connected table."""
    rows, links, reach = range(table.rows), table.links(), table.reach()
    best, waiting = 0.0, [{(a, b): reach * (a != b) for a, b in product(rows, rows)}]
    while waiting:
        box = waiting.pop()
        inside = [(a, b, d) for a, b, d in links if -box[b, a] <= d <= box[a, b]]
        joined = nx.empty_graph(table.rows)
        joined.add_edges_from((a, b) for a, b, _ in inside)
        if not nx.is_connected(joined) or (bound := _bound(table, box)) <= best:
            continue
        if undecided := [(a, b, d) for a, b, d in inside if box[a, b] > -box[b, a]]:
            waiting += _cut(box, *max(undecided, key=lambda link: _room_around(box, *link)))
        else:  # The box is a point, so its bound is its revenue.
            best = bound
    return best


def _bound(table: PlainTable, box: Box) -> float:
    def ceiling(column: list[Atom], pivot: Atom) -> float:
        own, level = pivot.row, pivot.level
        rows = range(table.rows)
        return sum(table.most(column, r, level - box[own, r], level + box[r, own]) for r in rows)

    return sum(max(ceiling(column, atom) for atom in column) for column in table.columns)


def _room_around(box: Box, a: int, b: int, difference: int) -> int:
    return min(box[a, b] - difference, difference + box[b, a])


def _cut(box: Box, a: int, b: int, difference: int) -> Iterator[Box]:
    """The parts below the link, above it and on it, with what each implies for the other pairs."""
    parts = (-box[b, a], difference - 1), (difference + 1, box[a, b]), (difference, difference)
    for low, high in parts:
        if low <= high:
            yield {
                (i, k): min(most, box[i, a] + high + box[b, k], box[i, b] - low + box[a, k])
                for (i, k), most in box.items()
            }
