"""What an experiment is: a claim, a sweep that makes rows, and a check of the claim on them."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from experiments.plotting import Axes

Row = dict[str, Any]
Task = dict[str, Any]

_ROUNDING = 1e-8  # Rows keep ten digits, and optima are proved to nine.


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    draw: Callable[[Axes, pl.DataFrame], None]


@dataclass(frozen=True, kw_only=True)
class Claim:
    """`tasks(**settings)` lists the work, and `compute(**task)` turns one task into rows.

    `quick` has every setting, and `full` those that differ for `--full`. `checks` maps each
    inequality, in words, to an expression that is true of the rows that obey it; null means that it
    does not apply. `standing` says what is proved and what is only evidence.
    """

    title: str
    statement: str
    standing: str
    quick: Mapping[str, Any]
    full: Mapping[str, Any] = field(default_factory=dict)
    tasks: Callable[..., Sequence[Task]]
    compute: Callable[..., list[Row]]
    checks: Mapping[str, pl.Expr]
    summarise: Callable[[pl.DataFrame], str]
    tabulate: Callable[[pl.DataFrame], pl.DataFrame]
    plots: Sequence[Plot] = ()
    save_more: Callable[[pl.DataFrame, Path], None] | None = None

    def violations(self, rows: pl.DataFrame) -> list[str]:
        found = []
        for words, holds in self.checks.items():
            broken = rows.with_row_index("_line", 2).filter(~holds)
            if len(broken):
                where = f"first on line {broken['_line'][0]} of the CSV"
                found.append(f"'{words}' fails on {len(broken)} of {len(rows)} rows, {where}")
        return found


def every(**values: Sequence[Any]) -> list[Task]:
    """One task for each combination of the values."""
    return [
        dict(zip(values, picked, strict=True)) for picked in itertools.product(*values.values())
    ]


def number(column: str | pl.Expr) -> pl.Expr:
    """A column as floats, even if it is empty in this run."""
    return (pl.col(column) if isinstance(column, str) else column).cast(pl.Float64)


def in_order(*columns: str | pl.Expr) -> pl.Expr:
    """True where each column is at most the next, up to rounding."""
    pairs = itertools.pairwise(map(number, columns))
    return pl.all_horizontal(
        (low <= high * (1 + _ROUNDING)) & low.is_not_nan() & high.is_not_nan()
        for low, high in pairs
    )


def equal(one: str | pl.Expr, other: str | pl.Expr) -> pl.Expr:
    return in_order(one, other, one)
