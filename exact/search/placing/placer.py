"""Placing rows one at a time on a coarse grid: the kernel of the doll and rotation searches.

It keeps G_j(y), what the placed rows earn in column j at level y, and adds a row to it at each
step. Those rows earn Σ_j max_y G_j(y), and each search has its own way to turn that into a bound.
`bands.py` defines bands, segments and pairs. Two things keep the work small, and neither loses an
optimum:

- A row's levels are tried outward from the middle of the placed rows, until a bound on *all* levels
  further out fails, or until no tree of links could reach so far.
- G is stored only in a *window* of y. A level leaves it once, in every column of the band, it
  trails the best level by more than the remaining rows can earn there, or by more than the node can
  spare.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from exact.search.frontier import Diver, Incumbent, floor_of
from exact.search.placing.bands import DOWNWARD, EXACT, UPWARD, BandTables
from exact.search.trail import Trail, allocate_trail, enter, push, waiting_nodes
from mrpop.arrays import Floats, Ints
from mrpop.runtime import lanes
from mrpop.runtime.compiled import inlined, kernel

# On a lattice that bids were rounded up to, a link may be one level wider than it looks, and a
# point near a vertex one more.
NEAR_A_VERTEX = 2

_WORK_PER_VECTOR, _VECTORS_PER_SEGMENT = 6.5e-9, 8  # A segment costs so many more than its levels.
_LISTED_PER_DIVE = 100_000
_ENDLESS = 2**40
_TRACE = 1e-300  # so that an empty lane needs no level
# A window's fields. G is stored from BASE on, for the levels LOW to HIGH; below them it falls by
# the grid's ratio, and above them it is zero. Only the levels FLOOR to CEILING can still be best.
_BASE, _LOW, _HIGH, _FLOOR, _CEILING = range(5)

Sink = Callable[[Ints, Floats], None]  # takes solutions' rows and a bound on each; keeps neither


class Outlook(NamedTuple):
    """With the rows up to `row` placed, the bound is (earned + credit[row]) / share[row]."""

    credit: Floats
    share: Floats


class _Listing(NamedTuple):
    """Where a dive writes down the solutions that beat its floor, if there is any room."""

    filled: Ints  # how many, in an array of one
    rows: Ints
    bounds: Floats


class _PlacerMemory(NamedTuple):
    outlook: Outlook
    listing: _Listing
    sums: Floats  # G, a stack of vectors; the first is zero
    windows: Ints  # [segment], and a last one for a band that no placed row touches
    next_windows: Ints  # the same, narrowed to the levels that the band's next row can make best
    band_best: Floats  # [segment]: Σ_j max_y G_j(y) over the band
    earned: Floats  # [depth]: by the placed rows, with their pairs to later rows at their peaks
    extent: Ints  # [depth]: the lowest row, the highest row, and the top of `sums`


class Placer:
    """One thread's memory. Given a `sink`, it lists solutions there and keeps its floor."""

    def __init__(self, tables: BandTables, outlook: Outlook, sink: Sink | None = None) -> None:
        count, segments = len(tables.worth), len(tables.previous)
        reach = (count - 1) * tables.link + 1
        sums = lanes.aligned(lanes.WIDTH * (1 + segments * (reach + tables.revenue.shape[2])))
        sums[: lanes.WIDTH] = 0
        windows = np.empty((2, segments + 1, 5), np.int64)
        windows[:, -1] = 0, 0, 0, -_ENDLESS, _ENDLESS
        room = _LISTED_PER_DIVE if sink else 0
        self._tables, self._sink, self._found = tables, sink, Incumbent.allocate(count)
        self._trail = allocate_trail(count, count * (2 * reach + 1))
        self._space = _PlacerMemory(
            outlook,
            _Listing(np.zeros(1, np.int64), np.empty((room, count), np.int64), np.empty(room)),
            sums,
            windows[0],
            windows[1],
            np.zeros(segments + 1),
            np.empty(count),
            np.empty((count, 3), np.int64),
        )

    def diver(self, first: int = 0, restore: Callable[[Ints], Ints] = np.copy) -> Diver:
        """For the rows from `first` on. `restore` takes their levels back to the table's."""
        dive = partial(self._dive, first, restore)
        return Diver(self._found, dive, partial(waiting_nodes, self._trail), restore)

    def _dive(
        self, first: int, restore: Callable[[Ints], Ints], node: Ints, allowed: float
    ) -> tuple[int, float]:
        count, rows, bounds = self._space.listing
        count[0] = 0
        result = _dive(self._tables, self._space, self._trail, self._found, first, node, allowed)
        if self._sink and count[0]:
            self._sink(restore(rows[: count[0]]), bounds[: count[0]])
        return result


