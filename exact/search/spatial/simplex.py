"""The linear program of the spatial search, by a dual simplex method.

A *term* is a type or a label. It has a position, which for a type is the sum of its labels', and a
concave broken line. The program maximises the sum of the lines. Its dual gives each term a *slope*,
such that a label's and its types' add up to 0. The *basic* terms stand on corners, which fixes
every position. Nothing here need be right: the search makes its own bound from the slopes.

A node takes about four pivots. HiGHS needs far longer than that to be told of the node.
"""

from typing import NamedTuple

import numpy as np

from mrpop.arrays import Floats, Ints
from mrpop.runtime.compiled import inlined

_SMALLEST_PIVOT = 1e-9
_CLIFF = 1000  # A fall within so many leeways is left out: its slope is too steep to round.


class Program(NamedTuple):
    """Term k's corners are those from first[k] to last[k]."""

    first: Ints
    last: Ints
    x: Floats
    y: Floats
    incline: Floats  # of the line into each corner: +∞ for the first, and −∞ after the last
    corner: Ints  # of each term, which its slope touches
    position: Floats
    leeway: Floats  # how far out of place rounding may put each term
    tableau: Floats  # A term's position is its column's combination of the basic ones.


def program_for(bids_by_type: Ints, labels: int) -> Program:
    room = np.r_[bids_by_type, np.zeros(labels, np.int64)] + 3
    first, terms = room.cumsum() - room, len(room)
    x, y, incline = np.zeros((3, room.sum()))
    (position, leeway), tableau = np.zeros((2, terms)), np.zeros((labels, terms))
    return Program(first, first.copy(), x, y, incline, first.copy(), position, leeway, tableau)


@inlined
def begin_line(program: Program, term: int, x: float, y: float) -> None:
    corner = program.last[term] = program.first[term]
    program.x[corner], program.y[corner] = x, y
    program.incline[corner], program.incline[corner + 1] = np.inf, -np.inf


@inlined
def extend_line(program: Program, term: int, x: float, y: float) -> None:
    """Add a point to the right, and drop the corners that it leaves under the line."""
    corner = program.last[term]
    width = x - program.x[corner]
    if width <= 0 or (y < program.y[corner] and width < _CLIFF * program.leeway[term]):
        return
    while True:
        incline = (y - program.y[corner]) / (x - program.x[corner])
        if corner == program.first[term] or incline < program.incline[corner]:
            break
        corner -= 1
    corner = program.last[term] = corner + 1
    program.x[corner], program.y[corner] = x, y
    program.incline[corner], program.incline[corner + 1] = incline, -np.inf


@inlined
def set_basis(program: Program, types: Ints, wanted: Ints, basis: Ints) -> None:
    """Make the tableau afresh, from that of the labels, so that rounding does not build up."""
    tableau, count = program.tableau, len(types)
    tableau[:] = 0.0
    for type_ in range(count):
        for label in types[type_]:
            tableau[label, type_] = 1.0
    for label in range(len(basis)):
        tableau[label, count + label], basis[label] = 1.0, -1
    for term in wanted:
        if term >= count:
            basis[term - count] = term
    for term in wanted:
        if term < count:
            row, largest = -1, _SMALLEST_PIVOT
            for free in range(len(basis)):
                if basis[free] < 0 and abs(tableau[free, term]) > largest:
                    row, largest = free, abs(tableau[free, term])
            if row >= 0:
                _pivot(tableau, basis, term, row)
    for label in range(len(basis)):
        if basis[label] < 0:
            basis[label] = count + label


@inlined
def lower(program: Program, slopes: Floats, basis: Ints, target: float) -> int:
    """Change the slopes until the dual is least, or under the target. Returns a count of steps."""
    dual = 0.0
    for term in range(len(slopes)):
        corner = program.first[term]
        while program.incline[corner + 1] > slopes[term]:
            corner += 1
        program.corner[term] = corner
        dual += program.y[corner] - slopes[term] * program.x[corner]
    steps = 0
    while True:
        stray, distance, leeway = _furthest_astray(program, slopes, basis)
        if stray < 0 or dual <= target or steps > 50 + 10 * len(basis):
            return steps
        dual -= _bring_back(program, slopes, basis, stray, distance, leeway, 2 * dual - target)
        steps += 1


@inlined
def _furthest_astray(program: Program, slopes: Floats, basis: Ints) -> tuple[int, float, float]:
    """Place each term where its slope touches its line, as near as may be to where the basis puts
    it. Returns the term that is furthest from there, its corner's distance, and the leeway.
    """
    x, corners, positions = program.x, program.corner, program.position
    positions[:] = 0.0
    for row, basic in enumerate(basis):
        own, shares = x[corners[basic]], program.tableau[row]
        for term in range(len(positions)):
            positions[term] += own * shares[term]
    found, furthest = (-1, 0.0, 0.0), 0.0
    for term, corner in enumerate(corners):
        implied, leeway = positions[term], program.leeway[term]
        left = x[corner - (slopes[term] == program.incline[corner])]
        right = x[corner + (slopes[term] == program.incline[corner + 1])]
        positions[term] = min(max(implied, left), right)
        astray = abs(implied - positions[term])
        if astray > max(furthest, leeway):
            for row, basic in enumerate(basis):
                leeway += abs(program.tableau[row, term]) * program.leeway[basic]
            if astray > leeway:
                found, furthest = (term, implied - x[corner], leeway), astray
    return found


@inlined
def _bring_back(
    program: Program,
    slopes: Floats,
    basis: Ints,
    stray: int,
    distance: float,
    leeway: float,
    enough: float,
) -> float:
    """Tilt the stray term's slope, and the basic ones' to match. Returns how far the dual fell.

    Each time a slope meets its line's next incline, that term moves on by a corner, which shortens
    the distance. The term that uses it up stays between two corners, and so leaves the basis.
    """
    x, corners, shares = program.x, program.corner, program.tableau[:, stray]
    way, left, fallen, leaving = (1 if distance > 0 else -1), abs(distance), 0.0, -1
    while left > leeway:
        tilt = way * (slopes[stray] - program.incline[corners[stray] + (way > 0)])
        mover, move, leverage, leaving = stray, way, 1.0, -1
        for row, term in enumerate(basis):
            rate = way * shares[row]
            if abs(rate) > _SMALLEST_PIVOT:
                room = (program.incline[corners[term] + (rate < 0)] - slopes[term]) / rate
                if room < tilt:
                    tilt, mover, leverage, leaving = room, term, abs(rate), row
                    move = 1 if rate < 0 else -1
        is_enough = not fallen + tilt * left < enough  # Always so if no pricing fits the node.
        tilt = (enough - fallen) / left if is_enough else max(tilt, 0.0)
        fallen, slopes[stray] = fallen + tilt * left, slopes[stray] - way * tilt
        for row, term in enumerate(basis):
            slopes[term] += way * tilt * shares[row]
        if is_enough:
            return enough
        slopes[mover] = program.incline[corners[mover] + (move > 0)]
        left -= leverage * abs(x[corners[mover] + move] - x[corners[mover]])
        corners[mover] += move
    if leaving >= 0:
        _pivot(program.tableau, basis, stray, leaving)
    return fallen


@inlined
def _pivot(tableau: Floats, basis: Ints, entering: int, row: int) -> None:
    basis[row], own, divisor = entering, tableau[row], tableau[row, entering]
    for term in range(len(own)):
        own[term] /= divisor
    for number, other in enumerate(tableau):
        factor = other[entering]
        if number != row and factor != 0:
            for term in range(len(own)):
                other[term] -= factor * own[term]
