"""Growing the tree of one lemma, a batch of boxes at a time, with the checker's own bounds.

The rows are *opened* in order. A box is a leaf if what its open rows can earn there, plus the lemma
on the others, is no more than the target. Otherwise it is split, or it opens another row.
"""

from collections import defaultdict
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from exact.certificates.checker import (
    MAX_DEPTH,
    MAX_LEVEL,
    SPLIT,
    UNLINKED,
    PartTable,
    SortedPairs,
    earned_if_tight,
    root_box,
    split_boxes,
)
from exact.certificates.subtables import HEADROOM
from mrpop.arrays import Flags, Floats, Ints
from mrpop.runtime.budget import Budget

_BATCH, _BATCH_ENTRIES = 4000, 1_000_000
_STRIDE = 0.7  # into a range with no end, in natural logarithms
_FINE_STEP = 0.02  # On a finer scale, ranges are cut at links.
_COARSE_PATIENCE, _FINE_PATIENCE = 0.1, 3.0
_WORK_PER_BATCH, _WORK_PER_ENTRY = 1.3e-4, 4.5e-8
_MOST_LINKS = 5_000_000


class OutOfReach(Exception):
    """The proof would be beyond the limits of the format, or of any patience."""


class _Nodes(NamedTuple):
    numbers: Ints
    depths: Ints
    boxes: Floats

    def select(self, chosen: Flags | slice) -> "_Nodes":
        return _Nodes(self.numbers[chosen], self.depths[chosen], self.boxes[chosen])


def links_of(table: PartTable) -> SortedPairs | None:
    """Where rows a and b can be tight in one column, d levels apart: the pairs (a·rows + b, d).

    A coarse scale has links nearly everywhere, so it gets none.
    """
    if table.prices.step > _FINE_STEP:
        return None
    if (np.bincount(table.column) ** 2).sum() > _MOST_LINKS:
        raise OutOfReach
    # A link before all others and one after, so that any place has one on each side
    pairs, distances = [np.array([-1, table.rows**2])], [np.zeros(2)]
    for bids in np.split(np.arange(len(table.row)), np.flatnonzero(np.diff(table.column)) + 1):
        row, level = table.row[bids], table.level[bids]
        pairs.append((row[:, None] * table.rows + row).ravel())
        distances.append((level[:, None] - level).ravel())
    return SortedPairs(np.concatenate(pairs), np.concatenate(distances))


