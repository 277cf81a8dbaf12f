"""Theorems 1.3 and 5.2: the paper's algorithm against exact optima and the log R bound."""

from pathlib import Path

import polars as pl

from experiments.claim import Claim, Plot, drawn, equal, in_order, number, only_if
from experiments.claims.gap import plots, sweep
from experiments.claims.gap.columns import (
    BEST,
    CASE,
    CERTIFICATE,
    FREE,
    HIGH,
    IS_EXACT,
    LOW,
    PAPER,
    complete,
    instance_of,
    own_methods,
)
from experiments.reporting.intervals import half_width
from mrpop import write_log
from mrpop.result import OPTIMALITY_GAP

_MEANS = (
    "Means with 95% confidence intervals; hollow marks are the worst instances. Series are drawn "
    "side by side."
)
_BY_BID = f"Instances are pooled by their own largest bid, within a factor of four. {_MEANS}"


def summarise(rows: pl.DataFrame) -> str:
    exact, confirmed = rows.filter(IS_EXACT), rows.filter(equal("milp", "search"))
    text = f"{len(exact):,} of {len(rows):,} optima are exact"
    for known, words in (("grid", "a grid"), ("unsolved", "a limit")):
        if bracketed := len(rows.filter(opt_known=known)):
            text += f", {bracketed:,} bracketed by {words}"
    margin = rows.select((PAPER * pl.col("harmonic") / FREE).min()).item()
    text += f"; the search and the integer program both solve {len(confirmed):,} and agree."
    if sampled := len(rows.filter(CERTIFICATE.is_not_null())):
        certified = len(rows.filter(CERTIFICATE == "optimal"))
        text += f" Of a sample of {sampled:,}, the checker confirms {certified:,} by certificate."
    text += f" The paper's algorithm always earns at least {margin:.2f} times its guarantee."
    if exact.is_empty():
        return text
    for method in ["paper", "best", *own_methods(rows)]:
        share = exact.select(pl.col(method) / LOW).to_series().drop_nulls().to_numpy()
        if len(share) and share.min() >= 1 - OPTIMALITY_GAP:
            text += f" The method {method} finds every exact optimum."
        elif len(share):
            text += (
                f" The method {method} earns {_short_of_all(share.mean(), 2)} of the exact optimum "
                f"on average and {_short_of_all(share.min(), 1)} at worst."
            )
    kept = exact.select(LOW / FREE).to_series().to_numpy()
    return (
        f"{text} The optimum is {kept.min():.1%} to {kept.max():.1%} of the unrestricted revenue."
    )


def _short_of_all(share: float, decimals: int) -> str:
    """With as many more decimals as it takes not to pass for 100%."""
    while share < 1 and round(100 * share, decimals) == 100:
        decimals += 1
    return f"{share:.{decimals}%}"


def tabulate(rows: pl.DataFrame) -> pl.DataFrame:
    """Where optima are only bracketed, so are the means; the ± and the worst use the low end."""

    def line(part: pl.DataFrame) -> dict[str, str]:
        def between(low: pl.Expr, high: pl.Expr) -> str:
            ends = part.select(a=low.mean(), b=high.mean()).row(0)
            return " to ".join(dict.fromkeys("–" if e is None else f"{e:.3f}" for e in ends))

        def share(method: str) -> str:
            return between(number(method) / HIGH, number(method) / LOW)

        paper = part.select(PAPER / HIGH).to_series()
        return {
            "family": part["family"][0],
            "size": str(part["size"][0]),
            "exact": f"{len(part.filter(IS_EXACT))}/{len(part)}",
            "paper/OPT": share("paper"),
            "±": f"{half_width(paper):.3f}" if len(part) > 1 else "–",
            "worst": f"{min(paper):.3f}",
            **{f"{method}/OPT": share(method) for method in ["best", *own_methods(rows)]},
            "OPT/unrestricted": between(LOW / FREE, HIGH / FREE),
        }

    return pl.DataFrame([*map(line, rows.partition_by("family", "size", maintain_order=True))])


