"""Spatial branch and bound, for sums, and for products off a grid, which are sums of logarithms.

A node is a range for each reserve and each multiplier. In its range, a type's revenue lies under
its concave envelope, and a linear program maximises the sum of those. The search then cuts the
range of the type whose envelope is furthest above its revenue: at a bid, or between two.
"""

import math
from typing import NamedTuple

import numpy as np

from exact.core.demand import Demand
from exact.core.method import Method, Role, Slices
from exact.core.problem import Problem, cutoff
from exact.core.state import PricingState
from exact.core.tolerances import FLOAT_RANGE
from exact.search.best_first import branch_and_bound
from exact.search.equations import idle_strides
from exact.search.shapes import likely_up_to
from exact.search.spatial.nodes import EPSILON, HIGH, LOW, SLOPE, solve_node
from exact.search.spatial.simplex import Program, program_for
from mrpop.arrays import Floats, Ints
from mrpop.runtime.budget import Budget

_MOST_BIDS, _MOST_STEPS = 1_000_000, 100_000_000  # The second is for making a tableau.
_MOST_LOGS = 50  # More independent logarithms have so wide a range that rounding swamps a bound.
_LIKELY_TYPES = 64
_FAR_BELOW = 40  # In logarithms. A reserve so far below all its bids earns nothing that counts.
_WORK_PER_NODE, _WORK_PER_ENTRY, _WORK_PER_BID = 2.2e-5, 5e-10, 1e-7


class _Node(NamedTuple):
    terms: Floats
    basis: Ints


def _supports(problem: Problem) -> bool:
    demand, in_logs = problem.demand, problem.language.multiplies
    types, labels = len(demand.labels), len(demand.places)
    if problem.language.selects or (in_logs and (problem.grid or min(types, labels) > _MOST_LOGS)):
        return False
    return len(demand.bids) <= _MOST_BIDS and (types + labels) * labels**2 <= _MOST_STEPS


def _search(problem: Problem, state: PricingState, budget: Budget) -> Slices:
    demand, grid, in_logs = problem.demand, problem.grid, problem.language.multiplies
    types, labels = len(demand.labels), len(demand.places)
    if in_logs:
        logs = np.log(demand.bids)  # Rounding them up can only raise the optimum.
        demand = demand._replace(bids=logs + 2 * EPSILON * np.abs(logs))
    elif grid:
        demand = demand._replace(bids=demand.bids * (1 + grid.grace))
    terms = np.zeros((3, types + labels))
    terms[LOW, :types], terms[HIGH, :types] = -np.inf, np.inf
    terms[:SLOPE, types:] = _range_of_logs(demand) if in_logs else _range_of_addends(demand)
    program = program_for(np.diff(demand.starts), labels)
    arrays = *demand, *program  # Numba is slow to take named tuples.
    all_buyers = demand.buyers[demand.starts[:-1]].repeat(demand.labels.shape[1])
    traffic = np.bincount(demand.labels.ravel(), all_buyers)

    def expand(node: _Node) -> tuple[float, list[_Node]]:
        terms, basis = node.terms, np.empty_like(node.basis)
        bound, earned, term, below, steps = solve_node(
            arrays, in_logs, terms, node.basis, basis, cutoff(state)
        )
        entries = program.tableau.size * (steps + labels / 4)
        budget.spend(_WORK_PER_NODE + _WORK_PER_ENTRY * entries + _WORK_PER_BID * len(demand.bids))
        above = math.nextafter(below, math.inf)
        if grid and bound > cutoff(state):  # Cut between two powers, if those are more to blame.
            powers = problem.on_grid(program.position[types:])
            losses = traffic * (program.position[types:] - powers * (1 + 8 * EPSILON)).clip(0)
            if losses.sum() > max(bound - earned, 1e-11 * bound):
                label = int(losses.argmax())
                term, below = types + label, powers[label] * (1 + 4 * EPSILON)
                above = powers[label] * grid.ratio * (1 - 4 * EPSILON)
            earned -= losses.sum()
            budget.spend(_WORK_PER_NODE)
        if earned > cutoff(state):
            found = _multipliers(demand, program, in_logs)
            if grid:  # The bids' grace lets a multiplier that should be 0 be about 1e-12.
                without_dust = found * (found > 10 * grid.grace * found.max())
                problem.offer_multipliers(state, without_dust, budget)
            if earned > cutoff(state):
                problem.offer_multipliers(state, found, budget)
        if term < 0:
            return bound, []
        upper = terms.copy()
        terms[HIGH, term], upper[LOW, term] = below, above
        return bound, [_Node(upper, basis), _Node(terms, basis)]

    root = _Node(terms, types + np.arange(labels))
    yield from branch_and_bound(root, expand, terms.nbytes, state, budget)


def _range_of_addends(demand: Demand) -> Floats:
    """A multiplier above all its label's bids sells nothing."""
    ends = np.zeros((2, len(demand.places)))
    np.maximum.at(ends[HIGH], demand.labels, demand.bids[demand.starts[1:] - 1, None])
    return ends


def _range_of_logs(demand: Demand) -> Floats:
    """Some optimum solves a system of tight bids. Cramer's rule and Hadamard's bound confine it."""
    labels, features = len(demand.places), demand.labels.shape[1]
    pinned = [*idle_strides(demand.labels, range(labels - 1, -1, -1))]
    rank = labels - len(pinned)
    # The first is for rows of so many ones, and the second for any matrix of zeros and ones.
    minor = min(features ** ((rank - 1) / 2), rank ** (rank / 2) / 2 ** (rank - 1))
    ends = np.outer([-1, 1], np.full(labels, rank * minor * (1 + np.abs(demand.bids).max())))
    ends[:, pinned] = 0
    return ends


def _multipliers(demand: Demand, program: Program, in_logs: bool) -> Floats:
    reserves, multipliers = np.split(program.position.copy(), [len(demand.labels)])
    if not in_logs:
        return multipliers
    # The program's own may be far out. These are the least that give the reserves which earn.
    lowest, highest = demand.bids[demand.starts[:-1]], demand.bids[demand.starts[1:] - 1]
    earns = (reserves > lowest - _FAR_BELOW) & (reserves <= highest)
    system = np.zeros((earns.sum(), len(multipliers)))
    np.put_along_axis(system, demand.labels[earns], 1, axis=1)
    logs = np.linalg.lstsq(system, reserves[earns])[0]
    logs -= (system @ logs - reserves[earns]).max(initial=0) / demand.labels.shape[1]
    multipliers[:] = np.exp(logs.clip(-FLOAT_RANGE, FLOAT_RANGE))
    return multipliers


SPATIAL = Method("spatial", Role.SEARCH, Problem, _search, _supports, likely_up_to(_LIKELY_TYPES))
