"""Russian doll search, for coarse grids: solve the last row, then the last two, and so on.

With rows `first` to k placed, let G_j(y) be what they earn in column j at level y. Then
Σ_j max_y G_j(y) + OPT(rows after k) bounds the node, and the second term is an earlier doll.

A row's levels are tried outward from its usual one, until a bound on *all* levels further out
fails, or until no tree of tight atoms could reach so far. So the proof covers every integer.
"""

import math
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from exact.cells import Cells, usual_levels
from exact.search.frontier import Diver, Findings, Outcome, explore, floor_of
from exact.search.tables import DOWNWARD, EXACT, UPWARD, Tables, tabulate
from exact.search.trail import Trail, allocate_trail, enter, leave, push, root_node
from mrpop import lanes
from mrpop.arrays import Floats, Ints
from mrpop.clock import Clock
from mrpop.compiled import inlined, kernel

_PATCHES_PER_DIVE = 4_000_000
_ENDLESS = 2**40
_TRACE = 1e-300  # so that an empty lane needs no level
# After each patch, its block's G is stored for the levels LOW to HIGH from BASE on, and the
# columns' best levels are known to lie in FLOOR to CEILING.
_BASE, _LOW, _HIGH, _FLOOR, _CEILING = range(5)


class _Space(NamedTuple):
    optima: Floats  # [row]: of the rows from there on
    sums: Floats  # G, a stack of vectors; the first is zero
    windows: Ints  # [patch], and a last one for a block that no placed row touches
    glimpses: Ints  # the same, narrowed to the levels that the block's next row can make best
    block_best: Floats  # [patch]: Σ_j max_y G_j(y) over the block
    earned: Floats  # [depth]
    extent: Ints  # [depth]: the lowest row, the highest row, and the top of `sums`


def search_dolls(cells: Cells, outcome: Outcome, clock: Clock) -> Outcome | None:
    """Prove the optimum, or return None if the tables would be too large."""
    usual, columns = usual_levels(cells)
    tables = tabulate(cells, usual, columns)
    if tables is None:
        return None
    count, patches = cells.rows, len(tables.previous)
    optima = np.zeros(count + 1)

    @cache
    def workspace(_: int) -> tuple[_Space, Trail, Findings]:
        reach = (count - 1) * tables.hop + 1
        sums = lanes.aligned(lanes.WIDTH * (1 + patches * (reach + tables.revenue.shape[2])))
        sums[: lanes.WIDTH] = 0
        windows = np.empty((2, patches + 1, 5), np.int64)
        windows[:, -1] = 0, 0, 0, -_ENDLESS, _ENDLESS
        extent = np.empty((count, 3), np.int64)
        space = _Space(
            optima, sums, windows[0], windows[1], np.zeros(patches + 1), np.empty(count), extent
        )
        return space, *allocate_trail(count, count * (2 * reach + 1))

    def diver(first: int, thread: int) -> Diver:
        space, trail, found = workspace(thread)
        return Diver(found, partial(_dive, tables, space, trail, found, first))

    doll = Outcome(np.zeros(count, np.int64), 0.0, 0.0)
    for first in reversed(range(count)):
        doll = Outcome(doll.rows, 0.0, optima[first + 1] + tables.worth[first])
        _extend(doll, first, diver(first, 0), tables.hop)
        if first == 0 and outcome.revenue > doll.revenue:
            doll.rows, doll.revenue = outcome.rows - usual, outcome.revenue
        explore(root_node(0), doll, partial(diver, first), clock)
        outcome.bound = min(outcome.bound, doll.bound + tables.worth[:first].sum())
        optima[first] = doll.revenue
        if first == 0:
            outcome.rows, outcome.finished = doll.rows + usual, doll.finished
            outcome.revenue = doll.revenue
        elif not doll.finished:
            break
    return outcome


