"""The program on windows: each label picks one level, and each cell one pair of them that sells."""

from typing import Any

import numpy as np
import pulp

from exact.core.cells import Cells
from exact.core.revenues import revenues_at
from exact.milp.backend import Program
from exact.milp.presolved.windows import Windows
from mrpop.arrays import Ints


def program(cells: Cells, windows: Windows, unit: float, rows: Ints) -> Program:
    """The objective is revenue over `unit`. It starts near these rows, and answers with rows."""
    problem = pulp.LpProblem("mrpop", pulp.LpMaximize)
    row_picks, row_levels = _pick_levels(problem, "y", windows.rows)
    column_picks = _pick_levels(problem, "x", windows.columns)[0]
    places = [
        int(abs(window - level).argmin()) for level, window in zip(rows, windows.rows, strict=True)
    ]
    objective, totals = [], [np.zeros(len(window)) for window in windows.columns]
    for cell, (i, j) in enumerate(zip(cells.row, cells.column, strict=True)):
        table = revenues_at(cells, cell, windows.rows[i][:, None] + windows.columns[j])
        totals[j] += table[places[i]]
        by_row, by_column = ([[] for _ in range(size)] for size in table.shape)  # type: ignore[var-annotated]
        for s, t in np.argwhere(table > 0).tolist():
            sale = problem.add_variable(f"w{cell}_{s}_{t}", 0, 1)
            objective.append((sale, float(table[s, t] / unit)))
            by_row[s].append(sale)
            by_column[t].append(sale)
        for pick, needing in zip(row_picks[i] + column_picks[j], by_row + by_column, strict=True):
            if needing:
                problem += pulp.lpSum(needing) <= pick
    problem += pulp.lpSum(value * sale for sale, value in objective), "revenue"

    best = [int(total.argmax()) for total in totals]
    start = [
        (pick, int(place == chosen))
        for picks, chosen in zip(row_picks + column_picks, places + best, strict=True)
        for place, pick in enumerate(picks)
    ]
    start += [(row_levels[i], int(windows.rows[i][place])) for i, place in enumerate(places)]
    return Program(problem, row_levels, start, unit)


def _pick_levels(problem: Any, name: str, windows: list[Ints]) -> tuple[list[list[Any]], list[Any]]:
    """For each label, a binary for each level in its window, and an integer that is the level."""
    picks, levels = [], []
    for label, window in enumerate(map(np.ndarray.tolist, windows)):
        own = [
            problem.add_variable(f"{name}{label}_{k}", 0, 1, "Integer") for k in range(len(window))
        ]
        level = problem.add_variable(f"{name}{label}", window[0], window[-1], "Integer")
        problem += pulp.lpSum(own) == 1
        problem += pulp.lpDot(window, own) == level
        picks.append(own)
        levels.append(level)
    return picks, levels