class Tree:
    """A proof that `rows` earn at most about `target`, given `bounds[k]` on the last k of them."""

    def __init__(
        self,
        table: PartTable,
        links: SortedPairs | None,
        rows: Ints,
        bounds: list[float],
        target: float,
    ) -> None:
        self._table, self._links, self._rows, self._bounds = table, links, rows, bounds
        self._target, self._highest, self.size = target, 0.0, 1
        self._batch = 1 + min(_BATCH, _BATCH_ENTRIES // max(table.rows**2, len(table.level)))
        self._root = root_box(table)
        self._waiting = defaultdict[int, list[_Nodes]](list)  # by the number of open rows
        self._waiting[1].append(_Nodes(np.zeros(1, np.int64), np.zeros(1, np.int64), self._root))
        self._leaves: list[tuple[Ints, int]] = []
        self._splits = [np.zeros((4, 0), np.int64)]  # node, a, b and cut, in the order made

    @property
    def is_done(self) -> bool:
        return not self._waiting

    def grow(self, budget: Budget) -> None:
        opened, nodes = self._next_batch()
        table, rows, cited = self._table, self._rows[:opened], len(self._rows) - opened
        entries = len(nodes.numbers) * (opened**2 * len(table.level) / table.rows + table.rows**2)
        budget.spend(_WORK_PER_BATCH * (4 + opened**2) + _WORK_PER_ENTRY * entries)
        urgency = np.ones((len(nodes.numbers), opened**2))
        if not cited and self._links is not None:
            nodes, urgency = self._without_unlinked(nodes)
        earned = earned_if_tight(table, rows, nodes.boxes)
        best = table.best_in_each_column(earned)
        most = best.sum(axis=1) + self._bounds[cited]
        is_open = most > self._target
        doubts = np.zeros((len(most), opened**2))
        doubts[is_open] = self._doubts(rows, nodes.boxes[is_open], earned[is_open], best[is_open])
        if not cited:  # With no doubt, the bound is a revenue, and the target was too low.
            self._target = most[~doubts.any(axis=1)].max(initial=self._target)
            is_open = most > self._target
        self._leaves.append((nodes.numbers[~is_open], cited))
        self._highest = most[~is_open].max(initial=self._highest)
        if cited:
            patience = _COARSE_PATIENCE if self._links is None else _FINE_PATIENCE
            stake = patience * max(0.0, self._bounds[cited] - self._bounds[cited - 1])
            opens = is_open & (doubts.sum(axis=1) <= stake)
            self._add(opened + 1, nodes.select(opens))
            is_open &= ~opens
        a, b = np.divmod((doubts * urgency)[is_open].argmax(axis=1), opened)
        self._add(opened, self._split(nodes.select(is_open), rows[a], rows[b]))

    def lemma(self) -> dict[str, Any]:
        """The finished tree, layer by layer."""
        kinds, split_at = np.full(self.size, SPLIT), np.full(self.size, -1)
        for numbers, kind in self._leaves:
            kinds[numbers] = kind
        splits = np.concatenate(self._splits, axis=1)
        split_at[splits[0]] = np.arange(splits.shape[1])
        layers = [np.zeros(1, np.int64)]
        while len(made := split_at[layers[-1]]):
            layers.append((2 * made[made >= 0, None] + [1, 2]).ravel())
        order = np.concatenate(layers)
        _, a, b, cuts = splits[:, split_at[order][kinds[order] == SPLIT]]
        bound = float(self._highest * (1 + self._table.error + HEADROOM))
        rows = np.sort(self._rows)
        return {"rows": rows, "bound": bound, "nodes": kinds[order], "a": a, "b": b, "cuts": cuts}

    def _next_batch(self) -> tuple[int, _Nodes]:
        """The deepest full batch, to save memory; or else the shallowest, to fill the others."""
        waiting = self._waiting
        full = [k for k in waiting if sum(len(n.numbers) for n in waiting[k]) >= self._batch // 2]
        opened = max(full) if full else min(waiting)
        taken = [waiting[opened].pop()]
        while waiting[opened] and sum(len(nodes.numbers) for nodes in taken) < self._batch:
            taken.insert(0, waiting[opened].pop())
        if not waiting[opened]:
            del waiting[opened]
        nodes = _Nodes(*map(np.concatenate, zip(*taken, strict=True)))
        self._add(opened, nodes.select(slice(-self._batch)))
        return opened, nodes.select(slice(-self._batch, None))

    def _add(self, opened: int, nodes: _Nodes) -> None:
        if len(nodes.numbers):
            self._waiting[opened].append(nodes)

    def _without_unlinked(self, nodes: _Nodes) -> tuple[_Nodes, Floats]:
        """The boxes that may hold a vertex. A pair with few links there is soonest rid of them."""
        assert self._links is not None
        rows, count_below = self._rows, self._links.count_below
        boxes = np.concatenate([self._root, nodes.boxes])
        links = np.ones((len(boxes), len(rows), len(rows)))
        for (i, a), (k, b) in combinations(enumerate(rows), 2):
            pair, low, high = a * self._table.rows + b, -boxes[:, b, a], boxes[:, a, b]
            links[:, i, k] = links[:, k, i] = count_below(pair, high + 1) - count_below(pair, low)
        joined = np.linalg.matrix_power(links.clip(max=1), len(rows)) > 0
        is_linked = (joined[1:] == joined[0]).all(axis=(1, 2))
        self._leaves.append((nodes.numbers[~is_linked], UNLINKED))
        counts = links[1:][is_linked].reshape(-1, len(rows) ** 2)
        return nodes.select(is_linked), 1 / np.where(counts > 0, counts, 1e6)

    def _doubts(self, rows: Ints, boxes: Floats, earned: Floats, best: Floats) -> Floats:
        """For each pair of rows, about how much of a box's bound is owed to the pair's range."""
        table, each, count = self._table, np.arange(len(boxes))[:, None, None], len(rows)
        candidates = (earned == best[:, table.column]) * np.arange(len(table.level))
        tight = table.best_in_each_column(candidates)[:, :, None]
        own, level = table.row[tight], table.level[tight]
        low, high = level - boxes[each, own, rows], level + boxes[each, rows, own]
        most = table.most_earned(table.column[tight] * table.rows + rows, low, high)
        doubts = most * np.minimum((high - low) * table.prices.step, 3) * (best > 0)[:, :, None]
        place = np.zeros(table.rows, np.int64)
        place[rows] = np.arange(count)
        a, b = np.minimum(place[own], place[rows]), np.maximum(place[own], place[rows])
        pairs = ((each * count + a) * count + b).ravel()
        sums = np.bincount(pairs, doubts.ravel(), len(boxes) * count**2)
        return sums.astype(float).reshape(-1, count**2)

    def _split(self, nodes: _Nodes, a: Ints, b: Ints) -> _Nodes:
        each = np.arange(len(a))
        cuts = self._cuts(a, b, -nodes.boxes[each, b, a], nodes.boxes[each, a, b])
        if (nodes.depths >= MAX_DEPTH).any() or (abs(cuts) > MAX_LEVEL).any():
            raise OutOfReach
        self._splits.append(np.stack([nodes.numbers, a, b, cuts.astype(np.int64)]))
        self.size += 2 * len(a)
        numbers = np.arange(self.size - 2 * len(a), self.size)
        halves = split_boxes(nodes.boxes, a, b, cuts)
        return _Nodes(numbers, np.repeat(nodes.depths + 1, 2), halves)

    def _cuts(self, a: Ints, b: Ints, low: Floats, high: Floats) -> Floats:
        """The middle of each range; or beside the link nearest to that, so as to set it apart."""
        stride = max(1, round(_STRIDE / self._table.prices.step))
        start, end = np.where(low > -np.inf, low, 0), np.where(high < np.inf, high, 0)
        middle: Floats = np.select(
            [high - low < np.inf, low > -np.inf, high < np.inf],
            [(start + end) // 2, start + np.maximum(stride, start), end - np.maximum(stride, -end)],
        )
        if self._links is None:
            return middle
        pair = a * self._table.rows + b
        above = self._links.count_below(pair, middle)
        neighbours = np.stack([above - 1, above])
        near = self._links.seconds[neighbours]
        is_inside = (self._links.firsts[neighbours] == pair) & (low <= near) & (near <= high)
        nearest = np.where(is_inside, abs(near - middle), np.inf).argmin(axis=0)
        link = near[nearest, np.arange(len(pair))]
        return np.where(is_inside.any(axis=0), link - (high - link < link - low), middle)
