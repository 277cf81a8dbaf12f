"""Solving one pair of rows exactly, and trading revenue between it and its cells.

A cell's reserve is one of `size` states on a lattice; the first stands for all below it too, and
the last for all above. In a pair, every shared column's two reserves have the same *difference*.
Difference number e is e − top steps, where top = size − 1, and the outer two are unbounded too.
"""

import math
from typing import NamedTuple

from mrpop.arrays import Floats, Ints
from mrpop.runtime import lanes
from mrpop.runtime.compiled import inlined, kernel

BLOCK = 4 * lanes.WIDTH  # The size is a multiple of this.
_TAKEN = 0.12  # Taking it all, as MPLP does, stalls far higher.


class Links(NamedTuple):
    """Pair p has the links `starts[p]` to `starts[p + 1]`, one for each column that it shares."""

    starts: Ints
    cells: Ints  # [link, end]
    shares: Floats  # of the pair's revenue
    allowed: Ints  # [pair]: the first and the last difference that it may have


class Split(NamedTuple):
    """A cell's revenue in each state is what it `kept`, plus what it `gave` to its links."""

    kept: Floats  # [cell, state]
    gave: Floats  # [link, end, state]


@kernel
def update_pairs(links: Links, split: Split, pairs: Ints, offers: Floats, work: Floats) -> None:
    """Each pair takes some of what its cells kept, and returns all that its optimum can spare."""
    size = split.kept.shape[1]
    beliefs, prices, gains = work[0], work[1], work[2]
    for pair in pairs:
        for link in range(links.starts[pair], links.starts[pair + 1]):
            for end in range(2):
                kept, gave = split.kept[links.cells[link, end]], split.gave[link, end]
                for state in range(size):
                    moved = _TAKEN * kept[state]
                    gave[state] += moved
                    kept[state] -= moved
        best = _solve(links, split, pair, offers, work)
        for link in range(links.starts[pair], links.starts[pair + 1]):
            offer, share = offers[link - links.starts[pair]], links.shares[link]
            for e in range(2 * size - 1):
                prices[e] = share * (beliefs[e] - best) - offer[e]
            for end in range(2):
                kept, gave = split.kept[links.cells[link, end]], split.gave[link, end]
                _best_with(split.gave[link, 1 - end], prices, gains, work)
                part = 1.0 if end else 0.5
                for state in range(size):
                    moved = part * (gave[state] + gains[state])
                    gave[state] -= moved
                    kept[state] += moved
                for e in range(size - 1):  # The other end sees the differences reversed.
                    prices[e], prices[2 * size - 2 - e] = prices[2 * size - 2 - e], prices[e]


@kernel
def settle(links: Links, split: Split, revenues: Floats) -> float:
    """Work out afresh what each cell kept. Returns the size of all that was given."""
    given, size = 0.0, revenues.shape[1]
    for cell in range(len(revenues)):
        for state in range(size):
            split.kept[cell, state] = revenues[cell, state]
    for link in range(len(links.cells)):
        for end in range(2):
            kept, gave, largest = split.kept[links.cells[link, end]], split.gave[link, end], 0.0
            for state in range(size):
                kept[state] -= gave[state]
                largest = max(largest, abs(gave[state]))
            given += largest
    return given


@kernel
def pair_optima(links: Links, split: Split, pairs: Ints, offers: Floats, work: Floats) -> float:
    total = 0.0
    for pair in pairs:
        total += _solve(links, split, pair, offers, work)
    return total


@inlined
def _solve(links: Links, split: Split, pair: int, offers: Floats, work: Floats) -> float:
    """The pair's optimum. Leaves each link's best by difference, and their sums in `work[0]`."""
    count, beliefs = 2 * split.kept.shape[1] - 1, work[0]
    for e in range(count):
        beliefs[e] = 0.0
    for link in range(links.starts[pair], links.starts[pair + 1]):
        offer = offers[link - links.starts[pair]]
        _best_by_difference(split.gave[link, 0], split.gave[link, 1], offer, work[3])
        for e in range(count):
            beliefs[e] += offer[e]
    best = -math.inf
    for e in range(count):
        if not links.allowed[pair, 0] <= e <= links.allowed[pair, 1]:
            beliefs[e] = -math.inf
        best = max(best, beliefs[e])
    return best


@inlined
def _best_by_difference(one: Floats, other: Floats, out: Floats, padded: Floats) -> None:
    size = len(one)
    top = size - 1
    for state in range(size):
        padded[top + state] = one[state]
    for e in range(0, 2 * size, BLOCK):
        _correlate(padded, other, max(0, top - e - BLOCK), min(size, top + size - e), out, e)
    above = below = -math.inf  # An outer state also allows every difference beyond its own.
    for steps in range(size):
        above = max(above, max(one[top] + other[top - steps], one[steps] + other[0]))
        below = max(below, max(one[0] + other[steps], one[top - steps] + other[top]))
        out[top + steps] = max(out[top + steps], above)
        out[top - steps] = max(out[top - steps], below)


@inlined
def _best_with(other: Floats, prices: Floats, out: Floats, work: Floats) -> None:
    """For each state of one end, the most that the other end and the difference add."""
    size, reverse = len(other), work[4]
    top = size - 1
    for state in range(size):
        reverse[state] = other[top - state]
    for state in range(0, size, BLOCK):
        _correlate(prices, reverse, 0, size, out, state)
    above = below = at_top = at_bottom = -math.inf
    for state in range(size):
        above, below = max(above, prices[2 * top - state]), max(below, prices[state])
        at_top, at_bottom = (
            max(at_top, other[state] + above),
            max(at_bottom, reverse[state] + below),
        )
        out[top - state] = max(out[top - state], other[0] + above)
        out[state] = max(out[state], other[top] + below)
    out[top], out[0] = max(out[top], at_top), max(out[0], at_bottom)


@inlined
def _correlate(slid: Floats, fixed: Floats, first: int, end: int, out: Floats, at: int) -> None:
    """out[p] = the most of slid[p + k] + fixed[k], for one block of p."""
    a = b = c = d = lanes.spread(-math.inf)
    for k in range(first, end):
        value = lanes.spread(fixed[k])
        a = lanes.larger(lanes.add(lanes.load(slid, at + k), value), a)
        b = lanes.larger(lanes.add(lanes.load(slid, at + k + 8), value), b)
        c = lanes.larger(lanes.add(lanes.load(slid, at + k + 16), value), c)
        d = lanes.larger(lanes.add(lanes.load(slid, at + k + 24), value), d)
    lanes.store(out, at, a)
    lanes.store(out, at + 8, b)
    lanes.store(out, at + 16, c)
    lanes.store(out, at + 24, d)
