"""The log R factor is real, even against the multiplicative optimum."""

import json
import math
from pathlib import Path

import numpy as np
import polars as pl

from exact import solve
from experiments.claim import Claim, Plot, Row, Task, drawn, equal, every, in_order
from experiments.reporting.plotting import BOUND, Axes, Chart, Rows, as_frame, series
from heuristics import fit_paper
from mrpop import InputError, Instance, generate, write_log
from mrpop.baselines import harmonic

RATIO, R = pl.col("optimum") / pl.col("paper"), pl.col("R").cast(pl.Float64)
IS_STAIRCASE, SIZE = pl.col("kind") == "staircase", pl.col("size")

Atom = tuple[int, int, float, float]  # row, column, bid, weight


def tasks(
    sizes: list[int], searched_R: list[int], seeds: int, first_seed: int, steps: int
) -> list[Task]:
    if any(bound & (bound - 1) for bound in searched_R):
        raise InputError(f"searched_R takes powers of two, not {searched_R}")
    searched = [bound.bit_length() for bound in searched_R]
    seed = range(first_seed, first_seed + seeds)
    return every(size=sizes, seed=[0], steps=[0]) + every(size=searched, seed=seed, steps=[steps])


def compute(size: int, seed: int, steps: int) -> list[Row]:
    """Climb from the staircase by random edits that do not lower the ratio."""
    stairs, random = generate("staircase", (size, size)).earning, np.random.default_rng(seed)
    atoms: list[Atom] = list(
        zip(*stairs.codes.tolist(), stairs.bids.tolist(), stairs.weights.tolist(), strict=True)
    )
    optimum, paper = _revenues(atoms)
    for _ in range(steps):
        edited = _edit(atoms, size + 1, size, random)
        new_optimum, new_paper = _revenues(edited)
        if round(new_optimum / new_paper, 8) >= round(optimum / paper, 8):
            atoms, optimum, paper = edited, new_optimum, new_paper
    case = {
        "kind": "search" if steps else "staircase",
        "size": size,
        "R": 2 ** (size - 1),
        "seed": seed,
    }
    found = {"optimum": optimum, "paper": paper, "harmonic": harmonic(2 ** (size - 1))}
    return [case | found | {"atoms": json.dumps(atoms) if steps else None}]


def _instance(atoms: list[Atom]) -> Instance:
    rows, columns, bids, weights = zip(*atoms, strict=True)
    return Instance.from_arrays({"row": rows, "column": columns}, bids, weights)


def _revenues(atoms: list[Atom]) -> tuple[float, float]:
    instance = _instance(atoms)
    # Bids are powers of 2, so this is exact. Counted work picks the same optimum in every run.
    proof = solve(instance, grid=2, work_limit=math.inf)
    if proof.status != "optimal":
        raise RuntimeError("an instance was too large to solve")
    return proof.revenue, fit_paper(instance).revenue


def _edit(atoms: list[Atom], side: int, levels: int, random: np.random.Generator) -> list[Atom]:
    """Reweigh, add or drop one atom."""
    chosen, move = int(random.integers(len(atoms))), random.random()
    rest, (row, column, bid, weight) = atoms[:chosen] + atoms[chosen + 1 :], atoms[chosen]
    if move < 0.6:
        return [*rest, (row, column, bid, float(f"{weight * math.exp(random.normal(0, 0.4)):.3g}"))]
    if move < 0.9 or not rest:
        row, column, level = random.integers([side, side, levels]).tolist()
        return [*atoms, (row, column, 2.0**level, float(f"{random.random() / 2**level:.3g}"))]
    return rest


def save_instances(rows: pl.DataFrame, folder: Path) -> None:
    for bound, seed, atoms in rows.filter(~IS_STAIRCASE).select("R", "seed", "atoms").rows():
        write_log(_instance(json.loads(atoms)), folder / f"tightness-R{bound}-seed{seed}.csv")


def summarise(rows: pl.DataFrame) -> str:
    words = {"staircase": "On the staircase", "search": "In the adversarial search"}
    worst = (
        rows.select("kind", "R", RATIO)
        .sort("optimum")
        .group_by("kind")
        .last()
        .sort("kind", descending=True)
    )
    return " ".join(
        f"{words[kind]} the optimum is up to {ratio:.2f} times the paper's algorithm, at R = "
        f"{bound:,}."
        for kind, bound, ratio in worst.rows()
    )


def tabulate(rows: pl.DataFrame) -> pl.DataFrame:
    columns = {
        "(log2 R + 2)/4": (R.log(2).first() + 2) / 4,
        "staircase": RATIO.filter(IS_STAIRCASE).max(),
        "worst found": RATIO.filter(~IS_STAIRCASE).max(),
        "H(R)": pl.col("harmonic").first(),
    }
    return rows.group_by("R").agg(**columns).sort("R")


def plot_tightness(rows: Rows, ax: "Axes | None" = None) -> Axes:
    """The optimum over the paper's algorithm on the worst instances known, against R.

    `rows` is tightness.csv, as a path, a frame or a `Finding`. It draws in `ax`, or a new figure.
    """
    chart, frame = Chart(ax), as_frame(rows)
    chart.line(frame.filter(IS_STAIRCASE), "R", RATIO.max(), "staircase", **series(0))
    searched = series(4) | {"linestyle": "", "markerfacecolor": "none"}
    chart.line(frame.filter(~IS_STAIRCASE), "R", RATIO.max(), "worst searched", **searched)
    chart.line(frame, "R", pl.col("harmonic").first(), "upper bound H(R)", **BOUND)
    least = (R.log(2).first() + 2) / 4
    chart.line(frame, "R", least, "(log₂R + 2)/4", **BOUND | {"linestyle": ":"})
    chart.log_axis("x", 2)
    return chart.finish("largest bid R", "optimum / paper")


CLAIM = Claim(
    title="The log R factor is tight",
    statement="On the staircase, and on the instances searched from it, the best multiplicative "
    "pricing earns between (log₂R + 2)/4 and H(R) times what the paper's algorithm does. This "
    "result is the project's own, not the paper's.",
    standing="The staircase's ratio is proved in docs/theory.md and confirmed by exact solves. The "
    "search gives lower bounds on the worst case; its instances are saved beside the CSV.",
    quick={
        "sizes": [2, 3, 4, 5, 7, 9, 11, 13, 15, 17],
        "searched_R": [2, 4, 8, 16],
        "seeds": 1,
        "first_seed": 0,
        "steps": 60,
    },
    full={"searched_R": [2, 4, 8, 16, 32, 64, 256], "seeds": 3, "steps": 1000},
    tasks=tasks,
    compute=compute,
    checks={
        "(log₂R + 2)/4 ≤ optimum / paper ≤ H(R)": in_order((R.log(2) + 2) / 4, RATIO, "harmonic"),
        "the staircase's optimum is n(n + 1)/2": ~IS_STAIRCASE
        | equal("optimum", SIZE * (SIZE + 1) / 2),
        "the algorithm earns 2n − 2 + 1/R there": ~IS_STAIRCASE
        | equal("paper", 2 * SIZE - 2 + 1 / R),
    },
    summarise=summarise,
    tabulate=tabulate,
    plots=[
        Plot(
            "ratio",
            "The ratio grows as log R, between the two proved lines.",
            drawn(plot_tightness),
        )
    ],
    saves="tightness-R*-seed*.csv",
    save_more=save_instances,
)
