"""Box search, for many bids on a fine scale.

A node is a box: `box[a, b]` is the most that row a may exceed row b by, closed under shortest
paths. Some optimum is a vertex, where pairs of tight atoms *link* all the rows. Boxes are cut at
links, and a box whose links cannot connect the rows is dropped, so the search ends on exact points.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from exact.core.cells import Cells, respond, usual_levels, widest_link
from exact.core.method import Method, Prospect, Role, Slices
from exact.core.state import TableState
from exact.search import shapes
from exact.search.boxes.pivots import Pivots, allocate_pivots, ceiling, keep_live
from exact.search.frontier import Diver, Incumbent, Node, explore, floor_of
from mrpop.arrays import Floats, Ints
from mrpop.runtime.budget import Budget
from mrpop.runtime.compiled import inlined, kernel

_MAX_ROWS, _SUITED_ROWS = 40, 6  # Up to the second, boxes may beat a lattice.
_STACK = 1000
_WORK_PER_LOOKUP = 1.3e-8
_NODES_PER_TRIAL = 16
_SCOUTING_SLACK = 0.25  # of the gap


class _BoxMemory(NamedTuple):
    nodes: Ints  # the stack of boxes, flattened
    bounds: Floats
    spans: Ints  # where each stacked box's live pivots are
    box: Ints
    point: Ints
    reached: Ints


def search_boxes(cells: Cells, state: TableState, budget: Budget) -> Slices:
    rows = cells.rows
    usual = usual_levels(cells)[0]
    state.offer(respond(cells, usual)[0], usual)
    root = (1 - np.eye(rows, dtype=np.int64)) * (rows - 1) * widest_link(cells, cells.level)
    # A loose pass is cheap, and finds the incumbent that halves the work of the tight one.
    loose = max(_SCOUTING_SLACK * (state.bound - state.revenue), state.slack)
    for slack in (loose, state.slack):
        roots, diver = [(state.bound, root.ravel())], box_diver(cells, slack)
        yield from explore(roots, state, diver, budget, state.offer_bound, slack)


def box_diver(cells: Cells, slack: float) -> Callable[[int], Diver]:
    """For each thread. Its nodes are flattened boxes."""
    rows = cells.rows

    @cache
    def diver(_: int) -> Diver:
        found = Incumbent.allocate(rows)
        box, point = np.empty((2, rows, rows), np.int64)
        nodes, spans = (np.empty((_STACK, width), np.int64) for width in (rows * rows, 2))
        space = _BoxMemory(nodes, np.empty(_STACK), spans, box, point, np.empty(rows, np.int64))
        return Diver(
            found,
            partial(_dive, cells, allocate_pivots(cells), space, found, slack),
            partial(_waiting, space),
        )

    return diver


def _waiting(space: _BoxMemory, size: int) -> list[Node]:
    return [(float(space.bounds[slot]), space.nodes[slot].copy()) for slot in range(size)]


@kernel
def _dive(
    cells: Cells,
    pivots: Pivots,
    space: _BoxMemory,
    found: Incumbent,
    slack: float,
    node: Ints,
    allowed: float,
) -> tuple[int, float]:
    rows, box, atoms = cells.rows, space.box, len(cells.level)
    for pair in range(rows * rows):
        space.nodes[0, pair] = node[pair]
    space.bounds[0], space.spans[0, 0], space.spans[0, 1] = math.inf, 0, atoms
    # Each dive starts with every atom as a pivot, and must get further than that.
    size, visited, lookups, most = 1, 0, 0, allowed * (1 / _WORK_PER_LOOKUP + 40 * atoms * rows)
    while 0 < size < _STACK - 3 and lookups <= most:
        first, end = space.spans[size - 1, 0], space.spans[size - 1, 1]
        if 2 * end - first >= len(pivots.live):
            break
        size -= 1
        if space.bounds[size] <= floor_of(found):
            continue
        for one in range(rows):
            for other in range(rows):
                box[one, other] = space.nodes[size, one * rows + other]
        lookups += (end - first + 10) * rows
        bound = ceiling(cells, pivots, box, first, end)
        if bound <= floor_of(found):
            continue
        live_end = keep_live(cells, pivots, first, end, bound - floor_of(found))
        if not _links_connect(pivots.links, space.reached):
            continue
        one, other = _most_doubtful_pair(pivots, box)
        visited += 1
        least, greatest = -pivots.links[other, one], pivots.links[one, other]
        if one < 0 or visited % _NODES_PER_TRIAL == 0:
            _try_centre(cells, pivots, space, found, end, live_end, slack)
        if one < 0:
            continue
        # A lone link gets a piece to itself. The side that holds the incumbent is taken first.
        cut = least + (greatest - least) // 2
        edges = (-box[other, one], cut + (least < greatest), cut + 1, box[one, other] + 1)
        is_above = found.rows[one] - found.rows[other] > cut
        for piece in (0, 2, 1) if is_above else (2, 0, 1):
            if edges[piece] < edges[piece + 1]:
                _narrow(box, one, other, edges[piece], edges[piece + 1] - 1, space.nodes[size])
                space.bounds[size], space.spans[size, 0], space.spans[size, 1] = (
                    bound,
                    end,
                    live_end,
                )
                size += 1
    return size, lookups * _WORK_PER_LOOKUP


@inlined
def _is_linked(links: Ints, one: int, other: int) -> bool:
    # Both atoms of a true link are live pivots, so each row sees it from its side.
    return -links[other, one] <= links[one, other]  # type: ignore[no-any-return]


@inlined
def _links_connect(links: Ints, queue: Ints) -> bool:
    count = 1
    for row in range(len(queue)):
        queue[row] = row
    for head in range(len(queue)):
        if head == count:
            return False
        for slot in range(count, len(queue)):
            if _is_linked(links, queue[head], queue[slot]):
                queue[count], queue[slot] = queue[slot], queue[count]
                count += 1
    return True


@inlined
def _most_doubtful_pair(pivots: Pivots, box: Ints) -> tuple[int, int]:
    """Among the linked pairs whose difference is still open; (-1, -1) if the box is a point."""
    chosen, most = (-1, -1), -1.0
    for one in range(len(box)):
        for other in range(one):
            doubt = pivots.doubt[one, other] + pivots.doubt[other, one]
            is_open = box[one, other] + box[other, one] > 0
            if is_open and doubt > most and _is_linked(pivots.links, one, other):
                chosen, most = (one, other), doubt
    return chosen


@inlined
def _try_centre(
    cells: Cells,
    pivots: Pivots,
    space: _BoxMemory,
    found: Incumbent,
    first: int,
    end: int,
    slack: float,
) -> None:
    box, point = space.box, space.point
    for one in range(cells.rows):
        for other in range(cells.rows):
            point[one, other] = (box[one, 0] - box[0, one]) // 2 - (
                box[other, 0] - box[0, other]
            ) // 2
    revenue = ceiling(cells, pivots, point, first, end)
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


def _prospect(cells: Cells) -> Prospect:
    is_quick = cells.rows <= shapes.FEW_ROWS and not shapes.has_few_bids(cells)
    return Prospect.QUICK if is_quick else Prospect.UNKNOWN


def _suits(cells: Cells, _: TableState) -> bool:
    has_few_rows = cells.rows <= _SUITED_ROWS
    return has_few_rows and not shapes.has_few_bids(cells) and shapes.rows_may_drift(cells)


BOXES = Method(
    "boxes", Role.SEARCH, Cells, search_boxes, lambda c: c.rows <= _MAX_ROWS, _prospect, _suits
)
