"""Theorems 1.3 and 5.2: the paper's algorithm against exact optima and the log R bound."""

import polars as pl

from exact import solve
from experiments.claim import Claim, Plot, Row, Task, every, in_order
from experiments.plotting import BOUND, METHODS, Axes, band, each, finish, line, log_axis
from heuristics import fit_best, fit_paper
from mrpop import generate, uniform_revenue, unrestricted_revenue
from mrpop.baselines import harmonic

PAPER, BEST, LOW, HIGH, FREE = map(pl.col, ("paper", "best", "opt_low", "opt_high", "unrestricted"))


def tasks(
    families: list[str],
    sizes: list[int],
    R: list[int],
    seeds: int,
    first_seed: int,
    exact_up_to: int,
    grid: float,
    time_limit: float,
) -> list[Task]:
    sweep = every(family=families, size=sizes, R=R, seed=range(first_seed, first_seed + seeds))
    return [
        task | {"grid": None if task["size"] <= exact_up_to else grid, "time_limit": time_limit}
        for task in sweep
    ]


def compute(
    family: str, size: int, R: int, seed: int, grid: float | None, time_limit: float
) -> list[Row]:
    instance = generate(family, (size, size), seed, max_bid=R)
    best, proof = fit_best(instance, seed=seed), solve(instance, grid=grid, time_limit=time_limit)
    is_exact = proof.status == "optimal" and grid is None
    row = {
        "family": family,
        "size": size,
        "R": R,
        "seed": seed,
        "uniform": uniform_revenue(instance),
        "paper": fit_paper(instance).revenue,
        "best": best.revenue,
        "opt_low": proof.revenue if is_exact else max(proof.revenue, best.revenue),
        "opt_high": proof.continuous_upper_bound or proof.upper_bound,
        "opt_known": "exact" if is_exact else "grid" if proof.status == "optimal" else "unsolved",
        "unrestricted": unrestricted_revenue(instance),
        "harmonic": harmonic(R),
    }
    return [row]


def summarise(rows: pl.DataFrame) -> str:
    exact = rows.filter(opt_known="exact")
    known = f"{len(exact)} of {len(rows)} optima are exact, {len(rows.filter(opt_known='grid'))} "
    known += f"bracketed by a grid, and {len(rows.filter(opt_known='unsolved'))} by a time limit."
    margin = rows.select((PAPER * pl.col("harmonic") / FREE).min()).item()
    text = f"{known} The paper's algorithm always earns at least {margin:.2f} times its guarantee."
    if exact.is_empty():
        return text
    paper, best = PAPER / LOW, BEST / LOW
    shares = exact.select(
        a=paper.mean(), b=paper.min(), c=best.mean(), d=best.min(), e=(LOW / FREE).mean()
    )
    return text + (
        " Of the exact optimum it earns {:.1%} on average and {:.1%} at worst; best earns {:.2%} "
        "and "
        "{:.1%}. The optimum itself is {:.1%} of the unrestricted revenue."
    ).format(*shares.row(0))


def tabulate(rows: pl.DataFrame) -> pl.DataFrame:
    """Where optima are only bracketed, so are the mean ratios; spread and worst use the low end."""

    def between(low: pl.Expr, high: pl.Expr) -> pl.Expr:
        ends = [end.mean().map_elements("{:.3f}".format, pl.String) for end in (low, high)]
        return pl.when(ends[0] == ends[1]).then(ends[0]).otherwise(pl.format("{} to {}", *ends))

    columns = {
        "exact": pl.format("{}/{}", (pl.col("opt_known") == "exact").sum(), pl.len()),
        "paper/OPT": between(PAPER / HIGH, PAPER / LOW),
        "s.d.": (PAPER / HIGH).std(),
        "worst": (PAPER / HIGH).min(),
        "best/OPT": between(BEST / HIGH, BEST / LOW),
        "OPT/unrestricted": between(LOW / FREE, HIGH / FREE),
    }
    return rows.group_by("family", "size", maintain_order=True).agg(**columns)


