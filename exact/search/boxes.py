"""The search for scales too fine to enumerate: branch on the difference between pairs of rows.

A node is a box: `box[a, b]` is the most that row a may exceed row b by, closed under shortest
paths. A column's best level makes one of its atoms tight, its *anchor*. So a column earns at most
the best, over its anchors, of what each cell could earn at its own best price within the box.

Some optimum is a vertex, where pairs of tight atoms *link* all the rows. Boxes are cut at links,
and a box whose links cannot connect the rows is dropped, so the search ends on exact points.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from exact.cells import Cells, column_count, owners, summits, widest_hop
from exact.search.frontier import TOLERANCE, Diver, Findings, Outcome, explore, floor_of
from mrpop.arrays import Floats, Ints
from mrpop.clock import Clock
from mrpop.compiled import inlined, kernel

MAX_ROWS = 40
_STACK = 400
_LOOKUPS_PER_DIVE = 3_000_000
_NO_LINK = 2**62


class _Space(NamedTuple):
    cell_of: Ints
    summit: Ints  # each cell's best atom
    # Nodes on the stack keep their live anchors here, in the order of the atoms.
    anchors: Ints
    spans: Ints
    ceilings: Floats  # of each anchor of the current node
    columns: Floats  # the ceiling and the floor of each column
    box: Ints
    point: Ints
    ratios: Floats
    links: Ints  # the least and the greatest difference at which a pair can be tight together
    doubt: Floats  # how much of the bound's slack each pair is to blame for
    reached: Ints


def search_boxes(cells: Cells, outcome: Outcome, clock: Clock, slack: float = 0.0) -> Outcome:
    """Prove the optimum of connected cells, to within `slack`."""
    rows, atoms = cells.rows, len(cells.level)
    cell_of, summit = owners(cells), summits(cells)

    @cache
    def diver(_: int) -> Diver:
        findings = Findings.allocate(rows, _STACK, rows * rows)
        anchors = np.empty(20 * atoms + 1000, np.int64)
        anchors[:atoms] = np.arange(atoms)
        box, point, links = np.empty((3, rows, rows), np.int64)
        ratios, doubt = np.empty((2, rows, rows))
        space = _Space(
            cell_of,
            summit,
            anchors,
            np.empty((_STACK, 2), np.int64),
            np.empty(atoms),
            np.empty((2, column_count(cells))),
            box,
            point,
            ratios,
            links,
            doubt,
            np.empty(rows, np.int64),
        )
        lookups = _LOOKUPS_PER_DIVE + 10 * atoms * rows
        return Diver(
            findings,
            lambda node, effort: _dive(cells, space, findings, node, effort * lookups, slack),
        )

    root = (1 - np.eye(rows, dtype=np.int64)) * (rows - 1) * widest_hop(cells, cells.level)
    return explore(root.ravel(), outcome, diver, clock, slack)


@kernel
def _dive(
    cells: Cells, space: _Space, found: Findings, node: Ints, lookups: float, slack: float
) -> int:
    rows, box, atoms = cells.rows, space.box, len(cells.level)
    for pair in range(rows * rows):
        found.nodes[0, pair] = node[pair]
    found.bounds[0], space.spans[0, 0], space.spans[0, 1] = math.inf, 0, atoms
    size, visited = 1, 0
    while 0 < size < _STACK - 3 and lookups > 0:
        first, end = space.spans[size - 1, 0], space.spans[size - 1, 1]
        if 2 * end - first > len(space.anchors):
            break
        size -= 1
        if found.bounds[size] <= floor_of(found):
            continue
        for pair in range(rows * rows):
            box[pair // rows, pair % rows] = found.nodes[size, pair]
        lookups -= (end - first + 10) * rows
        bound = _ceiling(cells, space, box, first, end)
        if bound <= floor_of(found):
            continue
        live_end = _keep_live_anchors(cells, space, first, end, bound - floor_of(found))
        if not _links_connect(space):
            continue
        one, other = _most_doubtful_pair(space)
        visited += 1
        if one < 0 or visited % 8 == 1:
            _try_centre(cells, space, found, end, live_end, slack)
        if one < 0:
            continue
        least, greatest = -space.links[other, one], space.links[one, other]
        cut = least + (greatest - least) // 2
        pieces = (-box[other, one], cut + (least < greatest), cut + 1, box[one, other] + 1)
        for piece in range(3):
            if pieces[piece] < pieces[piece + 1]:
                _narrow(box, one, other, pieces[piece], pieces[piece + 1] - 1, found.nodes[size])
                found.bounds[size], space.spans[size, 0], space.spans[size, 1] = (
                    bound,
                    end,
                    live_end,
                )
                size += 1
    return size


@inlined
def _first_at_least(cells: Cells, cell: int, level: int) -> int:
    atom, count = cells.starts[cell], cells.starts[cell + 1] - cells.starts[cell]
    while count > 1:
        half = count // 2
        atom += half * (cells.level[atom + half - 1] < level)
        count -= half
    return atom + (cells.level[atom] < level)  # type: ignore[no-any-return]


@inlined
def _cell_range(
    cells: Cells, space: _Space, box: Ints, anchor: int, own: int, cell: int
) -> tuple[float, float, int]:
    """The most and the least the cell earns while the anchor, in row `own`, is tight.

    Also the cell's first atom above every reserve that the box allows.
    """
    row = cells.row[cell]
    low, high = cells.level[anchor] - box[own, row], cells.level[anchor] + box[row, own]
    above = _first_at_least(cells, cell, high)
    most = least = 0.0
    if above < cells.starts[cell + 1]:
        sold = cells.price[anchor] * cells.buyers[above]
        most, least = sold * space.ratios[row, own], sold / space.ratios[own, row]
    if low <= cells.level[space.summit[cell]] <= high:
        most = cells.peak[cell]
    else:
        atom = above - 1
        while atom >= cells.starts[cell] and cells.level[atom] >= low:
            most = max(most, cells.price[atom] * cells.buyers[atom])
            atom -= 1
    return most, least, above


@kernel
def _ceiling(cells: Cells, space: _Space, box: Ints, first: int, end: int) -> float:
    for one in range(cells.rows):
        for other in range(cells.rows):
            space.ratios[one, other] = math.exp(box[one, other] * cells.step)
    for column in range(space.columns.shape[1]):
        space.columns[0, column] = space.columns[1, column] = 0.0
    for slot in range(first, end):
        anchor = space.anchors[slot]
        home = space.cell_of[anchor]
        own, column = cells.row[home], cells.column[home]
        ceiling = floor = cells.price[anchor] * cells.buyers[anchor]
        for cell in range(cells.column_starts[column], cells.column_starts[column + 1]):
            if cell != home:
                most, least, _ = _cell_range(cells, space, box, anchor, own, cell)
                ceiling += most
                floor += least
        space.ceilings[slot - first] = ceiling
        space.columns[0, column] = max(space.columns[0, column], ceiling)
        space.columns[1, column] = max(space.columns[1, column], floor)
    total = 0.0
    for column in range(space.columns.shape[1]):
        total += space.columns[0, column]
    return total


@inlined
def _keep_live_anchors(cells: Cells, space: _Space, first: int, end: int, room: float) -> int:
    """Copy up the anchors that may be best in a better solution, noting their links and doubts."""
    box = space.box
    for one in range(cells.rows):
        for other in range(cells.rows):
            space.links[one, other], space.doubt[one, other] = -_NO_LINK, 0.0
    live_end = end
    for slot in range(first, end):
        anchor, ceiling = space.anchors[slot], space.ceilings[slot - first]
        home = space.cell_of[anchor]
        own, column = cells.row[home], cells.column[home]
        best = space.columns[0, column]
        if ceiling < max(best - room, space.columns[1, column] * (1 - TOLERANCE)):
            continue
        space.anchors[live_end] = anchor
        live_end += 1
        for cell in range(cells.column_starts[column], cells.column_starts[column + 1]):
            row = cells.row[cell]
            if cell == home:
                continue
            if ceiling == best:
                most, least, _ = _cell_range(cells, space, box, anchor, own, cell)
                space.doubt[row, own] += most - least
            last = _first_at_least(cells, cell, cells.level[anchor] + box[row, own] + 1) - 1
            difference = cells.level[last] - cells.level[anchor]
            if last >= cells.starts[cell] and difference >= -box[own, row]:
                space.links[row, own] = max(space.links[row, own], difference)
    return live_end


@inlined
def _is_linked(space: _Space, one: int, other: int) -> bool:
    # Both atoms of a true link are live anchors, so each row sees it from its side.
    return -space.links[other, one] <= space.links[one, other]  # type: ignore[no-any-return]


@inlined
def _links_connect(space: _Space) -> bool:
    queue, count = space.reached, 1
    for row in range(len(queue)):
        queue[row] = row
    for head in range(len(queue)):
        if head == count:
            return False
        for slot in range(count, len(queue)):
            if _is_linked(space, queue[head], queue[slot]):
                queue[count], queue[slot] = queue[slot], queue[count]
                count += 1
    return True


@inlined
def _most_doubtful_pair(space: _Space) -> tuple[int, int]:
    """Among the linked pairs whose difference is still open; (-1, -1) if the box is a point."""
    chosen, most = (-1, -1), -1.0
    for one in range(len(space.box)):
        for other in range(one):
            doubt = space.doubt[one, other] + space.doubt[other, one]
            is_open = space.box[one, other] + space.box[other, one] > 0
            if is_open and doubt > most and _is_linked(space, one, other):
                chosen, most = (one, other), doubt
    return chosen


@inlined
def _try_centre(
    cells: Cells, space: _Space, found: Findings, first: int, end: int, slack: float
) -> None:
    box, point = space.box, space.point
    for one in range(cells.rows):
        for other in range(cells.rows):
            point[one, other] = (box[one, 0] - box[0, one]) // 2 - (
                box[other, 0] - box[0, other]
            ) // 2
    revenue = _ceiling(cells, space, point, first, end)
    if revenue + slack > found.revenue[0]:
        found.revenue[0] = revenue + slack
        for row in range(cells.rows):
            found.rows[row] = point[row, 0]


@inlined
def _narrow(box: Ints, one: int, other: int, low: int, high: int, child: Ints) -> None:
    """The box with low ≤ row `one` − row `other` ≤ high, closed again."""
    for a in range(len(box)):
        for b in range(len(box)):
            up, down = box[a, one] + high + box[other, b], box[a, other] - low + box[one, b]
            child[a * len(box) + b] = min(box[a, b], up, down)
