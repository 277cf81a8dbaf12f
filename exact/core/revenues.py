"""What cells earn at levels: at any, at consecutive ones, at best in a range, and on a lattice."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exact.core.cells import Cells, owners, respond
from mrpop.arrays import Floats, Ints
from mrpop.runtime.compiled import inlined, kernel


def revenues_at(cells: Cells, cell: int | Ints, reserves: Ints) -> Floats:
    """What these cells earn at these levels. The two broadcast against each other."""
    chosen, levels = np.array(np.broadcast_arrays(cell, reserves), np.int64)
    revenues = np.empty(levels.shape)
    _look_up(cells, chosen.ravel(), levels.ravel(), revenues.ravel())
    return revenues


def earnings(cells: Cells, reserves: Ints) -> Floats:
    """What each cell earns at its own reserve."""
    return revenues_at(cells, np.arange(len(cells.row)), reserves)


def tabulate_revenues(cells: Cells, chosen: Ints, lowest: Ints, count: int) -> Floats:
    """[k, s]: what the cell `chosen[k]` earns at the level `lowest[k] + s`."""
    table = np.zeros((len(chosen), count))
    _tabulate(cells, chosen, lowest, np.exp(-cells.step * np.arange(count)), table)
    return table


def rounded_up(cells: Cells, centre: Ints, stride: int) -> Cells:
    """The cells on a lattice with a point every `stride` levels, and 0 at the centre's reserves."""
    reserves = centre[cells.row] + respond(cells, centre)[1][cells.column]
    offsets = cells.level - reserves[owners(cells)]
    levels = -(-offsets // stride)
    is_first = np.diff(levels, prepend=0) != 0
    is_first[cells.starts[:-1]] = True
    starts = np.r_[0, is_first.cumsum()][cells.starts]
    price = (cells.price * np.exp((levels * stride - offsets) * cells.step))[is_first]
    buyers = cells.buyers[is_first]
    return cells._replace(
        step=cells.step * stride,
        starts=starts,
        peak=np.maximum.reduceat(price * buyers, starts[:-1]),
        level=levels[is_first],
        price=price,
        buyers=buyers,
    )


def peak_tree(cells: Cells) -> Floats:
    """What each atom's price earns, in the second half. Node k is the larger of 2k and 2k + 1."""
    count = len(cells.level)
    layers = [np.pad(cells.price * cells.buyers, (0, (1 << count.bit_length()) - count))]
    while len(layers[0]) > 1:
        layers.insert(0, np.maximum(layers[0][::2], layers[0][1::2]))
    return np.concatenate([np.zeros(1), *layers])


@inlined
def peak_among(tree: Floats, first: int, end: int) -> float:
    """The most that the price of one of these atoms earns, in logarithmic time."""
    first, end, most = first + len(tree) // 2, end + len(tree) // 2, 0.0
    while first < end:
        most = max(most, tree[first], tree[end - 1])
        first, end = (first + 1) // 2, end // 2
    return most


@inlined
def most_between(cells: Cells, tree: Floats, cell: int, low: int, high: int) -> float:
    """Revenue rises until it passes a bid, so it is highest at a bid or at the upper end."""
    end = cells.starts[cell + 1]
    first = first_at_least(cells.level, cells.starts[cell], end, low)
    above = first_at_least(cells.level, first, end, high)
    most = peak_among(tree, first, above)
    if above < end and cells.price[above] * cells.buyers[above] > most:
        most = max(most, _earned_below(cells, above, high))
    return most


@inlined
def first_at_least(heights: NDArray[Any], first: int, end: int, height: float) -> int:
    count = end - first
    while count > 1:
        half = count // 2
        first += half * (heights[first + half - 1] < height)
        count -= half
    return first + (count > 0 and heights[first] < height)


@inlined
def _earned_below(cells: Cells, atom: int, level: int) -> float:
    """At a level that sells to this atom, and to none below it."""
    discount = math.exp((level - cells.level[atom]) * cells.step)
    return cells.price[atom] * cells.buyers[atom] * discount  # type: ignore[no-any-return]


@kernel
def _look_up(cells: Cells, chosen: Ints, reserves: Ints, revenues: Floats) -> None:
    for index in range(len(chosen)):
        first, end = cells.starts[chosen[index]], cells.starts[chosen[index] + 1]
        atom = first_at_least(cells.level, first, end, reserves[index])
        revenues[index] = _earned_below(cells, atom, reserves[index]) if atom < end else 0.0


@kernel
def _tabulate(cells: Cells, chosen: Ints, lowest: Ints, decay: Floats, table: Floats) -> None:
    for line in range(len(chosen)):
        place = 0
        for atom in range(cells.starts[chosen[line]], cells.starts[chosen[line] + 1]):
            last = min(cells.level[atom] - lowest[line], table.shape[1] - 1)
            if place <= last:
                top = _earned_below(cells, atom, lowest[line] + last)
                for slot in range(place, last + 1):
                    table[line, slot] = top * decay[last - slot]
                place = last + 1