def draw_bound(axes: Axes, rows: pl.DataFrame) -> None:
    for method, label in (
        ("best", "best"),
        ("paper", "paper's algorithm"),
        ("uniform", "uniform price"),
    ):
        line(axes, rows, "R", (pl.col(method) / FREE).mean(), label, **METHODS[method])
    band(axes, rows, "R", (PAPER / FREE).min(), (PAPER / FREE).max(), METHODS["paper"]["color"])
    line(axes, rows, "R", 1 / pl.col("harmonic").first(), "guarantee 1/H(R)", **BOUND)
    log_axis(axes, "x", 2)
    axes.set_ylim(0, 1.03)
    finish(axes, "largest bid R", "share of unrestricted revenue")


def draw_algorithm(axes: Axes, rows: pl.DataFrame) -> None:
    exact = rows.filter(opt_known="exact")
    for method, label in (("paper", "paper's algorithm"), ("best", "best")):
        share, style = pl.col(method) / LOW, METHODS[method]
        line(axes, exact, "R", share.mean(), f"{label}, mean", **style)
        line(axes, exact, "R", share.min(), f"{label}, worst", **style, ls=":", mfc="white")
        band(axes, exact, "R", share.quantile(0.1), share.quantile(0.9), style["color"])
    if len(exact):
        log_axis(axes, "x", 2)
    finish(axes, "largest bid R", "share of the exact optimum")


def draw_language(axes: Axes, rows: pl.DataFrame) -> None:
    for family, part, style in each(rows, "family"):
        line(axes, part, "size", (LOW / FREE).mean(), family, **style)
        band(axes, part, "size", (LOW / FREE).mean(), (HIGH / FREE).mean(), style["color"])
    axes.set_xticks(rows["size"].unique())
    finish(axes, "rows and columns", "optimum / unrestricted revenue")


CLAIM = Claim(
    title="The approximation gap (Theorems 1.3 and 5.2)",
    statement="A polynomial-time local search earns the unrestricted revenue to within a factor "
    "that grows as log R, where R is the largest bid. The factor is the harmonic number H(R).",
    standing="The guarantee is proved in docs/theory.md. The averages are evidence about these "
    "families only. Each optimum called exact is proved by the search.",
    quick={
        "families": ["uniform", "lognormal", "equal-revenue", "zipf"],
        "sizes": [3, 4, 7],
        "R": [2, 16, 256, 4096, 65536],
        "seeds": 3,
        "first_seed": 0,
        "exact_up_to": 4,
        "grid": 1.15,
        "time_limit": 60.0,
    },
    full={
        "sizes": [3, 4, 5, 6],
        "R": [2, 4, 16, 64, 256, 4096, 65536],
        "seeds": 20,
        "exact_up_to": 5,
        "grid": 1.1,
    },
    tasks=tasks,
    compute=compute,
    checks={
        "uniform ≤ paper ≤ best ≤ OPT ≤ unrestricted": in_order(
            "uniform", PAPER, BEST, LOW, HIGH, FREE
        ),
        "unrestricted / H(R) ≤ paper": in_order(FREE / pl.col("harmonic"), PAPER),
    },
    summarise=summarise,
    tabulate=tabulate,
    plots=[
        Plot(
            "bound",
            "Mean revenue beside the guarantee. The band is the whole range of the paper's "
            "algorithm.",
            draw_bound,
        ),
        Plot(
            "algorithm",
            "The loss due to the algorithm, where the optimum is exact. Bands run from the 10th "
            "to the 90th percentile.",
            draw_algorithm,
        ),
        Plot(
            "language",
            "The loss due to the language. Lines are the best pricing known; where only a bracket "
            "is proved, the band reaches its upper end.",
            draw_language,
        ),
    ],
)
