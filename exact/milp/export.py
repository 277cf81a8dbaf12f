"""The integer program as a file for other solvers."""

from pathlib import Path

import numpy as np

from exact.cells import require_two_features, to_cells
from exact.scale import grid_scale
from mrpop import InputError, Instance
from mrpop.formats.output import PathLike, atomic


def export_model(instance: Instance, path: PathLike, *, grid: float) -> None:
    """Write the program, with every floor at its deepest, as an .lp or .mps file.

    Its optimum is the grid optimum. Variables x and y are the levels of the first and the second
    feature's labels, numbered as in `instance.labels`.
    """
    from exact.milp.model import build, lowest_reserve  # PuLP is slow to import.

    require_two_features(instance)
    suffix = Path(path).suffix.lower()
    if suffix not in (".lp", ".mps"):
        raise InputError(f"cannot export to {path}: name an .lp or .mps file")
    if not len(instance.earning.bids):
        raise InputError("no bid can earn anything, so there is no program to export")
    cells = to_cells(instance, grid_scale(grid))
    problem = build(cells, np.full(len(cells.row), lowest_reserve(cells))).problem
    with atomic(path) as scratch:
        if suffix == ".lp":
            problem.writeLP(str(scratch))
        else:
            problem.writeMPS(str(scratch), with_objsense=True)
