"""Branch and bound on all threads: short depth-first dives from the most promising open nodes."""

import heapq
import itertools
import threading
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from exact.core.method import Slices, pause_if_due
from exact.core.state import TableState
from exact.core.tolerances import PRUNING
from mrpop.arrays import Floats, Ints
from mrpop.runtime.budget import Budget
from mrpop.runtime.compiled import inlined
from mrpop.runtime.threads import in_parallel, thread_count

# The work of a dive. While few nodes are open, dives are cut short, so that every thread soon has
# work; the first is long enough to finish what is not worth sharing.
_FULL_DIVE, _FIRST_DIVE, _SHORT_DIVE = 0.1, 0.015, 0.001
_WORK_PER_DIVE, _WORK_PER_NODE = 4e-5, 3e-6  # in Python
_NODES_PER_THREAD = 4
_MAX_OPEN_BYTES, _NODE_BYTES = 10**9, 250

Node = tuple[float, Ints]  # a bound, and what the search needs to go on from there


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
    return found.revenue[0] * (1 + PRUNING)  # type: ignore[no-any-return]


class Diver(NamedTuple):
    """One thread's workspace.

    `dive(node, work)` improves `found`, and returns how many nodes it left on its stack and the
    work that it did. `waiting(count)` lists those nodes. `restore` copies the rows that it found,
    in the order and at the levels of the table.
    """

    found: Incumbent
    dive: Callable[[Ints, float], tuple[int, float]]
    waiting: Callable[[int], Iterable[Node]]
    restore: Callable[[Ints], Ints] = np.copy


def explore(
    roots: Iterable[Node],
    state: TableState,
    diver: Callable[[int], Diver],
    budget: Budget,
    on_bound: Callable[[float], None] = lambda _: None,
    slack: float = 0.0,
) -> Slices:
    """Offer the state better rows, until none below the roots earns over `slack` more.

    After each dive, `on_bound` is told the most that those rows may still earn.
    """
    frontier = _Frontier(roots, state, budget, on_bound, slack)
    frontier.work(diver(0), once=True)
    while not frontier.is_empty:
        yield from pause_if_due(budget)
        in_parallel(lambda thread: frontier.work(diver(thread)), range(thread_count()))
    frontier.tell_bound()


class _Frontier:
    def __init__(
        self,
        roots: Iterable[Node],
        state: TableState,
        budget: Budget,
        on_bound: Callable[[float], None],
        slack: float,
    ) -> None:
        self._state, self._budget, self._on_bound, self._slack = state, budget, on_bound, slack
        self._plenty = _NODES_PER_THREAD * thread_count()
        self._tickets = itertools.count()
        self._open = sorted((-bound, next(self._tickets), root) for bound, root in roots)
        self._overflow: list[tuple[float, int, Ints]] = []
        self._diving: dict[int, float] = {}
        self._changed, self._has_failed = threading.Condition(), False

    @property
    def is_empty(self) -> bool:
        return not (self._open or self._overflow)

    def work(self, diver: Diver, once: bool = False) -> None:
        try:
            while taken := self._take():
                usual = _FULL_DIVE if len(self._open) >= self._plenty else _SHORT_DIVE
                self._dive(diver, *taken, _FIRST_DIVE if once else usual)
                if once:
                    return
        except BaseException:
            with self._changed:  # The other threads must not wait for this dive.
                self._has_failed = True
                self._changed.notify_all()
            raise

    def tell_bound(self) -> None:
        top = [-bound for bound, _, _ in self._open[:1] + self._overflow]
        self._on_bound(max([self._state.revenue + self._slack, *top, *self._diving.values()]))

    def _dive(self, diver: Diver, ticket: int, node: Ints, allowed: float) -> None:
        found, state = diver.found, self._state
        found.rows[:] = state.incumbent
        found.revenue[0] = to_beat = state.revenue + self._slack
        left, work = diver.dive(node, min(allowed, self._budget.remaining))
        with self._changed:
            self._budget.spend(work + _WORK_PER_DIVE + _WORK_PER_NODE * left)
            if found.revenue[0] > to_beat:
                state.offer(float(found.revenue[0]) - self._slack, diver.restore(found.rows))
            parent = self._diving.pop(ticket)
            for bound, child in diver.waiting(left) if left else ():
                self._add(min(bound, parent), child)
            self.tell_bound()
            self._changed.notify_all()

    def _add(self, bound: float, node: Ints) -> None:
        if len(self._open) * (node.nbytes + _NODE_BYTES) < _MAX_OPEN_BYTES:
            heapq.heappush(self._open, (-bound, next(self._tickets), node))
        else:  # Go on depth first, which needs no more memory.
            self._overflow.append((-bound, next(self._tickets), node))

    def _take(self) -> tuple[int, Ints] | None:
        with self._changed:
            while not (self._budget.expired or self._has_failed):
                floor = (self._state.revenue + self._slack) * (1 + PRUNING)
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
