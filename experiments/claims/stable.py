"""Theorems 1.2 and 5.1: every bounded stable solution is good, and unbounded ones need not be."""

import math

import numpy as np
import polars as pl

from experiments.claim import Claim, Plot, Row, Task, every, in_order
from experiments.plotting import BOUND, SERIES, Axes, each, finish, line
from heuristics import improving_move
from heuristics.ascent import Ascent
from heuristics.finish import split, to_pricing
from heuristics.layout import lay_out
from mrpop import Instance, Pricing, generate, revenue
from mrpop.clock import Clock

SHARE, FACTOR = pl.col("revenue") / pl.col("welfare"), pl.col("factor")
IS_TRIANGLE = pl.col("family") == "triangle"


def tasks(
    families: list[str],
    sizes: list[int],
    R: list[int],
    seeds: int,
    first_seed: int,
    starts: int,
    triangles: list[int],
) -> list[Task]:
    seed = range(first_seed, first_seed + seeds)
    random = every(family=families, size=sizes, R=R, seed=seed, starts=[starts])
    return random + every(family=["triangle"], size=triangles, R=[1], seed=[0], starts=[1])


def compute(family: str, size: int, R: int, seed: int, starts: int) -> list[Row]:
    if family == "triangle":
        instance = Instance.from_table([[1] * (row + 1) for row in range(size)])
        powers = 2.0 ** np.arange(size)
        pricings = [Pricing.for_instance(instance, [1 / powers, powers], [1.0, 1.0])]
    else:
        instance = generate(family, (size, size), seed, max_bid=R)
        random = np.random.default_rng(seed)
        pricings = [_climb_from_anywhere(instance, R, random) for _ in range(starts)]
    case = {"family": family, "size": size, "R": R, "seed": seed}
    return [
        case | {"start": k} | _measure(instance, pricing, R) for k, pricing in enumerate(pricings)
    ]


def _climb_from_anywhere(instance: Instance, R: int, random: np.random.Generator) -> Pricing:
    multipliers = float(R) ** (random.random() * random.uniform(-1, 1, sum(instance.shape)))
    Ascent(lay_out(instance, "product"), multipliers).climb(Clock())
    return to_pricing(instance, split(instance, multipliers))


def _measure(instance: Instance, pricing: Pricing, R: int) -> Row:
    reserves = pricing.reserves(instance)
    spread = reserves.max() / reserves.min()
    return {
        "is_stable": improving_move(instance, pricing) is None,
        "revenue": revenue(instance, pricing),
        "welfare": instance.bids @ instance.weights,
        "rho": spread,
        "factor": 1 + math.log(R * spread),
    }


def summarise(rows: pl.DataFrame) -> str:
    margin = rows.select((SHARE * FACTOR).min()).item()
    text = f"All {len(rows):,} solutions earn at least {margin:.2f} times the bound."
    for size, share in rows.filter(IS_TRIANGLE).sort("size").select("size", SHARE).tail(1).rows():
        text += f" The triangle of {size} rows is stable at {share:.1%} of its optimum, with R = 1."
    return text


def tabulate(rows: pl.DataFrame) -> pl.DataFrame:
    columns = {
        "solutions": pl.len(),
        "mean share of welfare": SHARE.mean(),
        "worst": SHARE.min(),
        "least multiple of the bound": (SHARE * FACTOR).min(),
    }
    return rows.group_by("family", "R", maintain_order=True).agg(**columns)


def draw_solutions(axes: Axes, rows: pl.DataFrame) -> None:
    rows = rows.filter(~IS_TRIANGLE)
    for family, part, style in each(rows, "family"):
        x, y = part.select(FACTOR, SHARE)
        axes.scatter(x, y, s=5, alpha=0.55, linewidths=0, label=family, **style)
    line(axes, rows, "factor", 1 / FACTOR.first(), "bound", **BOUND)
    axes.set_ylim(0, 1.03)
    finish(axes, "1 + ln(Rρ)", "revenue / sum of all bids", columns=3, markerscale=2.2)


def draw_triangle(axes: Axes, rows: pl.DataFrame) -> None:
    rows = rows.filter(IS_TRIANGLE)
    line(axes, rows, "size", SHARE.first(), "stable solution", **SERIES[0])
    line(axes, rows, "size", 1 / FACTOR.first(), "bound, with its ρ", **BOUND)
    axes.set_ylim(0, 1.03)
    finish(axes, "rows of the triangle (every bid is 1)", "share of the optimum")


CLAIM = Claim(
    title="Stable solutions (Theorems 1.2 and 5.1)",
    statement="If no one feature's multipliers can be improved, and they are polynomially bounded, "
    "the revenue is within a logarithmic factor of the best. Explicitly, it is at least the sum of "
    "all bids over 1 + ln(Rρ), where ρ is the largest reserve over the smallest.",
    standing="The bound is proved in docs/theory.md; the random starts are evidence of how loose "
    "it "
    "is. The triangle is a counterexample to the claim without boundedness.",
    quick={
        "families": ["uniform", "lognormal", "equal-revenue", "zipf"],
        "sizes": [10],
        "R": [4, 64, 4096],
        "seeds": 2,
        "first_seed": 0,
        "starts": 25,
        "triangles": [2, 4, 8, 12, 16, 24, 32, 48],
    },
    full={"sizes": [5, 10, 30], "R": [2, 4, 16, 64, 512, 4096, 65536], "seeds": 4},
    tasks=tasks,
    compute=compute,
    checks={
        "each solution is stable": pl.col("is_stable"),
        "welfare / (1 + ln(Rρ)) ≤ revenue ≤ welfare": in_order(1 / FACTOR, SHARE, pl.lit(1)),
        "the triangle earns under 2n": ~IS_TRIANGLE | (pl.col("revenue") < 2 * pl.col("size")),
    },
    summarise=summarise,
    tabulate=tabulate,
    plots=[
        Plot(
            "solutions",
            "Each point is a stable solution reached from a random start.",
            draw_solutions,
        ),
        Plot(
            "triangle",
            "With reserves that span 2ⁿ⁻¹, a stable solution earns a vanishing share although R = "
            "1.",
            draw_triangle,
        ),
    ],
)
