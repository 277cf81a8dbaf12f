"""Our two engines against toulbar2, HiGHS and CP-SAT. Needs `pip install ".[peers]"`."""

import argparse
import csv
import math
import statistics
import tempfile
from pathlib import Path
from typing import Any

import polars as pl
from matplotlib.figure import Figure

from benchmarks.processes import measure
from experiments.plotting import Chart, each
from mrpop import generate, write_log
from mrpop.formats.figures import house_style, save_figure

SOLVERS = ("search", "milp", "toulbar2", "highs", "cp-sat")
CASES = [
    *[("lognormal", (n, n), q) for n, q in ((5, 1.25), (7, 1.1), (8, 1.1), (10, 1.25), (12, 1.25))],
    *[("lognormal", (n, n), 1.5) for n in (12, 16, 20, 32, 48)],
    ("lognormal", (8, 200), 1.5),
    *[("uniform", (n, n), q) for n, q in ((7, 1.1), (9, 1.25))],
    *[("uniform", (n, n), 1.5) for n in (5, 8, 10, 12, 14, 20)],
]
_WORTH_COMPARING = 0.5  # seconds of toulbar2

Case = tuple[Path, float]


def generated_cases(folder: Path, seed: int) -> list[Case]:
    cases = []
    for family, size, ratio in CASES:
        cases.append((folder / f"{family}-{size[0]}x{size[1]}.csv", ratio))
        write_log(generate(family, size, seed), cases[-1][0])
    return cases


def listed_cases(listing: Path) -> list[Case]:
    with listing.open() as file:
        return [
            (listing.parent / r["file"], float(r["grid"]))
            for r in csv.DictReader(file)
            if r["grid"]
        ]


def race(cases: list[Case], solvers: list[str], limit: float) -> pl.DataFrame:
    """A solver that has timed out twice in a family is not run on that family's larger cases."""
    rows: list[dict[str, Any]] = []
    for path, ratio in sorted(cases, key=lambda case: case[0].stat().st_size):
        family, times = path.stem.split("-")[0], []
        for solver in solvers:
            earlier = [r for r in rows if (r["solver"], r["family"]) == (solver, family)]
            if solver not in ("search", "toulbar2") and sum(not r["proved"] for r in earlier) >= 2:
                continue
            run = measure(
                "benchmarks.contestants", solver, path, ratio, limit, timeout=2 * limit + 10
            )
            answer = {"revenue": 0.0, "proved": False, "seconds": limit} | run.answer
            case = {"case": f"{path.stem} Q={ratio}", "family": family, "solver": solver}
            rows.append(case | answer | {"process": run.seconds})
            mark = "" if answer["proved"] else ">"
            times.append(f"{solver} {mark}{answer['seconds']:.3g} ({run.seconds:.1f})")
        print(f"{rows[-1]['case']:24}", " | ".join(times), flush=True)
    return pl.DataFrame(rows, infer_schema_length=None)


def disagreements(rows: pl.DataFrame) -> pl.DataFrame:
    """Proved values that some solver, proved or not, beat on the same case."""
    best = pl.col("revenue").max().over("case")
    return rows.filter(pl.col("proved") & (pl.col("revenue") < best * (1 - 1e-7)))


def print_ratios(rows: pl.DataFrame, limit: float) -> None:
    ours = rows.filter(solver="search")
    for peer, runs, _ in each(rows.filter(pl.col("solver") != "search"), "solver"):
        both = runs.filter(pl.col("seconds") > _WORTH_COMPARING).join(ours, on="case")
        for words, part in (
            ("proved", both.filter("proved")),
            ("all, timeouts at the limit", both),
        ):
            if len(part):
                ratios = part["seconds"].clip(upper_bound=limit) / part["seconds_right"]
                whole = statistics.geometric_mean(part["process"] / part["process_right"])
                print(
                    f"search against {peer}, {len(part)} cases over {_WORTH_COMPARING} s "
                    f"({words}): "
                    f"{statistics.geometric_mean(ratios):.0f}x in geometric mean, least "
                    f"{min(ratios):.1f}x; "
                    f"whole process {whole:.1f}x"
                )


def plot(rows: pl.DataFrame, limit: float, path: Path) -> None:
    with house_style():
        figure = Figure()
        chart = Chart(figure.subplots())
        for solver, runs, style in each(rows, "solver"):
            times = sorted(runs.filter("proved")["seconds"])
            steps = (
                pl.Series([*times, float(limit)]),
                pl.Series([*range(1, len(times) + 1), len(times)]),
            )
            chart.points(*steps, solver, drawstyle="steps-post", markevery=slice(-1), **style)
        chart.log_axis("x", 10)
        chart.axes.locator_params("y", integer=True)
        chart.finish("seconds to solve", f"instances proved, of {rows['case'].n_unique()}")
        save_figure(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cases", type=Path, help="a CSV with `file` and `grid`, to use instead")
    parser.add_argument("--solvers", default=",".join(SOLVERS))
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--out", type=Path, default=Path("results/solvers"))
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    cases = (
        listed_cases(options.cases) if options.cases else generated_cases(options.out, options.seed)
    )

    first = "benchmarks.contestants", "search", *cases[0], math.inf
    with tempfile.TemporaryDirectory() as empty_cache:
        compiling = measure(*first, env={"NUMBA_CACHE_DIR": empty_cache}).answer["compiling"]
    measure(*first)
    print(f"Compiling on a first run: {compiling:.1f} s. Solve seconds (whole process):")
    rows = race(cases, options.solvers.split(","), options.time_limit)
    rows.write_csv(options.out / "times.csv")
    plot(rows, options.time_limit, options.out / "solved.png")
    print_ratios(rows, options.time_limit)
    if len(wrong := disagreements(rows)):
        raise SystemExit(f"The values disagree: {wrong.select('case', 'solver', 'revenue').rows()}")
    print("All proved values agree.")


if __name__ == "__main__":
    main()
