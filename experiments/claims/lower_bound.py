"""Theorems 1.4 and 3.1: no compact language escapes a loss of order log n."""

import math

import numpy as np
import polars as pl

from experiments.claim import Claim, Plot, Row, Task, every, in_order
from experiments.plotting import BOUND, SERIES, Axes, each, finish, line, log_axis
from heuristics import fit_paper
from mrpop import InputError, Instance
from mrpop.pricing import LANGUAGES

N, SIGMA, LOSS = pl.col("n").cast(pl.Float64), pl.col("sigma"), pl.col("loss")
_BITS_PER_MULTIPLIER = 64
_GROWTH_SHOWS_FROM = 4  # times as many bid values


def tasks(
    sizes: list[int], sigmas: list[float], seeds: int, first_seed: int, trials: int
) -> list[Task]:
    if max(sigmas) >= 1 or min(sizes) < 2:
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
        "poor_bound": min(1.0, 2 * math.exp(-3 / 28 * sigma * n ** (1 - sigma) * math.log(n))),
        "lucky_share": (profits >= 2 * n).mean(axis=0).max(),
        "lucky_bound": min(1.0, 2 * math.exp(-3 / 8 * n ** (1 - sigma))),
    }
    rows, columns = np.divmod(np.arange(n), size)
    instance = Instance.from_arrays({"row": rows, "column": columns}, random.choice(bids, n))
    case = {"n": n, "sigma": sigma, "values": values, "seed": seed, "trials": trials} | proof
    results = {language: fit_paper(instance, language=language) for language in LANGUAGES}
    return [
        case | {"language": name, "loss": r.upper_bound / r.revenue} for name, r in results.items()
    ]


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
        "P(poor bids)": pl.col("poor_share").mean(),
        "its bound": pl.col("poor_bound").first(),
        "P(profit ≥ 2n)": pl.col("lucky_share").mean(),
        "Bernstein": pl.col("lucky_bound").first(),
        "bits required": bits_required(N, SIGMA).first().clip(0),
        "bits used": bits_used(N).first(),
    } | {f"loss, {name}": LOSS.filter(pl.col("language") == name).mean() for name in LANGUAGES}
    return rows.group_by(SIGMA.cast(pl.String).alias("σ"), "n", maintain_order=True).agg(**columns)


def draw_loss(axes: Axes, rows: pl.DataFrame) -> None:
    rows = _middle_sigma(rows)
    for language, part, style in each(rows, "language"):
        line(axes, part, "n", LOSS.mean(), language, **style, mfc="none")
    line(axes, rows, "n", (SIGMA * N.log() / 4).first(), "σ ln(n)/4", **BOUND)
    log_axis(axes, "x", 2)
    finish(axes, f"types n (σ = {rows['sigma'][0]})", "unrestricted / fitted revenue", columns=3)


def draw_properties(axes: Axes, rows: pl.DataFrame) -> None:
    rows = _middle_sigma(rows)
    names = {"poor": "bids sum to < σn ln(n)/2", "lucky": "a reserve earns ≥ 2n"}
    for (name, label), style in zip(names.items(), SERIES, strict=False):
        line(axes, rows, "n", pl.col(f"{name}_share").mean(), label, **style, mfc="none")
        bound = BOUND | {"color": style["color"]}
        line(axes, rows, "n", pl.col(f"{name}_bound").first(), "its Bernstein bound", **bound)
    log_axis(axes, "x", 2)
    finish(axes, f"types n (σ = {rows['sigma'][0]})", "probability")


def draw_bits(axes: Axes, rows: pl.DataFrame) -> None:
    sizes = pl.DataFrame({"n": 2.0 ** np.arange(12, 49, 4)})
    for sigma, _, style in each(rows, "sigma"):
        line(axes, sizes, "n", bits_required(N, sigma).first(), f"required, σ = {sigma}", **style)
    line(axes, sizes, "n", bits_used(N).first(), "used by two features", **BOUND)
    log_axis(axes, "x", 2)
    log_axis(axes, "y", 10)
    finish(axes, "types n", "bits")


CLAIM = Claim(
    title="Any compact language loses log n (Theorems 1.4 and 3.1)",
    statement="A pricing language that always comes within σ ln(n)/4 of the unrestricted revenue "
    "on "
    "n types needs on the order of n^(1 − σ) bits; so no compact one has a loss below order log n "
    "(Corollary 1.4.1). The proof draws random bids whose sum is large, but on which any fixed "
    "reserves rarely earn 2n.",
    standing="The theorem is proved in the paper. The simulation is evidence for the proof's two "
    "properties, the second on uniform reserves. Losses are those of the paper's algorithm in each "
    "language, so the language's own loss may be smaller.",
    quick={
        "sizes": [4, 8, 16, 32, 64, 128, 256],
        "sigmas": [0.25, 0.5, 0.75],
        "seeds": 2,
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
            "loss", "Every language's loss grows with log n on the paper's random bids.", draw_loss
        ),
        Plot(
            "properties",
            "The two bad events of the proof, simulated, under their bounds.",
            draw_properties,
        ),
        Plot(
            "bits",
            "From the formulas: two features of 64-bit multipliers fall short of the bits "
            "required only for σ below 1/2 and very large n.",
            draw_bits,
        ),
    ],
)
