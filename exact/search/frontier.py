"""Branch and bound on all threads: short depth-first dives from the most promising open nodes."""

import heapq
import itertools
import threading
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from exact.outcome import Outcome
from mrpop.arrays import Floats, Ints
from mrpop.runtime.budget import Budget
from mrpop.runtime.compiled import inlined
from mrpop.runtime.threads import in_parallel, thread_count

# Nodes within this share of the incumbent are pruned: without it, rounding would keep ties open.
TOLERANCE = 1e-12

# A full dive takes about a tenth of a second. While few nodes are open, dives are cut short, so
# that every thread soon has work; the first is long enough to finish what is not worth sharing.
_FIRST_EFFORT, _SHORT_EFFORT = 0.15, 0.01
_NODES_PER_THREAD = 4
_MAX_OPEN_BYTES, _NODE_BYTES = 10**9, 250


class Incumbent(NamedTuple):
    """The revenue for a dive to beat, in an array of one, and the rows that earn it."""

    revenue: Floats
    rows: Ints

    @classmethod
    def allocate(cls, rows: int) -> "Incumbent":
        return cls(np.zeros(1), np.zeros(rows, np.int64))


@inlined
def floor_of(found: Incumbent) -> float:
    """A node must promise more than this to stay open."""
    return found.revenue[0] * (1 + TOLERANCE)  # type: ignore[no-any-return]


class Diver(NamedTuple):
    """One thread's workspace.

    `dive(node, effort)` improves `found` and returns how many nodes it left on its stack, and
    `waiting(count)` lists those with their bounds.
    """

    found: Incumbent
    dive: Callable[[Ints, float], int]
    waiting: Callable[[int], Iterable[tuple[float, Ints]]]


def explore(
    root: Ints, outcome: Outcome, diver: Callable[[int], Diver], budget: Budget, slack: float = 0.0
) -> Outcome:
    """Improve `outcome` in place, until its bound is within `slack` or the budget runs out."""
    return explore_all([(outcome.bound, root)], outcome, diver, budget, slack)


def explore_all(
    roots: Iterable[tuple[float, Ints]],
    outcome: Outcome,
    diver: Callable[[int], Diver],
    budget: Budget,
    slack: float = 0.0,
) -> Outcome:
    """The same from several roots, each with its bound, that together hold all that is left."""
    frontier = _Frontier(roots, outcome, budget, slack)
    frontier.work(diver(0), once=True)
    if not frontier.is_empty:
        in_parallel(lambda thread: frontier.work(diver(thread)), range(thread_count()))
    outcome.finished = frontier.is_empty
    frontier.tighten()
    return outcome


class _Frontier:
    def __init__(
        self, roots: Iterable[tuple[float, Ints]], outcome: Outcome, budget: Budget, slack: float
    ) -> None:
        self._outcome, self._budget, self._slack = outcome, budget, slack
        self._plenty = _NODES_PER_THREAD * thread_count()
        self._tickets = itertools.count()
        self._open = sorted((-bound, next(self._tickets), root) for bound, root in roots)
        self._overflow: list[tuple[float, int, Ints]] = []
        self._diving: dict[int, float] = {}
        self._changed = threading.Condition()

    @property
    def is_empty(self) -> bool:
        return not (self._open or self._overflow)

    def work(self, diver: Diver, once: bool = False) -> None:
        found, outcome = diver.found, self._outcome
        while taken := self._take():
            ticket, node = taken
            found.rows[:] = outcome.rows
            found.revenue[0] = to_beat = outcome.revenue + self._slack
            effort = 1.0 if len(self._open) >= self._plenty else _SHORT_EFFORT
            left = diver.dive(node, _FIRST_EFFORT if once else effort)
            with self._changed:
                if found.revenue[0] > max(to_beat, outcome.revenue + self._slack):
                    outcome.revenue = float(found.revenue[0]) - self._slack
                    outcome.rows = found.rows.copy()
                parent = self._diving.pop(ticket)
                for bound, child in diver.waiting(left) if left else ():
                    self._add(min(bound, parent), child)
                self.tighten()
                self._changed.notify_all()
            if once:
                return

    def _add(self, bound: float, node: Ints) -> None:
        if len(self._open) * (node.nbytes + _NODE_BYTES) < _MAX_OPEN_BYTES:
            heapq.heappush(self._open, (-bound, next(self._tickets), node))
        else:  # Go on depth first, which needs no more memory.
            self._overflow.append((-bound, next(self._tickets), node))

    def tighten(self) -> None:
        top = [-bound for bound, _, _ in self._open[:1] + self._overflow]
        still_possible = max([self._outcome.revenue + self._slack, *top, *self._diving.values()])
        self._outcome.bound = max(self._outcome.revenue, min(self._outcome.bound, still_possible))

    def _take(self) -> tuple[int, Ints] | None:
        with self._changed:
            while not self._budget.expired:
                floor = (self._outcome.revenue + self._slack) * (1 + TOLERANCE)
                if self._open and -self._open[0][0] <= floor:
                    self._open.clear()
                if self._open or self._overflow:
                    stack = self._overflow
                    bound, ticket, node = stack.pop() if stack else heapq.heappop(self._open)
                    self._diving[ticket] = -bound
                    return ticket, node
                if not self._diving:
                    break
                self._changed.wait(0.05)
        return None