def _extend(doll: Outcome, first: int, diver: Diver, hop: int) -> None:
    """A first incumbent: the previous doll's optimum, with the new row at a level among its own."""
    found, rest = diver.findings, doll.rows[first + 1 :].tolist()
    found.revenue[0] = -1.0
    middle, near = sorted(rest or [0])[len(rest) // 2], min(hop, 1 + hop // 8)
    for level in range(middle - near, middle + near + 1):
        diver.dive(np.array([1 + len(rest), 0, *(other - level for other in rest)]), 1.0)
    doll.rows, doll.revenue = found.rows.copy(), float(found.revenue[0])


@kernel
def _dive(
    tables: Tables,
    space: _Space,
    trail: Trail,
    found: Findings,
    first: int,
    node: Ints,
    effort: float,
) -> int:
    size, budget, count = enter(trail, node), effort * _PATCHES_PER_DIVE, len(space.earned)
    while size and (budget > 0 or trail.bounds[size - 1] == math.inf):
        size -= 1
        depth, level = trail.depths[size], trail.moves[size]
        floor, row = floor_of(found), first + depth
        if trail.bounds[size] <= floor:
            continue
        trail.path[depth] = level
        _place(tables, space, trail.path, first, row, trail.bounds[size] - floor)
        if row + 1 == count:
            if space.earned[depth] > found.revenue[0]:
                found.revenue[0] = space.earned[depth]
                for placed in range(depth + 1):
                    found.rows[first + placed] = trail.path[placed]
        elif depth + 1 >= node[0]:
            size, tried = _branch(tables, space, trail, size, first, row + 1, floor)
            budget -= tried * (1 + tables.patch_starts[row + 2] - tables.patch_starts[row + 1])
    return leave(trail, size, found)


@inlined
def _branch(
    tables: Tables, space: _Space, trail: Trail, size: int, first: int, row: int, floor: float
) -> tuple[int, int]:
    """Stack the row's levels that may beat the floor. Also returns how many bounds it took."""
    depth, count = row - first, len(space.earned)
    lowest, highest = space.extent[depth - 1, 0], space.extent[depth - 1, 1]
    stride, diameter = (count - row) * tables.hop, (count - first - 1) * tables.hop
    start, end = max(lowest - stride, highest - diameter), min(highest + stride, lowest + diameter)
    middle, tried = (lowest + highest) >> 1, 0
    settled = space.earned[depth - 1] + tables.promised[row] + space.optima[row + 1]
    for level, direction, outward in ((middle, 1, UPWARD), (middle - 1, -1, DOWNWARD)):
        kind = EXACT
        while start <= level <= end:
            tried += 1
            bound = settled + _gain(tables, space, trail.path, first, row, level, kind)
            if kind == EXACT:
                if bound > floor:
                    size = push(trail, size, depth, level, bound)
                else:
                    kind = outward
                level += direction
            elif bound > floor:
                kind = EXACT
            else:
                break
    return size, tried


@inlined
def _gain(
    tables: Tables, space: _Space, path: Ints, first: int, row: int, level: int, kind: int
) -> float:
    """What the row adds to the bound at this level, or at most from this level outward."""
    gain, total = _pair_shortfall(tables, path, first, row, level, kind), lanes.spread(0.0)
    height = tables.revenue.shape[2]
    for patch in range(tables.patch_starts[row], tables.patch_starts[row + 1]):
        before = _before(tables, first, patch)
        window = space.glimpses[before]
        low, high = _levels_to_try(tables, window, patch, level)
        # Where both tables hold the levels outright, the loop is one add and one max.
        inner_low = max(window[_LOW], low, tables.origin - level)
        inner_high = min(window[_HIGH], high, tables.origin + height - 1 - level)
        old = window[_BASE] - window[_LOW]
        new = (kind * len(tables.previous) + patch) * height + level - tables.origin
        best = lanes.spread(0.0)
        for y in range(inner_low, inner_high + 1):
            placed = lanes.load(space.sums, (old + y) * lanes.WIDTH)
            best = lanes.larger(
                lanes.add(placed, lanes.load(tables.revenue, (new + y) * lanes.WIDTH)), best
            )
        for y in range(low, min(inner_low, high + 1)):
            best = lanes.larger(_sum_at(tables, space, window, patch, level, y, kind), best)
        for y in range(max(inner_high + 1, low), high + 1):
            best = lanes.larger(_sum_at(tables, space, window, patch, level, y, kind), best)
        total = lanes.add(total, best)
        gain -= space.block_best[before]
    return gain + lanes.total(total)  # type: ignore[no-any-return]


@inlined
def _place(tables: Tables, space: _Space, path: Ints, first: int, row: int, room: float) -> None:
    """Add the row to G. A column level is dropped if it trails the column's best by more than
    `room`, or by more than later rows could make up."""
    depth = row - first
    level = path[depth]
    earned = tables.promised[row] + _pair_shortfall(tables, path, first, row, level, EXACT)
    lowest, highest, top = level, level, 1
    if depth:
        earned += space.earned[depth - 1]
        lowest, highest = (
            min(level, space.extent[depth - 1, 0]),
            max(level, space.extent[depth - 1, 1]),
        )
        top = space.extent[depth - 1, 2]
    for patch in range(tables.patch_starts[row], tables.patch_starts[row + 1]):
        before = _before(tables, first, patch)
        low, high = _levels_to_try(tables, space.windows[before], patch, level)
        base, best = top - low, lanes.spread(0.0)
        for y in range(low, high + 1):
            value = _sum_at(tables, space, space.windows[before], patch, level, y, EXACT)
            lanes.store(space.sums, (base + y) * lanes.WIDTH, value)
            best = lanes.larger(value, best)
        top += high - low + 1
        space.block_best[patch] = lanes.total(best)
        earned += space.block_best[patch] - space.block_best[before]

        window = (
            base + low,
            low,
            high,
            space.windows[before, _FLOOR],
            space.windows[before, _CEILING],
        )
        margin = lanes.smaller(lanes.load(tables.later, patch * lanes.WIDTH), lanes.spread(room))
        window = _trimmed(space, window, lanes.subtract(best, margin))
        _write(space.windows[patch], window)
        margin = lanes.load(tables.upcoming, patch * lanes.WIDTH)
        _write(space.glimpses[patch], _trimmed(space, window, lanes.subtract(best, margin)))
    space.earned[depth] = earned
    _write(space.extent[depth], (lowest, highest, top))


@inlined
def _write(record: Ints, values: tuple[int, ...]) -> None:
    for field in range(len(values)):
        record[field] = values[field]


@inlined
def _trimmed(space: _Space, window: tuple[int, ...], needed: Any) -> tuple[int, ...]:
    """The window without the levels at either end where every column earns less than needed."""
    base, low, high, floor, ceiling = window
    needed = lanes.add(needed, lanes.spread(_TRACE))
    while low < high and _falls_short(space, base, needed):
        base, low, floor = base + 1, low + 1, low + 1
    if _falls_short(space, 0, needed):
        while low < high and _falls_short(space, base + high - low, needed):
            high -= 1
        ceiling = high
    return base, low, high, floor, ceiling


@inlined
def _falls_short(space: _Space, slot: int, needed: Any) -> bool:
    return not lanes.any_at_least(lanes.load(space.sums, slot * lanes.WIDTH), needed)


@inlined
def _before(tables: Tables, first: int, patch: int) -> int:
    previous = tables.previous[patch]
    return previous if previous >= tables.patch_starts[first] else len(tables.previous)


@inlined
def _levels_to_try(tables: Tables, window: Ints, patch: int, level: int) -> tuple[int, int]:
    """Below every bid, revenue only falls; above every bid, it is zero."""
    low = min(window[_LOW], tables.lowest[patch] - level)
    high = max(window[_HIGH], tables.highest[patch] - level)
    return max(low, window[_FLOOR]), min(high, window[_CEILING])


@inlined
def _sum_at(
    tables: Tables, space: _Space, window: Ints, patch: int, level: int, y: int, kind: int
) -> Any:
    """G(y) plus the row's revenue, for any y."""
    low, height = window[_LOW], tables.revenue.shape[2]
    slot = window[_BASE] + max(0, y - low) if y <= window[_HIGH] else 0
    placed = lanes.load(space.sums, slot * lanes.WIDTH)
    if y < low:
        placed = lanes.multiply(placed, lanes.spread(tables.decay[low - y]))
    index = level + y - tables.origin
    slot = (kind * len(tables.previous) + patch) * height + min(max(index, 0), height - 1)
    own = lanes.load(tables.revenue, slot * lanes.WIDTH)
    if index < 0 and kind != UPWARD:
        own = lanes.multiply(own, lanes.spread(tables.decay[-index]))
    return lanes.add(placed, own)


@inlined
def _pair_shortfall(
    tables: Tables, path: Ints, first: int, row: int, level: int, kind: int
) -> float:
    total, reach = 0.0, tables.shortfall.shape[2] // 2
    for pair in range(tables.pair_starts[row], tables.pair_starts[row + 1]):
        if tables.partner[pair] >= first:
            total += tables.shortfall[
                kind, pair, level - path[tables.partner[pair] - first] + reach
            ]
    return total
