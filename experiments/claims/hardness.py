"""Theorems 1.1 and 4.1: pricing is as hard as MaxCut."""

import polars as pl

from experiments.claim import Claim, Plot, Row, Task, equal, every, number
from experiments.plotting import Axes, each, finish, line, log_axis
from reductions import load_graph, reduce_maxcut, verify

VERDICT = pl.col("verdict")


def tasks(
    dense_graphs: list[str],
    dense_sizes: list[int],
    sparse_graphs: list[str],
    sparse_sizes: list[int],
    seeds: int,
    first_seed: int,
    time_limit: float,
) -> list[Task]:
    seed = range(first_seed, first_seed + seeds)
    dense = every(family=dense_graphs, size=dense_sizes, seed=seed, time_limit=[time_limit])
    return dense + every(
        family=sparse_graphs, size=sparse_sizes, seed=seed, time_limit=[time_limit]
    )


def compute(family: str, size: int, seed: int, time_limit: float) -> list[Row]:
    reduction = reduce_maxcut(load_graph(f"{family}:{size}:{seed}"))
    checked = verify(reduction, time_limit=time_limit)
    case = {"family": family, "size": size, "seed": seed, "edges": len(reduction.graph.edges)}
    found = {
        name: getattr(checked, name)
        for name in ("maxcut", "offset", "optimum", "verdict", "seconds")
    }
    return [case | found]


def summarise(rows: pl.DataFrame) -> str:
    counts = {name: len(rows.filter(verdict=name)) for name in ("verified", "refuted", "undecided")}
    return (
        f"Of {len(rows)} graphs with up to {max(rows['size'])} vertices, the identity is "
        "verified on {verified}, refuted on {refuted} and undecided in time on {undecided}."
    ).format(**counts)


def tabulate(rows: pl.DataFrame) -> pl.DataFrame:
    columns = {
        "graphs": pl.len(),
        "verified": (VERDICT == "verified").sum(),
        "mean MaxCut": number("maxcut").mean(),
        "median seconds": pl.col("seconds").median(),
    }
    return rows.group_by("family", "size", maintain_order=True).agg(**columns)


def draw_identity(axes: Axes, rows: pl.DataFrame) -> None:
    for family, part, style in each(rows, "family"):
        x, y = part.select(number("maxcut"), number("optimum") - number("offset")).drop_nulls()
        axes.plot(x, y, ls="", mfc="none", label=family, **style)
    axes.axline((0, 0), slope=1, color="black", lw=0.6, zorder=1)
    finish(axes, "maximum cut", "optimal revenue − offset", columns=3)


def draw_time(axes: Axes, rows: pl.DataFrame) -> None:
    for family, part, style in each(rows, "family"):
        line(axes, part, "size", pl.col("seconds").median(), family, **style)
    log_axis(axes, "y", 10)
    finish(axes, "vertices", "seconds of search (median)", columns=3)


CLAIM = Claim(
    title="NP-hardness (Theorems 1.1 and 4.1)",
    statement="Finding the best multiplicative pricing is NP-hard, even with two features. The "
    "paper omits its reduction; in ours, the optimal revenue is an offset plus the maximum cut.",
    standing="The identity is proved for all graphs in docs/reduction.md. Each verified row "
    "confirms "
    "it with two unrelated exact solvers. The times illustrate hardness and prove nothing.",
    quick={
        "dense_graphs": ["random", "signed", "complete"],
        "dense_sizes": [6, 10, 14, 18],
        "sparse_graphs": ["cubic", "cycle"],
        "sparse_sizes": [10, 20, 40, 60],
        "seeds": 2,
        "first_seed": 0,
        "time_limit": 60.0,
    },
    full={
        "dense_sizes": [6, 10, 14, 18, 20, 22],
        "sparse_sizes": [10, 20, 40, 60, 80, 100],
        "seeds": 5,
    },
    tasks=tasks,
    compute=compute,
    checks={
        "optimum = offset + MaxCut": equal("optimum", number("offset") + number("maxcut")),
        "no graph is refuted": VERDICT != "refuted",
        "some graph is verified": (VERDICT == "verified").any() & VERDICT.is_not_null(),
    },
    summarise=summarise,
    tabulate=tabulate,
    plots=[
        Plot("identity", "Every solved graph lies on the diagonal.", draw_identity),
        Plot(
            "time", "Time to prove the pricing optimum of a reduced graph, on one core.", draw_time
        ),
    ],
)
