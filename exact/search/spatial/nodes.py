"""One node of the spatial search: its ranges narrowed, its bound, and where to cut it."""

import math
from typing import Any

import numpy as np

from exact.core.demand import Demand, buyers_at
from exact.search.spatial import simplex
from exact.search.spatial.simplex import Program
from mrpop.arrays import Floats, Ints
from mrpop.runtime.compiled import inlined, kernel

# Rows of a node's array, which has a column for each type and then one for each label.
LOW, HIGH, SLOPE = range(3)

EPSILON = 2.3e-16


@kernel
def solve_node(
    arrays: tuple[Any, ...],
    in_logs: bool,
    terms: Floats,
    wanted: Ints,
    basis: Ints,
    target: float,
) -> tuple[float, float, int, float, int]:
    """The bound; about what the program's solution earns; a type and its cut; a count of steps."""
    demand, program = Demand(*arrays[:5]), Program(*arrays[5:])
    if not _narrow(demand.labels, terms[LOW], terms[HIGH]):
        return 0.0, 0.0, -1, 0.0, 0
    rounding = EPSILON * (terms.shape[1] + 10)
    _set_leeway(demand.labels, terms, program.leeway, rounding)
    _draw_envelopes(demand, in_logs, terms, program)
    simplex.set_basis(program, demand.labels, wanted, basis)
    steps = simplex.lower(program, terms[SLOPE], basis, target)
    bound = _bound(demand, in_logs, terms, rounding)
    if bound <= target:
        return bound, 0.0, -1, 0.0, steps
    earned, errors, type_, cut = _best_cut(demand, in_logs, terms, program, 1e-14 * target)
    if not bound < (earned + errors) * (1 + 1e-7):  # Rounding has spoilt the slopes.
        terms[SLOPE] = 0.0
    return bound, earned, type_, cut, steps


@inlined
def _revenue(demand: Demand, in_logs: bool, type_: int, position: float) -> float:
    buyers = buyers_at(demand, type_, position)
    return buyers * _price(in_logs, position) if buyers else 0.0


@inlined
def _price(in_logs: bool, position: float) -> float:
    return math.exp(position) if in_logs else position


@inlined
def _narrow(types: Ints, low: Floats, high: Floats) -> bool:
    """Confine each type by its labels, and they by it, rounding outwards. False if none fits."""
    for _ in range(2):
        for type_, labels in enumerate(types):
            least = most = low_size = high_size = 0.0
            for label in labels:
                term = len(types) + label
                least, low_size = least + low[term], low_size + abs(low[term])
                most, high_size = most + high[term], high_size + abs(high[term])
            rounding = EPSILON * (len(labels) + 2)
            least, most = least - rounding * low_size, most + rounding * high_size
            low[type_], high[type_] = max(low[type_], least), min(high[type_], most)
            if low[type_] > high[type_]:
                return False
            rise = high[type_] - least + rounding * abs(high[type_])
            fall = most - low[type_] + rounding * abs(low[type_])
            for label in labels:
                term = len(types) + label
                bottom, top = low[term], high[term]
                low[term], high[term] = max(bottom, top - fall), min(top, bottom + rise)
                if low[term] > high[term]:
                    return False
    return True


@inlined
def _draw_envelopes(demand: Demand, in_logs: bool, terms: Floats, program: Program) -> None:
    """The revenue is convex between bids, so the envelope's corners are bids and the two ends."""
    for term in range(terms.shape[1]):
        low, high = terms[LOW, term], terms[HIGH, term]
        if term >= len(demand.labels):
            simplex.begin_line(program, term, low, 0.0)
            simplex.extend_line(program, term, high, 0.0)
            continue
        simplex.begin_line(program, term, low, _revenue(demand, in_logs, term, low))
        for atom in range(demand.starts[term], demand.starts[term + 1]):
            bid = demand.bids[atom]
            if low < bid < high:
                simplex.extend_line(program, term, bid, demand.buyers[atom] * _price(in_logs, bid))
        simplex.extend_line(program, term, high, _revenue(demand, in_logs, term, high))


