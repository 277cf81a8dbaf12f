"""The few strokes that the claims' figures share."""

import math
from typing import TYPE_CHECKING, Any, Literal

import polars as pl

from mrpop.formats.figures import BLUE, GREEN, GREY, ORANGE, PINK, RED

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:  # Workers load the claims only to compute, and matplotlib is slow to import.
    Axes = Any

# Markers differ as well as colours, so that the figures survive printing in grey.
SERIES: list[dict[str, Any]] = [
    {"color": colour, "marker": marker}
    for colour, marker in zip((BLUE, ORANGE, GREEN, PINK, RED, GREY), "os^Dv<", strict=True)
]
METHODS = {"paper": SERIES[0], "uniform": SERIES[1], "best": SERIES[2], "robust": SERIES[3]}
BOUND: dict[str, Any] = {"color": "black", "linestyle": "--", "marker": "", "linewidth": 0.9}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def line(axes: Axes, rows: pl.DataFrame, x: str, y: pl.Expr, label: str, **style: Any) -> None:
    """Plot an aggregate of the rows at each x."""
    points = rows.group_by(x).agg(_y=y).sort(x).drop_nulls()
    if len(points):
        axes.plot(points[x], points["_y"], label=label, **style)


def band(axes: Axes, rows: pl.DataFrame, x: str, low: pl.Expr, high: pl.Expr, color: str) -> None:
    points = rows.group_by(x).agg(_low=low, _high=high).sort(x).drop_nulls()
    axes.fill_between(points[x], points["_low"], points["_high"], color=color, alpha=0.18, lw=0)


def each(rows: pl.DataFrame, column: str) -> list[tuple[Any, pl.DataFrame, dict[str, Any]]]:
    """The value, the rows and a style for each value of the column."""
    groups = rows.partition_by(column, maintain_order=True)
    return [(part[column][0], part, SERIES[k % len(SERIES)]) for k, part in enumerate(groups)]


def log_axis(axes: Axes, which: Literal["x", "y"], base: int) -> None:
    getattr(axes, f"set_{which}scale")("log", base=base)
    axis = getattr(axes, f"{which}axis")

    def label(value: float, _: int) -> str:
        power = str(round(math.log(value, base))).translate(_SUPERSCRIPTS)
        return f"{value:g}" if base == 10 and 0.01 <= value <= 1000 else f"{base}{power}"

    if which == "y":  # Whole powers at both ends, so that at least two ticks are labelled.
        low, high = (math.log(limit, base) for limit in axes.get_ylim())
        axes.set_ylim(float(base) ** math.floor(low), float(base) ** math.ceil(high))
    axis.set_major_formatter(label)
    axis.set_minor_formatter("")


def finish(axes: Axes, x: str, y: str, columns: int = 2, **legend: Any) -> None:
    """Label the axes, and put the legend above them where it hides nothing."""
    axes.set(xlabel=x, ylabel=y)
    if axes.get_legend_handles_labels()[0]:
        axes.figure.legend(loc="outside upper center", ncols=columns, columnspacing=1.2, **legend)
