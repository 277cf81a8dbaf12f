"""Branch and bound on all threads: short depth-first dives from the most promising open nodes."""

import heapq
import itertools
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mrpop.arrays import Floats, Ints
from mrpop.clock import Clock
from mrpop.compiled import in_parallel, inlined, thread_count

# Nodes within this share of the incumbent are pruned: without it, rounding would keep ties open.
TOLERANCE = 1e-12

# A full dive takes some tens of milliseconds. While few nodes are open, dives are cut short, so
# that every thread soon has work.
_SHORT_EFFORT = 0.01
_NODES_PER_THREAD = 4


@dataclass
class Outcome:
    """The best rows found, their revenue, and a bound. Both hold up to the tolerance."""

    rows: Ints
    revenue: float
    bound: float
    finished: bool = False


class Findings(NamedTuple):
    """What a dive leaves: its incumbent, and the nodes it did not get to, with their bounds."""

    revenue: Floats  # one entry; on the way in, this and `rows` are the incumbent to beat
    rows: Ints
    nodes: Ints
    bounds: Floats

    @classmethod
    def allocate(cls, rows: int, capacity: int, width: int) -> "Findings":
        nodes = np.empty((capacity, width), np.int64)
        return cls(np.zeros(1), np.zeros(rows, np.int64), nodes, np.empty(capacity))


@inlined
def floor_of(findings: Findings) -> float:
    """A node must promise more than this to stay open."""
    return findings.revenue[0] * (1 + TOLERANCE)  # type: ignore[no-any-return]


class Diver(NamedTuple):
    """One thread's workspace. `dive(node, effort)` returns how many nodes it left open."""

    findings: Findings
    dive: Callable[[Ints, float], int]


def explore(
    root: Ints, outcome: Outcome, diver: Callable[[int], Diver], clock: Clock, slack: float = 0.0
) -> Outcome:
    """Improve `outcome` in place, until its bound is within `slack` or the clock runs out."""
    frontier = _Frontier(root, outcome, clock, slack)
    frontier.work(diver(0), once=True)
    if frontier.open:
        in_parallel(lambda thread: frontier.work(diver(thread)), range(thread_count()))
    outcome.finished = not frontier.open
    frontier.tighten()
    return outcome


class _Frontier:
    def __init__(self, root: Ints, outcome: Outcome, clock: Clock, slack: float) -> None:
        self._outcome, self._clock, self._slack = outcome, clock, slack
        self._plenty = _NODES_PER_THREAD * thread_count()
        self._tickets = itertools.count()
        self.open = [(-outcome.bound, next(self._tickets), root)]
        self._diving: dict[int, float] = {}
        self._changed = threading.Condition()

    def work(self, diver: Diver, once: bool = False) -> None:
        findings, outcome = diver.findings, self._outcome
        while taken := self._take():
            ticket, node = taken
            findings.rows[:] = outcome.rows
            findings.revenue[0] = to_beat = outcome.revenue + self._slack
            left = diver.dive(node, 1.0 if len(self.open) >= self._plenty else _SHORT_EFFORT)
            with self._changed:
                if findings.revenue[0] > max(to_beat, outcome.revenue + self._slack):
                    outcome.revenue = float(findings.revenue[0]) - self._slack
                    outcome.rows = findings.rows.copy()
                nodes, bounds = findings.nodes[:left].copy(), findings.bounds[:left].tolist()
                parent = self._diving.pop(ticket)
                for child, bound in zip(nodes, bounds, strict=True):
                    heapq.heappush(self.open, (-min(bound, parent), next(self._tickets), child))
                self.tighten()
                self._changed.notify_all()
            if once:
                return

    def tighten(self) -> None:
        top = [-bound for bound, _, _ in self.open[:1]]
        still_possible = max([self._outcome.revenue + self._slack, *top, *self._diving.values()])
        self._outcome.bound = max(self._outcome.revenue, min(self._outcome.bound, still_possible))

    def _take(self) -> tuple[int, Ints] | None:
        with self._changed:
            while not self._clock.expired:
                floor = (self._outcome.revenue + self._slack) * (1 + TOLERANCE)
                if self.open and -self.open[0][0] <= floor:
                    self.open.clear()
                if self.open:
                    bound, ticket, node = heapq.heappop(self.open)
                    self._diving[ticket] = -bound
                    return ticket, node
                if not self._diving:
                    break
                self._changed.wait(0.05)
        return None