def save_worst(rows: pl.DataFrame, folder: Path) -> None:
    losses = {method: pl.col(method) / LOW for method in ["paper", *own_methods(rows)]}
    for part in rows.filter(IS_EXACT).partition_by("family"):
        for name, share in (losses | {"opt_low": LOW / FREE}).items():
            case = part.sort(share, nulls_last=True, maintain_order=True).select(CASE).row(0)
            loser = "optimum" if name == "opt_low" else name
            write_log(instance_of(*case), folder / f"gap-worst-{loser}-{case[0]}.csv")


def _each_family(rows: pl.DataFrame) -> dict[str, pl.DataFrame]:
    parts = rows.filter(IS_EXACT).partition_by("family", maintain_order=True)
    return {f"-{part['family'][0]}": part for part in parts}


_HAS_SIZES = only_if(pl.col("size").filter(IS_EXACT).n_unique().over("family") > 1)

CLAIM = Claim(
    title="The approximation gap (Theorems 1.3 and 5.2)",
    statement="On each instance, the paper's algorithm earns at least the unrestricted revenue "
    "over H(R), the harmonic number of the instance's largest bid. It earns no less than one price "
    "does, and no more than the optimum.",
    standing="The guarantee is proved in docs/theory.md. The averages are evidence about these "
    "families only. An optimum called exact is proved over all positive multipliers.",
    quick={
        "families": ["multiscale", "scattered", "uniform"],
        "sizes": [],
        "multiscale_sizes": [3, 6, 12, 24],
        "scattered_sizes": [3, 4, 5],
        "free_sizes": [3, 4],
        "R": [4, 16, 256, 4096, 65536],
        "large_sizes": [],
        "large_R": [256],
        "seeds": 8,
        "first_seed": 0,
        "exact_up_to": 5,
        "grid": 1.15,
        "engine": "search",
        "milp_seeds": 2,
        "certified_seeds": 1,
        "work_limit": 60.0,
        "time_limit": 600.0,
    },
    full={
        "scattered_sizes": [3, 4, 5, 6],
        "families": ["multiscale", "scattered", "uniform", "lognormal"],
        "R": [4, 16, 64, 256, 1024, 4096, 16384, 65536],
        "large_sizes": [48],
        "seeds": 20,
        "milp_seeds": 4,
        "certified_seeds": 4,
        "work_limit": 120.0,
        "time_limit": 1200.0,
    },
    tasks=sweep.tasks,
    compute=sweep.compute,
    merge=sweep.merge,
    complete=complete,
    checks={
        "uniform ≤ paper ≤ best ≤ OPT ≤ unrestricted": in_order(
            "uniform", PAPER, BEST, LOW, HIGH, FREE
        ),
        "unrestricted / H(R) ≤ paper": in_order(FREE / pl.col("harmonic"), PAPER),
        "the two engines agree where both finish": equal("milp", "search"),
        "certificates are valid, and none is below an exact optimum": (
            (CERTIFICATE != "invalid") & (~IS_EXACT | in_order(LOW, "certified_bound"))
        ),
        "no product from a --method beats OPT": in_order("own_product", HIGH),
    },
    summarise=summarise,
    tabulate=tabulate,
    plots=[
        Plot(
            "bound",
            f"The paper's algorithm beside its guarantee 1/H(R). {_BY_BID}",
            drawn(plots.plot_guarantee),
        ),
        Plot(
            "algorithm",
            f"The algorithm's loss as R grows, against exact optima. {_BY_BID}",
            drawn(plots.plot_algorithm_loss),
            only_if(IS_EXACT),
        ),
        Plot(
            "language",
            f"The language's loss as R grows, from exact optima. {_BY_BID}",
            drawn(plots.plot_language_loss),
            only_if(IS_EXACT),
        ),
        Plot(
            "algorithm-size",
            f"The algorithm's loss as tables grow, against exact optima. {_MEANS}",
            drawn(plots.plot_algorithm_loss, against="size"),
            _HAS_SIZES,
        ),
        Plot(
            "language-size",
            f"The language's loss as tables grow, from exact optima. {_MEANS}",
            drawn(plots.plot_language_loss, against="size"),
            _HAS_SIZES,
        ),
        Plot(
            "methods",
            f"Each method against the exact optimum, on one family. {_BY_BID}",
            drawn(plots.plot_methods),
            _each_family,
        ),
    ],
    save_more=save_worst,
    saves="gap-worst-*.csv",
)
