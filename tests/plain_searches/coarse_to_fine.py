"""Coarse-to-fine search: round the bids up to a lattice, and halve it where points matter.

A point of one lattice lies halfway between two of the lattice twice as coarse, and earns at most
their mean. So it can beat the incumbent only if one of those *parents* does. A point's children are
found by raising any set of its rows by half a step.
"""

import math
from itertools import product

from plain_searches.table import Atom, PlainTable


def optimum(table: PlainTable) -> float:
    """Of a connected table."""
    reach = table.reach()
    stride = 2 << reach.bit_length()  # So coarse that one point's children reach it all.
    points, best = {(0,) * table.rows}, 0.0
    while stride > 1:
        stride //= 2
        raises = product((0, stride), repeat=table.rows)
        children = {_child(point, raised) for raised in raises for point in points}
        children = {child for child in children if max(child) - min(child) < reach + stride}
        best = max([best, *(_earned(table, child) for child in children)])
        lattice = _rounded_up(table, stride)
        points = {child for child in children if _earned(lattice, child) > best}
    return best


def _child(point: tuple[int, ...], raised: tuple[int, ...]) -> tuple[int, ...]:
    """Only differences between rows matter, so the first is kept at 0."""
    return tuple(level + up - raised[0] for level, up in zip(point, raised, strict=True))


def _earned(table: PlainTable, point: tuple[int, ...]) -> float:
    return table.revenue(dict(enumerate(point)))


def _rounded_up(table: PlainTable, stride: int) -> PlainTable:
    def raised(atom: Atom) -> Atom:
        up = -atom.level % stride
        return atom._replace(level=atom.level + up, price=atom.price * math.exp(up * table.step))

    return table._replace(columns=[[*map(raised, column)] for column in table.columns])
