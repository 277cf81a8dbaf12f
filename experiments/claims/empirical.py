"""Section 6, Figures 1 and 2: revenue day by day, and on the day after."""

import numpy as np
import polars as pl

from experiments.claim import Claim, Plot, Row, Task, in_order, number
from experiments.plotting import BOUND, METHODS, Axes, finish, line
from heuristics import fit_best, fit_paper, fit_robust, fit_uniform
from mrpop import InputError, Instance, Log, revenue, unrestricted_revenue
from mrpop.families import zipf_traffic

NAMES = {
    "uniform": "uniform price",
    "paper": "paper's algorithm",
    "best": "best",
    "robust": "robust",
}
FREE = pl.col("unrestricted")
_LABELS = 300, 40


def tasks(days: int, bids_per_day: int, first_seed: int, data: Log | None) -> list[Task]:
    logs = _synthetic_days(days, bids_per_day, first_seed) if data is None else data.days
    if not logs:
        raise InputError("the empirical study goes day by day; name the log's dates with --date")
    source, instances = "synthetic" if data is None else "log", [*logs.values(), None]
    return [
        {
            "source": source,
            "day": k + 1,
            "date": date,
            "today": instances[k],
            "tomorrow": instances[k + 1],
            "seed": first_seed,
        }
        for k, date in enumerate(logs)
    ]


def _synthetic_days(days: int, count: int, seed: int) -> dict[str, Instance]:
    """The zipf family's traffic, dealt into days whose price levels differ by about 10%."""
    random = np.random.default_rng(seed)
    codes, logs = zipf_traffic(_LABELS, days * count, random)
    bids = np.round(100 * np.exp(logs.reshape(days, count) + random.normal(0, 0.1, (days, 1))))
    slots, groups = codes.reshape(2, days, count)
    return {
        f"day {day + 1}": Instance.from_arrays(
            {"slot": slots[day], "group": groups[day]}, bids[day]
        )
        for day in range(days)
    }


def compute(
    source: str, day: int, date: str, today: Instance, tomorrow: Instance | None, seed: int
) -> list[Row]:
    results = {
        "uniform": fit_uniform(today),
        "paper": fit_paper(today),
        "best": fit_best(today, seed=seed),
        "robust": fit_robust(today, seed=seed),
    }
    row: Row = {"source": source, "day": day, "date": date, "impressions": today.weights.sum()}
    row["unrestricted"] = unrestricted_revenue(today)
    row |= {name: result.revenue for name, result in results.items()}
    for name, result in results.items():
        row[f"next_{name}"] = revenue(tomorrow, result.pricing) if tomorrow else None
    return [row | {"next_unrestricted": unrestricted_revenue(tomorrow) if tomorrow else None}]


def _share(method: str, prefix: str = "") -> pl.Expr:
    return (100 * number(prefix + method) / number(f"{prefix}unrestricted")).fill_nan(None)


def _next_day_gain(method: str) -> pl.Expr:
    return (number(f"next_{method}").sum() / number("next_uniform").sum()).fill_nan(None)


def summarise(rows: pl.DataFrame) -> str:
    def listed(values: list[pl.Expr], spelling: str) -> str:
        found = zip(NAMES.values(), [rows.select(value).item() for value in values], strict=True)
        return ", ".join(
            f"{name} {spelling.format(value)}" for name, value in found if value is not None
        )

    shares, gains = [_share(m).mean() for m in NAMES], [_next_day_gain(m) for m in NAMES]
    text = (
        f"On {_days(rows)}, the mean share of the unrestricted revenue is: "
        f"{listed(shares, '{:.1f}%')}."
    )
    if later := listed(gains, "{:.3f}"):
        text += f" Charged the next day, in multiples of the uniform price's revenue: {later}."
    return text


def _days(rows: pl.DataFrame) -> str:
    return (
        f"{len(rows)} synthetic days"
        if rows["source"][0] == "synthetic"
        else f"the log's {len(rows)} days"
    )


def tabulate(rows: pl.DataFrame) -> pl.DataFrame:
    return pl.concat(
        rows.select(
            pl.lit(name).alias("method"),
            _share(method).mean().alias("% of unrestricted"),
            _share(method).min().alias("worst day"),
            _share(method).max().alias("best day"),
            _share(method, "next_").mean().alias("% next day"),
            _next_day_gain(method).alias("next day / uniform"),
        )
        for method, name in NAMES.items()
    )


def _by_day(axes: Axes, rows: pl.DataFrame, values: dict[str, pl.Expr], label: str) -> None:
    for method, value in values.items():
        line(axes, rows, "day", value.first(), NAMES[method], **METHODS[method], mfc="none")
    axes.locator_params("x", integer=True)
    finish(axes, "day (synthetic data)" if rows["source"][0] == "synthetic" else "day", label)


def draw_revenue(axes: Axes, rows: pl.DataFrame) -> None:
    top = rows.select((FREE / pl.col("impressions")).fill_nan(0).max()).item() or 1
    unit = pl.col("impressions") * top
    line(axes, rows, "day", (FREE / unit).first(), "unrestricted", **BOUND)
    scaled = {method: pl.col(method) / unit for method in ("uniform", "paper", "best")}
    _by_day(axes, rows, scaled, "revenue per impression, scaled")
    axes.set_ylim(0, 1.03)


def draw_share(axes: Axes, rows: pl.DataFrame) -> None:
    _by_day(
        axes,
        rows,
        {m: _share(m) for m in ("uniform", "paper", "best")},
        "% of unrestricted revenue",
    )
    axes.set_ylim(0, 103)


def draw_next_day(axes: Axes, rows: pl.DataFrame) -> None:
    _by_day(axes, rows, {m: _share(m, "next_") for m in NAMES}, "% of next day's unrestricted")
    axes.set_ylim(0, 103)


CLAIM = Claim(
    title="The empirical study (Figures 1 and 2)",
    statement="On 17 days of an ad exchange's bids, the paper's algorithm earns over 94% of the "
    "unrestricted revenue, and the uniform price loses over 40% of it.",
    standing="The paper's data is private, so its percentages can be compared but not checked; "
    "only "
    "the order of the methods is. The synthetic days are not tuned to match. The paper fits and "
    "scores on the same day; the next day's revenue is what a publisher would really get.",
    quick={"days": 17, "bids_per_day": 10_000, "first_seed": 0},
    full={"bids_per_day": 200_000},
    tasks=tasks,
    compute=compute,
    checks={
        "uniform ≤ paper ≤ best ≤ unrestricted": in_order("uniform", "paper", "best", FREE),
        "no pricing beats the next day's unrestricted revenue": pl.all_horizontal(
            in_order(f"next_{method}", "next_unrestricted") for method in NAMES
        ),
    },
    summarise=summarise,
    tabulate=tabulate,
    plots=[
        Plot(
            "revenue",
            "As the paper's Figure 1: revenue per impression, scaled to [0, 1].",
            draw_revenue,
        ),
        Plot(
            "share", "As the paper's Figure 2: the share of the unrestricted revenue.", draw_share
        ),
        Plot("next-day", "Each day's pricing, charged on the next day in the log.", draw_next_day),
    ],
)
