"""Theorems 1.4 and 3.1: no compact language escapes a loss of order log n."""

import math

import numpy as np
import polars as pl

from experiments.claim import Claim, Plot, Row, Task, drawn, every, in_order, only_if, stored_bound
from experiments.reporting.plotting import BOUND, Axes, Chart, Rows, Style, as_frame, each, shifts
from experiments.reporting.tables import with_bounds
from heuristics import fit_paper
from mrpop import InputError, Instance
from mrpop.languages import LANGUAGES

N, SIGMA, LOSS = pl.col("n").cast(pl.Float64), pl.col("sigma"), pl.col("loss")
_BITS_PER_MULTIPLIER = 64
_GROWTH_SHOWS_FROM = 4  # times as many bid values


def tasks(
    sizes: list[int], sigmas: list[float], seeds: int, first_seed: int, trials: int
) -> list[Task]:
    if any(sigma >= 1 for sigma in sigmas) or 1 in sizes:
        raise InputError("lower-bound needs sigmas below 1 and sizes of at least 2")
    return every(
        size=sizes, sigma=sigmas, seed=range(first_seed, first_seed + seeds), trials=[trials]
    )


def compute(size: int, sigma: float, seed: int, trials: int) -> list[Row]:
    """n = size² types, each with one bid drawn evenly from K/1, K/2, ..., K/K, where K ≈ n^σ."""
    n, random = size * size, np.random.default_rng([seed, size])
    values = max(1, math.floor(n**sigma + 1e-9))
    bids = values / np.arange(1, values + 1)
    counts = random.multinomial(n, np.full(values, 1 / values), trials)
    # Every uniform reserve earns n on average; the one that most often doubles that is reported.
    profits = counts.cumsum(axis=1) * bids
    proof = {
        "poor_share": (counts @ bids < sigma * n * math.log(n) / 2).mean(),
        "poor_bound": _bernstein(3 / 28 * sigma * n ** (1 - sigma) * math.log(n)),
        "lucky_share": (profits >= 2 * n).mean(axis=0).max(),
        "lucky_bound": _bernstein(3 / 8 * n ** (1 - sigma)),
    }
    rows, columns = np.divmod(np.arange(n), size)
    instance = Instance.from_arrays({"row": rows, "column": columns}, random.choice(bids, n))
    case = {"n": n, "sigma": sigma, "values": values, "seed": seed, "trials": trials} | proof
    results = {language: fit_paper(instance, language=language) for language in LANGUAGES}
    return [
        case | {"language": name, "loss": r.upper_bound / r.revenue} for name, r in results.items()
    ]


def _bernstein(exponent: float) -> float:
    return stored_bound(min(1.0, 2 * math.exp(-exponent)), "upper")


def bits_required(n: pl.Expr, sigma: pl.Expr | float) -> pl.Expr:
    return 3 / 8 * n.pow(1 - sigma) / math.log(2) - 2


def bits_used(n: pl.Expr) -> pl.Expr:
    return 2 * n.sqrt() * _BITS_PER_MULTIPLIER


def _within_bound(name: str) -> pl.Expr:
    """A frequency may pass its probability's bound by chance, though not by five deviations."""
    bound = pl.col(f"{name}_bound")
    return pl.col(f"{name}_share") <= bound + 5 * (bound / pl.col("trials")).sqrt() + 1 / pl.col(
        "trials"
    )


def _loss_grows() -> pl.Expr:
    values, group = pl.col("values"), ("language", "sigma")
    first, last = (LOSS.filter(end == N).mean().over(group) for end in (N.min(), N.max()))
    return (last > first) | (values.max() < _GROWTH_SHOWS_FROM * values.min()).over(group)


