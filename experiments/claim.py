"""What an experiment is: a claim, a sweep that makes rows, and a check of the claim on them."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import polars as pl

from experiments.plotting import Axes

Row = dict[str, Any]
Task = dict[str, Any]

_ROUNDING = 1e-8  # Rows keep ten digits, and optima are proved to nine.


@dataclass(frozen=True)
class Plot:
    """`draw(axes, rows)` makes the figure `CLAIM-name`.

    `split` may deal the rows into several figures, by suffix of that name, or into none.
    """

    name: str
    caption: str
    draw: Callable[[Axes, pl.DataFrame], object]
    split: Callable[[pl.DataFrame], Mapping[str, pl.DataFrame]] = lambda rows: {"": rows}


def drawn(plot: Callable[..., Axes], **options: Any) -> Callable[[Axes, pl.DataFrame], Axes]:
    """A public plot function, as a `Plot` calls it."""
    return lambda axes, rows: plot(rows, axes, **options)


def only_if(has_data: pl.Expr) -> Callable[[pl.DataFrame], dict[str, pl.DataFrame]]:
    return lambda rows: {"": rows} if rows.select(has_data.any()).item() else {}


@dataclass(frozen=True)
class Comparison:
    """A figure that the paper measured on its own data, beside ours."""

    quantity: str
    paper: str
    ours: float
    verdict: Literal["agrees", "differs"]

    def __str__(self) -> str:
        return f"{self.quantity}: {self.ours:.1%} here, {self.paper} in the paper"


@dataclass(frozen=True, kw_only=True)
class Claim:
    """`tasks(**settings)` lists the work, and `compute(**task)` turns one task into rows.

    `quick` has every setting, and `full` those that differ for `--full`. `checks` maps each
    inequality, in words, to an expression that is true of the rows that obey it; null means that it
    does not apply. `standing` says what is proved and what is only evidence.

    `merge` turns the rows of all tasks into those that are saved, and `complete` adds the columns
    that a saved file may lack. `save_more` writes further files, whose names match `saves`.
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
    saves: str | None = None
    merge: Callable[[list[Row]], list[Row]] = lambda rows: rows
    complete: Callable[[pl.DataFrame], pl.DataFrame] = lambda rows: rows
    compare: Callable[[pl.DataFrame], Sequence[Comparison]] = lambda rows: ()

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


def with_columns(rows: pl.DataFrame, *names: str) -> pl.DataFrame:
    """The rows, with an empty column for each of these names that they lack."""
    return rows.with_columns(pl.lit(None, pl.Float64).alias(n) for n in names if n not in rows)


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