@kernel
def _dive(
    tables: BandTables,
    space: _PlacerMemory,
    trail: Trail,
    found: Incumbent,
    first: int,
    node: Ints,
    allowed: float,
) -> tuple[int, float]:
    size, work, count = enter(trail, node), 0.0, len(space.earned)
    while size and (work <= allowed or trail.bounds[size - 1] == math.inf):
        size -= 1
        depth, level = trail.depths[size], trail.moves[size]
        floor, row = floor_of(found), first + depth
        if trail.bounds[size] <= floor:
            continue
        trail.path[depth] = level
        if row + 1 == count and len(space.listing.bounds):
            if _list(space.listing, trail.path, trail.bounds[size]):
                break
            continue
        room = (trail.bounds[size] - floor) * space.outlook.share[row]
        _place(tables, space, trail.path, first, row, room)
        if row + 1 == count:
            if space.earned[depth] > found.revenue[0]:
                found.revenue[0] = space.earned[depth]
                for placed in range(depth + 1):
                    found.rows[first + placed] = trail.path[placed]
        elif depth + 1 >= node[0]:
            size, vectors = _branch(tables, space, trail, size, first, row + 1, floor)
            work += _WORK_PER_VECTOR * vectors
    return size, work


@inlined
def _list(listing: _Listing, path: Ints, bound: float) -> bool:
    """Write the solution down, and say whether that fills the listing."""
    slot = listing.filled[0]
    for row in range(len(path)):
        listing.rows[slot, row] = path[row]
    listing.bounds[slot], listing.filled[0] = bound, slot + 1
    return slot + 1 == len(listing.bounds)  # type: ignore[no-any-return]


@inlined
def _branch(
    tables: BandTables,
    space: _PlacerMemory,
    trail: Trail,
    size: int,
    first: int,
    row: int,
    floor: float,
) -> tuple[int, int]:
    """Stack the row's levels that may beat the floor. Also returns how many vectors it weighed."""
    depth, count = row - first, len(space.earned)
    lowest, highest = space.extent[depth - 1, 0], space.extent[depth - 1, 1]
    stride, diameter = (count - row) * tables.link, (count - first - 1) * tables.link
    start, end = max(lowest - stride, highest - diameter), min(highest + stride, lowest + diameter)
    settled = space.earned[depth - 1] + tables.pair_peaks[row] + space.outlook.credit[row]
    share = space.outlook.share[row]
    needed = floor * share - settled
    up = (lowest + highest + 1) >> 1
    down, vectors = up - 1, 0
    goes_up, goes_down = True, down >= start
    while goes_up or goes_down:
        gains, weighed = _gains(tables, space, trail.path, first, row, up, down)
        if goes_up and gains[0] > needed:
            size = push(trail, size, depth, up, (settled + gains[0]) / share)
        if goes_down and gains[1] > needed:
            size = push(trail, size, depth, down, (settled + gains[1]) / share)
        goes_up = goes_up and up < end and gains[2] > needed
        goes_down = goes_down and down > start and gains[3] > needed
        up, down, vectors = up + goes_up, down - goes_down, vectors + weighed
    return size, vectors


@inlined
def _gains(
    tables: BandTables, space: _PlacerMemory, path: Ints, first: int, row: int, up: int, down: int
) -> tuple[tuple[float, float, float, float], int]:
    """The most that the row adds at level `up`, at `down`, above `up`, and below `down`."""
    weighed = 2 * _VECTORS_PER_SEGMENT + tables.pair_starts[row + 1] - tables.pair_starts[row]
    zero = lanes.spread(0.0)
    at_up, at_down, above, below, replaced = zero, zero, zero, zero, 0.0
    for segment in range(tables.segment_starts[row], tables.segment_starts[row + 1]):
        before = _before(tables, first, segment)
        window = space.next_windows[before]
        low, high = _levels_to_try(tables, window, segment, down - 1, up + 1)
        weighed += _VECTORS_PER_SEGMENT + max(0, high - low)
        a, b, c, d = zero, zero, zero, zero
        for y in range(low, high + 1):
            placed = _placed_at(tables, space, window, y)
            a = lanes.larger(lanes.add(placed, _own_at(tables, EXACT, segment, up + y)), a)
            b = lanes.larger(lanes.add(placed, _own_at(tables, EXACT, segment, down + y)), b)
            c = lanes.larger(lanes.add(placed, _own_at(tables, UPWARD, segment, up + 1 + y)), c)
            d = lanes.larger(lanes.add(placed, _own_at(tables, DOWNWARD, segment, down - 1 + y)), d)
        at_up, at_down = lanes.add(at_up, a), lanes.add(at_down, b)
        above, below = lanes.add(above, c), lanes.add(below, d)
        replaced += space.band_best[before]
    gains = (
        lanes.total(at_up) - replaced + _pair_loss(tables, path, first, row, up, EXACT),
        lanes.total(at_down) - replaced + _pair_loss(tables, path, first, row, down, EXACT),
        lanes.total(above) - replaced + _pair_loss(tables, path, first, row, up + 1, UPWARD),
        lanes.total(below) - replaced + _pair_loss(tables, path, first, row, down - 1, DOWNWARD),
    )
    return gains, weighed