def _middle_sigma(rows: pl.DataFrame) -> pl.DataFrame:
    sigmas = rows["sigma"].unique().sort()
    return rows.filter(sigma=sigmas[len(sigmas) // 2])


def summarise(rows: pl.DataFrame) -> str:
    rows = _middle_sigma(rows)
    ends = rows.filter(language="product").group_by("n").agg(LOSS.mean()).sort("n")
    (small, low), (large, high) = ends.row(0), ends.row(-1)
    return (
        f"With σ = {rows['sigma'][0]}, the unrestricted revenue is {low:.2f} times the fitted "
        f"product's at n = {small:,}, and {high:.2f} times at n = {large:,}."
    )


def tabulate(rows: pl.DataFrame) -> pl.DataFrame:
    columns = {
        "P(poor)": pl.col("poor_share").mean(),
        "P(≥ 2n)": pl.col("lucky_share").mean(),
        "Bernstein": pl.col("lucky_bound").first(),
    } | {name: LOSS.filter(pl.col("language") == name).mean() for name in LANGUAGES}
    grouped = rows.sort("sigma", "n").group_by(SIGMA.cast(pl.String).alias("σ"), "n")
    return with_bounds(grouped.agg(**columns).sort("σ", "n"), {"Bernstein": "upper"})


def plot_lower_bound_loss(rows: Rows, ax: "Axes | None" = None) -> Axes:
    """The loss of the paper's algorithm in each language, on the lower bound's random bids.

    `rows` is lower-bound.csv, as a path, a frame or a `Finding`. It draws in `ax`, or a new figure.
    """
    chart, frame = Chart(ax), _middle_sigma(as_frame(rows))
    languages = each(frame, "language")
    for (language, part, style), shift in zip(languages, shifts(len(languages)), strict=True):
        apart = style | {"linestyle": ""}
        chart.means(part, "n", LOSS, language, apart, shift, within=(1, math.inf))
    chart.line(frame, "n", (SIGMA * N.log() / 4).first(), "the theorem's σ ln(n)/4", **BOUND)
    chart.log_axis("x", 2)
    return chart.finish(f"types n (σ = {frame['sigma'][0]})", "unrestricted / paper's algorithm")


def plot_lower_bound_luck(rows: Rows, ax: "Axes | None" = None) -> Axes:
    """How often one reserve earns 2n, beside Bernstein's bound.

    `rows` is lower-bound.csv, as a path, a frame or a `Finding`. It draws in `ax`, or a new figure.
    """
    chart, seen = Chart(ax), pl.col("lucky_share").mean()
    for sigma, part, style in each(as_frame(rows), "sigma"):
        lucky = part.filter(seen.over("n") > 0)
        chart.line(lucky, "n", seen, f"observed, σ = {sigma}", **style)
        bounds = lucky.group_by("n").first().sort("n")
        hollow: Style = style | {"linestyle": "--", "markerfacecolor": "none", "linewidth": 0.9}
        chart.axes.plot(bounds["n"], bounds["lucky_bound"], **hollow)
    chart.key("Bernstein's bound", linestyle="--", marker="o", markersize=4, markerfacecolor="none")
    chart.log_axis("x", 2)
    chart.log_axis("y", 10)
    return chart.finish("types n", "P(a reserve earns ≥ 2n)", (chart.axes.get_ylim()[0], 1.3))


def plot_lower_bound_bits(rows: Rows, ax: "Axes | None" = None) -> Axes:
    """The bits that the theorem requires, by its formula.

    `rows` is lower-bound.csv, as a path, a frame or a `Finding`. It draws in `ax`, or a new figure.
    """
    chart, sizes = Chart(ax), pl.DataFrame({"n": 2.0 ** np.arange(12, 49, 4)})
    for sigma, _, style in each(as_frame(rows), "sigma"):
        chart.line(sizes, "n", bits_required(N, sigma).first(), f"needed at σ = {sigma}", **style)
    chart.line(sizes, "n", bits_used(N).first(), "bits in 2√n multipliers", **BOUND)
    chart.log_axis("x", 2)
    chart.log_axis("y", 10)
    return chart.finish("types n", "bits")


CLAIM = Claim(
    title="The lower bound's bids behave as its proof says (Theorems 1.4 and 3.1)",
    statement="On the proof's random bids for n types, a sum below σn ln(n)/2, and a uniform "
    "reserve that earns 2n, are each as rare as Bernstein's inequality says. In each of four "
    "languages, the paper's algorithm loses more at the largest n than at the smallest, where the "
    "largest has at least four times as many bid values.",
    standing="The theorem, that a language within σ ln(n)/4 of the unrestricted revenue needs on "
    "the order of n^(1 − σ) bits, is proved in the paper; no run can test it. Losses are those of "
    "the paper's algorithm in each language, so the language's own loss may be smaller.",
    quick={
        "sizes": [4, 8, 16, 32, 64, 128],
        "sigmas": [0.25, 0.5, 0.75],
        "seeds": 3,
        "first_seed": 0,
        "trials": 1000,
    },
    full={"sizes": [4, 8, 16, 32, 64, 128, 256, 512], "seeds": 8, "trials": 2000},
    tasks=tasks,
    compute=compute,
    checks={
        "poor bids are as rare as Bernstein's bound says": _within_bound("poor"),
        "a profit of 2n is as rare as Bernstein's bound says": _within_bound("lucky"),
        "no language beats the unrestricted revenue": in_order(pl.lit(1), LOSS),
        "each language's loss grows with n": _loss_grows(),
    },
    summarise=summarise,
    tabulate=tabulate,
    plots=[
        Plot(
            "loss",
            "The loss of the paper's algorithm in each language: means with 95% confidence "
            "intervals, drawn side by side.",
            drawn(plot_lower_bound_loss),
        ),
        Plot(
            "properties",
            "How often the luckiest uniform reserve earns 2n, where that happened at all, under "
            "Bernstein's bound. The table has the proof's other bad event.",
            drawn(plot_lower_bound_luck),
            only_if(pl.col("lucky_share") > 0),
        ),
        Plot(
            "bits",
            "From the formulas: the bits that a language needs to stay within σ ln(n)/4, beside "
            "those in the 64-bit multipliers of a square table. The table has too few only for σ "
            "below 1/2 and very large n.",
            drawn(plot_lower_bound_bits),
        ),
    ],
)
