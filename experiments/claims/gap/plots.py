"""The algorithm's loss and the language's loss, against R and against size."""

from typing import Literal

import polars as pl

from experiments.claims.gap.columns import (
    FREE,
    IS_EXACT,
    LOW,
    PAPER,
    complete,
    own_methods,
)
from experiments.reporting.plotting import BOUND, Axes, Chart, Rows, as_frame, each, series, shifts
from mrpop.errors import require_choice

Against = Literal["largest_bid", "size"]


def plot_guarantee(rows: Rows, ax: "Axes | None" = None) -> Axes:
    """The paper's algorithm as a share of the unrestricted revenue, beside its guarantee.

    `rows` is gap.csv, as a path, a frame or a `Finding`. It draws in `ax`, or a new figure.
    """
    frame = complete(as_frame(rows))
    chart, placed = Chart(ax), _along(frame, "largest_bid")
    _by_family(chart, frame, placed, PAPER / FREE)
    chart.line(frame, "largest_bid", 1 / pl.col("harmonic").first(), "1/H(R)", **BOUND)
    return _finish(chart, placed, "largest_bid", "paper / unrestricted", (0, 1.03))


def plot_algorithm_loss(
    rows: Rows, ax: "Axes | None" = None, *, against: Against = "largest_bid"
) -> Axes:
    """The paper's algorithm as a share of the exact optimum, for each family.

    `rows` is gap.csv, as a path, a frame or a `Finding`. It draws in `ax`, or a new figure.
    `against` is "largest_bid" or "size".
    """
    return _plot_families(rows, ax, against, PAPER / LOW, "paper / optimum")


def plot_language_loss(
    rows: Rows, ax: "Axes | None" = None, *, against: Against = "largest_bid"
) -> Axes:
    """The exact optimum as a share of the unrestricted revenue, for each family.

    `rows` is gap.csv, as a path, a frame or a `Finding`. It draws in `ax`, or a new figure.
    `against` is "largest_bid" or "size".
    """
    return _plot_families(rows, ax, against, LOW / FREE, "optimum / unrestricted")


def plot_methods(
    rows: Rows,
    ax: "Axes | None" = None,
    *,
    against: Against = "largest_bid",
    family: str | None = None,
) -> Axes:
    """Each method, your own included, as a share of the exact optimum on one `family`.

    `rows` is gap.csv, as a path, a frame or a `Finding`. It draws in `ax`, or a new figure.
    `against` is "largest_bid" or "size", and the family is by default the first.
    """
    frame = complete(as_frame(rows))
    families = frame["family"].unique(maintain_order=True)
    family = family or next(iter(families), "")
    require_choice("family", family, families)
    chart, placed = Chart(ax), _along(frame.filter(IS_EXACT, family=family), against)
    methods = ["paper", "best", *own_methods(frame)]
    for number, (method, shift) in enumerate(zip(methods, shifts(len(methods)), strict=True)):
        chart.means(placed, "_x", pl.col(method) / LOW, method, series(number), shift, worst=True)
    tables = _sizes(placed) if against == "largest_bid" else ""
    return _finish(chart, placed, against, "share of the optimum", note=f" ({family}{tables})")


def _plot_families(rows: Rows, ax: "Axes | None", against: Against, y: pl.Expr, name: str) -> Axes:
    frame = complete(as_frame(rows))
    chart, placed = Chart(ax), _along(frame.filter(IS_EXACT), against)
    _by_family(chart, frame, placed, y, with_size=against == "largest_bid")
    return _finish(chart, placed, against, name)


def _along(rows: pl.DataFrame, against: Against) -> pl.DataFrame:
    """The rows of each family that vary one thing alone, with their place `_x` on the axis."""
    require_choice("axis", against, ("largest_bid", "size"))
    if against == "size":  # All families at one R: the largest of those that have most sizes.
        points = pl.struct("family", "size").n_unique().over("R")
        widest = rows.filter(points == points.max())
        return widest.filter(pl.col("R") == pl.col("R").max()).with_columns(_x="size")
    # Each family at one size: the largest of those that have most values of R.
    counted = rows.with_columns(_span=pl.col("R").n_unique().over("family", "size"))
    widest = counted.filter(pl.col("_span") == pl.col("_span").max().over("family"))
    chosen = widest.filter(pl.col("size") == pl.col("size").max().over("family"))
    # Instances are pooled by their own largest bid, in bins a factor of four wide.
    binned = chosen.with_columns(_bits=pl.col("largest_bid").log(2))
    binned = binned.with_columns(_bin=(pl.col("_bits") / 2 - 1e-9).ceil())
    return binned.with_columns(_x=2 ** pl.col("_bits").mean().over("family", "_bin"))


def _by_family(
    chart: Chart, frame: pl.DataFrame, placed: pl.DataFrame, y: pl.Expr, with_size: bool = True
) -> None:
    families = each(frame, "family")  # Of the whole frame, so that each keeps its colour.
    for (family, _, style), shift in zip(families, shifts(len(families)), strict=True):
        part = placed.filter(family=family)
        label = family + (_sizes(part) if with_size else "")
        chart.means(part, "_x", y, label, style, shift, worst=True)


def _sizes(rows: pl.DataFrame) -> str:
    return "".join(f" {size}×{size}" for size in rows["size"].unique())


def _finish(
    chart: Chart,
    placed: pl.DataFrame,
    against: Against,
    y: str,
    limits: tuple[float, float] | None = None,
    note: str = "",
) -> Axes:
    if len(placed):
        chart.log_axis("x", 2)
    if against == "largest_bid":
        return chart.finish(f"largest bid R{note}", y, limits)
    sizes = placed["size"].unique().sort().to_list()
    chart.axes.set_xticks(sizes, [str(size) for size in sizes])
    if len(bounds := placed["R"].unique()) == 1:
        note = f"{note} at R ≤ {bounds[0]:,}"
    return chart.finish(f"rows and columns{note}", y, limits)