@inlined
def _place(
    tables: BandTables, space: _PlacerMemory, path: Ints, first: int, row: int, room: float
) -> None:
    """Add the row to G, and trim its windows. `room` is how far the node is above the incumbent."""
    depth = row - first
    level = path[depth]
    earned = tables.pair_peaks[row] + _pair_loss(tables, path, first, row, level, EXACT)
    lowest, highest, top = level, level, 1
    if depth:
        earned += space.earned[depth - 1]
        lowest, highest = (
            min(level, space.extent[depth - 1, 0]),
            max(level, space.extent[depth - 1, 1]),
        )
        top = space.extent[depth - 1, 2]
    for segment in range(tables.segment_starts[row], tables.segment_starts[row + 1]):
        before = _before(tables, first, segment)
        low, high = _levels_to_try(tables, space.windows[before], segment, level, level)
        base, best = top - low, lanes.spread(0.0)
        for y in range(low, high + 1):
            discount = lanes.spread(tables.decay[np.uint64(max(0, tables.origin - level - y))])
            own = lanes.multiply(_own_at(tables, EXACT, segment, level + y), discount)
            value = lanes.add(_placed_at(tables, space, space.windows[before], y), own)
            lanes.store(space.sums, (base + y) * lanes.WIDTH, value)
            best = lanes.larger(value, best)
        top += high - low + 1
        space.band_best[segment] = lanes.total(best)
        earned += space.band_best[segment] - space.band_best[before]

        window: tuple[int, ...] = (
            base + low,
            low,
            high,
            space.windows[before, _FLOOR],
            space.windows[before, _CEILING],
        )
        margin = lanes.smaller(
            lanes.load(tables.remaining, segment * lanes.WIDTH), lanes.spread(room)
        )
        window = _trimmed(space, window, lanes.subtract(best, margin))
        _write(space.windows[segment], window)
        margin = lanes.load(tables.next_peak, segment * lanes.WIDTH)
        _write(space.next_windows[segment], _trimmed(space, window, lanes.subtract(best, margin)))
    space.earned[depth] = earned
    _write(space.extent[depth], (lowest, highest, top))


@inlined
def _write(record: Ints, values: tuple[int, ...]) -> None:
    for field in range(len(values)):
        record[field] = values[field]


@inlined
def _trimmed(space: _PlacerMemory, window: tuple[int, ...], needed: Any) -> tuple[int, ...]:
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
def _falls_short(space: _PlacerMemory, slot: int, needed: Any) -> bool:
    return not lanes.any_at_least(lanes.load(space.sums, slot * lanes.WIDTH), needed)


@inlined
def _before(tables: BandTables, first: int, segment: int) -> int:
    previous = tables.previous[segment]
    return previous if previous >= tables.segment_starts[first] else len(tables.previous)


@inlined
def _levels_to_try(
    tables: BandTables, window: Ints, segment: int, down: int, up: int
) -> tuple[int, int]:
    """For a row between two levels. Below every bid, revenue only falls; above, it is zero."""
    low = min(window[_LOW], tables.lowest[segment] - up)
    high = max(window[_HIGH], tables.highest[segment] - down)
    return max(low, window[_FLOOR]), min(high, window[_CEILING])


@inlined
def _placed_at(tables: BandTables, space: _PlacerMemory, window: Ints, y: int) -> Any:
    """G(y), for any y."""
    below = np.uint64(max(0, window[_LOW] - y))
    slot = (window[_BASE] + max(0, y - window[_LOW])) * (y <= window[_HIGH])
    stored = lanes.load(space.sums, slot * lanes.WIDTH)
    return lanes.multiply(stored, lanes.spread(tables.decay[below]))


@inlined
def _own_at(tables: BandTables, kind: int, segment: int, reserve: int) -> Any:
    """The segment's revenue. Below the table it is the first entry, which is too much."""
    _, segments, height, _ = tables.revenue.shape
    index = min(max(reserve - tables.origin, 0), height - 1)
    return lanes.load(tables.revenue, ((kind * segments + segment) * height + index) * lanes.WIDTH)


@inlined
def _pair_loss(
    tables: BandTables, path: Ints, first: int, row: int, level: int, kind: int
) -> float:
    total, reach = 0.0, tables.pair_losses.shape[2] // 2
    for pair in range(tables.pair_starts[row], tables.pair_starts[row + 1]):
        if tables.partner[pair] >= first:
            total += tables.pair_losses[
                kind, pair, level - path[tables.partner[pair] - first] + reach
            ]
    return total
