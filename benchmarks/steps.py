"""What each search and bound earns: the tables on which it runs, again with it switched off.

The measure is counted work, so the figures do not depend on the load.
"""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest.mock import patch

from benchmarks import bounds
from benchmarks.hard import instance_of
from benchmarks.solvers import SUITES
from exact import solve
from exact.bounds.row_groups import GroupBound
from exact.schedule.for_block import SEARCHES
from exact.schedule.for_table import BOUNDS
from exact.step import Step, Turns
from mrpop import Instance, Result

# A search that is off leaves its turns to its nearest rival, if it has one.
_STAND_INS = {
    "dolls": "rotations",
    "rotations": "dolls",
    "zoom by dolls": "zoom by rotations",
    "zoom by rotations": "zoom by dolls",
    "trees": "boxes",
}
_PATIENCE = 5  # times the usual seconds


def _nothing(*_: object) -> Turns:
    return iter(())


def _solved_without(off: str, instance: Instance, **options: Any) -> Result:
    with ExitStack() as patches:
        if off == "groups":
            patches.enter_context(patch.object(GroupBound, "__call__", _nothing))
        elif off in BOUNDS:
            patches.enter_context(patch.dict(BOUNDS, {off: _nothing}))
        else:
            names = [name for name in SEARCHES if name.startswith(off)]
            stand_in = SEARCHES[_STAND_INS[off]] if off in _STAND_INS else _nothing
            patches.enter_context(patch.dict(SEARCHES, dict.fromkeys(names, stand_in)))
        return solve(instance, **options)


def _solved_noting_searches(
    instance: Instance, grid: float | None, work: float
) -> tuple[Result, list[str]]:
    """The result, and the searches that did some work."""
    busy: dict[str, None] = {}

    def noted(name: str, search: Step) -> Step:
        def step(cells: Any, outcome: Any, budget: Any) -> Turns:
            before = budget.work
            for _ in search(cells, outcome, budget):
                busy[name] = None
                yield
            if budget.work > before:
                busy[name] = None

        return step

    with patch.dict(SEARCHES, {name: noted(name, search) for name, search in SEARCHES.items()}):
        result = solve(instance, grid=grid, work_limit=work)
    return result, [*busy, *{"zoom" for name in busy if name.startswith("zoom")}]


def _tables(suites: list[str], seed: int) -> Iterator[tuple[str, Instance, float | None]]:
    for suite in suites:
        for family, size, bids, grid in SUITES[suite].rows:
            name = f"{family}{bids}-{size[0]}x{size[1]} Q={grid}"
            yield name, instance_of(family, size, bids, seed), grid


def compare_searches(suites: list[str], seed: int, work: float) -> None:
    print("Work to a proof, and how many times that without each search.")
    for name, instance, grid in _tables(suites, seed):
        usual, searches = _solved_noting_searches(instance, grid, work)
        spent, ratios = usual.work or 0.0, []
        # A lower limit on work would change the schedule's shares. A time limit only ends a run.
        limits = {"work_limit": work, "time_limit": 1 + _PATIENCE * usual.seconds}
        for off in searches if usual.status == "optimal" else ():
            result = _solved_without(off, instance, grid=grid, **limits)
            mark = "" if result.status == "optimal" else ">"
            ratios.append(f"{off} {mark}{(result.work or 0) / spent:.2g}")
        print(f"{name:28}{spent:7.3f}  {' | '.join(ratios) or usual.status}", flush=True)


def compare_bounds(data: Path | None, seed: int, work: float) -> None:
    print("The gap, and the gap without each bound.")
    for name, instance in bounds.cases(data, seed):
        gaps = {"all": solve(instance, work_limit=work).gap}
        gaps |= {
            off: _solved_without(off, instance, work_limit=work).gap for off in [*BOUNDS, "groups"]
        }
        print(f"{name:14}", " | ".join(f"{off} {gap:.4%}" for off, gap in gaps.items()), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="+", choices=[*SUITES, "bounds"])
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--data", type=Path, help="the folder of docs/public-data.md")
    parser.add_argument("--work-limit", type=float, default=60)
    options = parser.parse_args()
    if suites := [suite for suite in options.suites if suite != "bounds"]:
        compare_searches(suites, options.seed, options.work_limit)
    if "bounds" in options.suites:
        compare_bounds(options.data, options.seed, options.work_limit)


if __name__ == "__main__":
    main()
