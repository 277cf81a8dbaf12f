"""Between the heuristics' multipliers and the exact solvers' levels."""

from dataclasses import replace

import numpy as np
import polars as pl

from exact.cells import Cells, climb, owners, respond, transpose
from exact.scale import Scale
from heuristics.best import anneal_from, improve
from heuristics.finish import no_worse_than, pooled_multiplier, split, to_pricing, with_defaults
from heuristics.layout import lay_out
from heuristics.paper import run_paper
from heuristics.starts import given_start
from mrpop import InputError, Instance, Pricing
from mrpop.arrays import Floats, Ints
from mrpop.runtime.budget import Budget

_ROUNDINGS = 4
_FIT_SHARE, _FURTHER_SHARE, _FURTHER_SECONDS = 0.7, 0.05, 1.5
_FLOAT_RANGE = 690  # in natural logarithms, either way from 1


class Heuristics:
    """The best pricing that is known without a proof: the user's start, or the heuristics'."""

    def __init__(self, instance: Instance, start: Pricing | None, is_fitted: bool = False) -> None:
        self.instance, self.pricing, self._is_fitted = instance, start, is_fitted
        if start is not None:
            given_start(instance, start, "product")  # Refuses a start that does not fit.

    def run(self, budget: Budget) -> Pricing:
        """First just what `fit_best` does, so as to earn no less; then longer, from there."""
        if self._is_fitted and self.pricing is not None:
            return self.pricing
        instance, layout = self.instance, lay_out(self.instance, "product")
        starts = [run_paper(instance, layout, budget)[0]]
        with budget.share(_FIT_SHARE * budget.remaining) as stage:
            starts = [improve(instance, layout, starts, 0, stage, None)[0]]
        if self.pricing is not None:
            starts.append(given_start(instance, self.pricing, "product"))
        with budget.share(min(_FURTHER_SHARE * budget.remaining, _FURTHER_SECONDS)) as stage:
            multipliers = anneal_from(instance, layout, starts, 1, stage)
        found = to_pricing(instance, split(instance, multipliers))
        self.pricing = no_worse_than(self.pricing, instance, found)
        return self.pricing

    def rows(self, cells: Cells, budget: Budget) -> Ints:
        """Run them, and give the answer as levels."""
        known = filter(None, dict.fromkeys([self.pricing, self.run(budget)]))
        vectors = [pricing.vectors(self.instance)[1].clip(1e-300) for pricing in known]
        found = [rows_near(vector, cells, budget) for vector in vectors]
        return max(found, key=lambda rows: respond(cells, rows)[0])

    def rows_on_grid(self, cells: Cells, grid: Scale, budget: Budget) -> Ints:
        """The same for bids rounded down to the grid, on which best responses then stay."""
        rounded = Heuristics(grid.rounded(self.instance), self.pricing)
        return rounded.rows(cells, budget)


def annealed_rows(cells: Cells, budget: Budget) -> Ints:
    """The heuristics' answer for a connected table, such as one block of a search."""
    cell = owners(cells)
    is_top = np.arange(len(cell)) + 1 == cells.starts[cell + 1]
    weights = cells.buyers - np.where(is_top, 0, np.roll(cells.buyers, -1))
    codes = np.stack([cells.column[cell], cells.row[cell]]).astype(np.int32)
    labels = [pl.int_range(side.max() + 1, eager=True).cast(pl.String) for side in codes]
    instance = Instance(("column", "row"), tuple(labels), codes, cells.price, weights)
    layout = lay_out(instance, "product")
    with budget.share(budget.remaining, quiet=True) as stage:
        starts = [run_paper(instance, layout, stage)[0]]
        multipliers = improve(instance, layout, starts, 0, stage, None)[0]
    return rows_near(split(instance, multipliers)[1].clip(1e-300), cells, budget)


def rows_near(multipliers: Floats, cells: Cells, budget: Budget) -> Ints:
    """The rows' multipliers, rounded to levels and climbed until they are stable there."""
    flipped, climbed = transpose(cells), []
    for shift in np.arange(_ROUNDINGS if cells.step > 1e-6 else 1) / _ROUNDINGS:
        rows = np.floor(np.log(multipliers) / cells.step + shift + 1e-9).astype(np.int64)
        climbed.append(climb(cells, flipped, rows, budget))
        if budget.expired:
            break
    return max(climbed, key=lambda found: found[0])[1]


def pricing_at(instance: Instance, cells: Cells, scale: Scale, rows: Ints) -> Pricing:
    """The pricing with these rows, and every column at its best response."""
    columns = respond(cells, rows)[1]
    row_shifts, column_shifts = _centring(cells, scale, rows, columns)
    vectors = [scale.powers(columns + column_shifts), scale.powers(rows - row_shifts)]
    in_units = [vectors[0] * scale.unit, vectors[1]]
    pooled = [pooled_multiplier(instance, in_units, f, "product") for f in range(2)]
    levels = scale.levels(np.array(pooled) * [1, scale.unit])
    pricing = with_defaults(instance, vectors, scale.powers(levels).tolist(), "product")
    return replace(pricing, base=pricing.base * scale.unit)


def _centring(cells: Cells, scale: Scale, rows: Ints, columns: Ints) -> tuple[Ints, Ints]:
    """Levels to move from rows to columns, so that every multiplier fits in a float."""
    levels = np.concatenate([rows, -columns])
    ends = np.stack([cells.row, len(rows) + cells.column])
    shifts = np.full(len(levels), (rows[cells.row].min() + rows[cells.row].max()) // 2)

    def fit() -> bool:
        return bool(np.abs((levels - shifts)[ends]).max() * scale.step < _FLOAT_RANGE)

    if not fit():  # Parts that share no label can each be centred on their own.
        import networkx as nx

        for part in map(list, nx.connected_components(nx.from_edgelist(ends.T.tolist()))):
            shifts[part] = (levels[part].min() + levels[part].max()) // 2
    if not fit():
        raise InputError(
            "the best pricing needs multipliers beyond floating point; use `mrpop fit`"
        )
    return shifts[: len(rows)], shifts[len(rows) :]
