"""Each tuned search against its plain twin."""

from functools import partial

import numpy as np
import pytest

from exact.cells import respond, to_cells
from exact.outcome import Outcome
from exact.scale import grid_scale, lossless_scale
from exact.search import boxes, dolls, rotations, trees, zoom
from exact.search.plain import boxes as plain_boxes
from exact.search.plain import dolls as plain_dolls
from exact.search.plain import rotations as plain_rotations
from exact.search.plain import trees as plain_trees
from exact.search.plain import zoom as plain_zoom
from exact.search.plain.table import Table
from mrpop import Instance
from mrpop.runtime.budget import Budget

TWINS = {
    "dolls": (dolls.search_dolls, plain_dolls.optimum, 1.8),
    "trees": (trees.search_trees, plain_trees.optimum, None),
    "boxes": (boxes.search_boxes, plain_boxes.optimum, None),
    "rotations": (rotations.search_rotations, plain_rotations.optimum, 1.8),
    "zoom": (
        partial(zoom.search_zoom, slack=0, lister=dolls.search_dolls),
        plain_zoom.optimum,
        1.02,
    ),
}


def connected(seed, rows):
    """Rows of which the first has a cell in every column, and each other in the first."""
    random = np.random.default_rng(seed)
    is_cell = random.random((random.integers(2, 11), rows)) < 0.4
    is_cell[0] = is_cell[:, 0] = True
    cells = np.argwhere(is_cell).repeat(random.integers(1, 3, is_cell.sum()), axis=0)
    return Instance.from_arrays(
        dict(zip("ab", cells.T, strict=True)), random.integers(3, 12, len(cells))
    )


@pytest.mark.parametrize("name", TWINS)
def test_a_search_agrees_with_its_twin(name, sparse_seed):
    (search, twin, grid), instance = TWINS[name], connected(sparse_seed, 3 if name == "zoom" else 4)
    cells = to_cells(instance, grid_scale(grid) if grid else lossless_scale(instance.bids))
    rows = np.zeros(cells.rows, np.int64)
    outcome = Outcome(rows, respond(cells, rows)[0], cells.peak.sum())
    search(cells, outcome, Budget())
    assert outcome.finished
    assert outcome.revenue == pytest.approx(twin(Table.of(cells)), rel=1e-10)
