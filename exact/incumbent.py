"""Between the heuristics' multipliers and the exact solvers' levels."""

from dataclasses import replace

import numpy as np

from exact.cells import Cells, respond, transpose
from exact.scale import Scale
from heuristics.best import improve
from heuristics.finish import pooled_multiplier, split, with_defaults
from heuristics.layout import lay_out
from heuristics.paper import run_paper
from mrpop import InputError, Instance, Pricing
from mrpop.arrays import Floats, Ints
from mrpop.clock import Clock

_ROUNDINGS = 4
_HEURISTIC_SHARE = 0.1


def heuristic_rows(
    instance: Instance, cells: Cells, scale: Scale, clock: Clock, given: list[Floats]
) -> Ints:
    """The heuristics' best pricing, with the `given` multipliers among their starts."""
    layout = lay_out(instance, "product")
    starts = [run_paper(instance, layout, clock)[0], *(start.copy() for start in given)]
    with clock.share(_HEURISTIC_SHARE * clock.remaining) as stage:
        multipliers = improve(instance, layout, starts, 0, stage)[0]
    found = [rows_near(split(instance, m)[1], cells, scale, clock) for m in [multipliers, *given]]
    return max(found, key=lambda rows: respond(cells, rows)[0])


def rows_near(multipliers: Floats, cells: Cells, scale: Scale, clock: Clock) -> Ints:
    """The rows' multipliers, rounded to levels and climbed until they are stable there."""
    flipped = transpose(cells)
    best, most = np.zeros(cells.rows, np.int64), 0.0
    for shift in np.arange(_ROUNDINGS) / _ROUNDINGS:
        rows = np.floor(np.log(multipliers) / scale.step + shift + 1e-9).astype(np.int64)
        reached = 0.0
        while True:
            revenue, columns = respond(cells, rows)
            if revenue > most:
                best, most = rows, revenue
            if clock.expired:
                return best
            if revenue <= reached * (1 + 1e-9):
                break
            reached, rows = revenue, np.zeros(cells.rows, np.int64)
            responses = respond(flipped, columns)[1]
            rows[: len(responses)] = responses
    return best


def pricing_at(instance: Instance, cells: Cells, scale: Scale, rows: Ints) -> Pricing:
    """The pricing with these rows, and every column at its best response."""
    columns = respond(cells, rows)[1]
    middle = (rows[cells.row].min() + rows[cells.row].max()) // 2  # Keeps both sides in range.
    vectors = [scale.powers(columns + middle), scale.powers(rows - middle)]
    used = np.concatenate([vectors[0][cells.column], vectors[1][cells.row]])
    if not 1e-300 < used.min() <= used.max() < 1e300:
        raise InputError(
            "the best pricing needs multipliers beyond floating point; use `mrpop fit`"
        )
    in_units = [vectors[0] * scale.unit, vectors[1]]
    pooled = [pooled_multiplier(instance, in_units, f, "product") for f in range(2)]
    levels = scale.levels(np.array(pooled) * [1, scale.unit])
    pricing = with_defaults(instance, vectors, scale.powers(levels).tolist(), "product")
    return replace(pricing, base=pricing.base * scale.unit)