@inlined
def _set_leeway(types: Ints, terms: Floats, leeway: Floats, rounding: float) -> None:
    """To close a smaller distance would take such slopes that their rounding costs more."""
    for term in range(len(types), len(leeway)):
        leeway[term] = 10 * rounding * max(abs(terms[LOW, term]), abs(terms[HIGH, term]))
    for type_, labels in enumerate(types):
        leeway[type_] = 0.0
        for label in labels:
            leeway[type_] += leeway[len(types) + label]


@inlined
def _bound(demand: Demand, in_logs: bool, terms: Floats, rounding: float) -> float:
    """Valid for any slopes of the types. Each pays its slope times its position to its labels, and
    then each type and each label takes the most that its own range allows.
    """
    types, slopes, bound = len(demand.labels), terms[SLOPE], 0.0
    slopes[types:] = 0.0
    for type_ in range(types):
        low, high, slope = terms[LOW, type_], terms[HIGH, type_], slopes[type_]
        most = max(
            _kept(_revenue(demand, in_logs, type_, low), slope * low, rounding),
            _kept(_revenue(demand, in_logs, type_, high), slope * high, rounding),
        )
        for atom in range(demand.starts[type_], demand.starts[type_ + 1]):
            bid = demand.bids[atom]
            if low < bid < high:
                earned = demand.buyers[atom] * _price(in_logs, bid)
                most = max(most, _kept(earned, slope * bid, rounding))
        bound += most
        for label in demand.labels[type_]:
            slopes[types + label] -= slope
            furthest = max(abs(terms[LOW, types + label]), abs(terms[HIGH, types + label]))
            bound += rounding * abs(slope) * furthest
    for term in range(types, len(slopes)):
        low, high, slope = terms[LOW, term], terms[HIGH, term], slopes[term]
        bound += max(_kept(0.0, slope * low, rounding), _kept(0.0, slope * high, rounding))
    return bound


@inlined
def _kept(earned: float, paid: float, rounding: float) -> float:
    return earned - paid + rounding * (earned + abs(paid))


@inlined
def _best_cut(
    demand: Demand, in_logs: bool, terms: Floats, program: Program, negligible: float
) -> tuple[float, float, int, float]:
    """What the solution earns, what the envelopes add to that, and the most promising cut.

    One side of a cut loses the envelope's error, and the other must move the price to the cut.
    Where no envelope is to blame, rounding is, and any bid will do.
    """
    earned, errors, best, chosen, chosen_cut = 0.0, 0.0, -1.0, -1, 0.0
    for type_ in range(len(demand.labels)):
        low, position, high = terms[LOW, type_], program.position[type_], terms[HIGH, type_]
        own, corner = _revenue(demand, in_logs, type_, position), program.corner[type_]
        error = program.y[corner] + terms[SLOPE, type_] * (position - program.x[corner]) - own
        earned, errors = earned + own, errors + error
        cut, promise = _nearest_bid(demand, type_, low, position, high), 0.0
        if error > negligible:
            if cut == np.inf:  # Cut between two bids, high enough to shrink the gap of both parts.
                top = demand.bids[demand.starts[type_ + 1] - 1]
                cut = max(position, high - max(0.7, top - high))
            near, far = min(position, cut), max(position, cut)
            promise = error * (1.001 - (math.exp(near - far) if in_logs else near / far))
        if promise > best and low <= cut < high:
            best, chosen, chosen_cut = promise, type_, cut
    return earned, errors, chosen, chosen_cut


@inlined
def _nearest_bid(demand: Demand, type_: int, low: float, position: float, high: float) -> float:
    """In the range: below the position if there is one, else above it, else infinity."""
    nearest = np.inf
    for atom in range(demand.starts[type_], demand.starts[type_ + 1]):
        bid = demand.bids[atom]
        if low <= bid < high and (bid < position or nearest == np.inf):
            nearest = bid
    return nearest
