"""The pair bound: every row is held against every other, which stops all drift.

Each cell's revenue is split among the pairs of rows that it belongs to, and a part that it keeps.
For any split, the pairs' optima and the best of what the cells keep add up to a bound.

It is worked out on a lattice of reserves that passes through the incumbent's. Bids are rounded up
to it, which can only raise the optimum, and by the vertex lemma some optimum then lies on it.
"""

import numpy as np

from exact.bounds.pairs.trading import BLOCK, Links, Split, pair_optima, settle, update_pairs
from exact.core.cells import Cells, by_richness, owners, respond, summits, work_of_a_pass
from exact.core.revenues import rounded_up, tabulate_revenues
from mrpop.arrays import Floats, Ints
from mrpop.runtime.budget import Budget
from mrpop.runtime.threads import in_parallel, thread_count

MAX_FLOATS = 30_000_000  # given to links: 240 MB
_MAX_LINKS = MAX_FLOATS // (8 * BLOCK)
_LINKS_PER_TASK = 2000
_WORK_TO_LINK, _WORK_PER_CALL = 5e-7, 4e-5
_WORK_PER_STATE, _WORK_PER_PAIR_OF_STATES = 7.5e-9, 7.5e-11
_WORTH_THREADS = 100_000  # links times states


class Lattice:
    """On the richest rows that fit; the other rows' cells count at their peaks.

    `pair_rows` has each pair's two rows. `spread` is how far, in logarithms, the cells' own best
    prices usually are from the incumbent's.
    """

    def __init__(self, cells: Cells, rows: Ints, budget: Budget) -> None:
        self._cells, self._rows, self._budget = cells, rows, budget
        self.links, self._linked, self.pair_rows = _link(cells)
        self._phases = _phases(self.pair_rows)
        budget.spend(10 * work_of_a_pass(cells) + _WORK_TO_LINK * len(self.links.cells))
        reserves = rows[cells.row] + respond(cells, rows)[1][cells.column]
        misfits = ((cells.level[summits(cells)] - reserves) * cells.step)[self._linked]
        weights = np.sqrt(cells.peak[self._linked])
        self.spread = float(np.sqrt((weights * misfits**2).sum() / (weights.sum() or 1)))
        self.states, self.stride = 1, 1
        self._revenues = np.zeros((len(self._linked), 1))
        self.split = Split(self._revenues, np.zeros((len(self.links.cells), 2, 1)))

    def lay(self, states: int, stride: int) -> None:
        """Use so many states, `stride` levels apart. Each takes the old split above it."""
        above = self.states // 2 - (states // 2 - np.arange(states)) * stride // self.stride
        gave = self.split.gave.take(above.clip(0, self.states - 1), axis=2)
        self.states, self.stride = states, stride
        self.links.allowed[:] = 0, 2 * states - 2
        self._revenues = _states_table(
            rounded_up(self._cells, self._rows, stride), self._linked, states
        )
        self.split = Split(np.empty_like(self._revenues), gave)
        settle(self.links, self.split, self._revenues)

    def sweep(self) -> None:
        if len(self.links.cells) * self.states < _WORTH_THREADS:
            self._update(np.arange(len(self.pair_rows)))
            return
        for phase in self._phases:
            in_parallel(self._update, phase)

    def _scratch(self) -> tuple[Floats, Floats]:
        states, longest = self._revenues.shape[1], np.diff(self.links.starts).max()
        return np.empty((longest, 2 * states)), np.full((5, 3 * states + BLOCK), -np.inf)

    def _update(self, pairs: Ints) -> None:
        links = int(np.diff(self.links.starts)[pairs].sum())
        tasks = 1 + links // _LINKS_PER_TASK
        scratch = self._scratch()
        for task in np.array_split(pairs, tasks):
            if not self._budget.expired:
                update_pairs(self.links, self.split, task, *scratch)
                self._spend(3 * links / tasks)

    def _spend(self, correlations: float) -> None:
        each = self.states * (_WORK_PER_STATE + _WORK_PER_PAIR_OF_STATES * self.states)
        self._budget.spend(_WORK_PER_CALL + correlations * each)

    def certain_bound(self) -> float:
        """From the split as it stands, raised by the most that rounding can have taken."""
        links, split, peaks = self.links, self.split, self._cells.peak
        size = settle(links, split, self._revenues) + self._revenues.max(axis=1).sum() + peaks.sum()
        self._spend(len(links.cells))
        tasks = np.array_split(np.arange(len(links.starts) - 1), 2 * thread_count())
        optima = in_parallel(
            lambda pairs: pair_optima(links, split, pairs, *self._scratch()), tasks
        )
        total = sum(optima) + split.kept.max(axis=1).sum() + np.delete(peaks, self._linked).sum()
        return float(total + (2.0**-51 * len(links.cells) + 1e-12) * size)


def _link(cells: Cells) -> tuple[Links, Ints, Ints]:
    """The links of pairs that share several columns, the cells they use, and the pairs' rows."""
    rank = by_richness(cells.row, cells.peak)
    order = np.lexsort((rank, cells.column))
    richer = np.arange(len(order)) - cells.column_starts[cells.column[order]]  # in its column
    rows = np.bincount(rank[order], richer).cumsum().searchsorted(_MAX_LINKS, "right")
    counts = np.where(rank[order] < rows, richer, 0)
    later = np.repeat(np.arange(len(order)), counts)
    earlier = later - 1 - (np.arange(len(later)) - np.repeat(counts.cumsum() - counts, counts))
    ends = order[np.c_[earlier, later]]
    keys = rank[ends[:, 0]] * cells.rows + rank[ends[:, 1]]
    _, pair, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    useful = np.flatnonzero(sizes[pair] > 1)
    ends, sizes = ends[useful[np.argsort(keys[useful], kind="stable")]], sizes[sizes > 1]
    starts, weights = np.r_[0, sizes.cumsum()], cells.peak[ends].min(axis=1)
    totals = np.bincount(np.repeat(np.arange(len(sizes)), sizes), weights).repeat(sizes)
    linked, numbers = np.unique(ends, return_inverse=True)
    allowed = np.zeros((len(sizes), 2), np.int64)
    links = Links(starts, numbers.reshape(-1, 2), weights / totals, allowed)
    return links, linked, cells.row[ends[starts[:-1]]]


def _phases(pair_rows: Ints) -> list[list[Ints]]:
    """A tournament of groups of rows, so that the tasks of one phase share no cell."""
    count = 2 * thread_count()
    groups = np.sort(pair_rows % count, axis=1)

    def between(one: int, other: int) -> Ints:
        return np.flatnonzero((groups == sorted((one, other))).all(axis=1))

    phases = [[between(group, group) for group in range(count)]]
    for turn in range(count - 1):
        seats = [count - 1, *np.roll(np.arange(count - 1), turn).tolist()]
        phases.append([between(seats[k], seats[-1 - k]) for k in range(count // 2)])
    return phases


def _states_table(lattice: Cells, chosen: Ints, states: int) -> Floats:
    """Revenue at the levels around 0. An outer state has the best of all beyond it."""
    table = tabulate_revenues(lattice, chosen, np.full(len(chosen), -(states // 2)), states)
    atoms = np.flatnonzero(np.isin(owners(lattice), chosen))
    state = (lattice.level[atoms] + states // 2).clip(0, states - 1)
    line = chosen.searchsorted(owners(lattice)[atoms])
    np.maximum.at(table, (line, state), lattice.price[atoms] * lattice.buyers[atoms])
    return table
