"""Which searches get a turn at a block, and in what order."""

from collections.abc import Iterator
from functools import partial
from math import inf

from exact.cells import Cells, column_count, respond, widest_link
from exact.incumbent import annealed_rows
from exact.outcome import Outcome
from exact.schedule import settings
from exact.search.boxes import bisecting
from exact.search.elimination import search_by_elimination
from exact.search.frontier import TOLERANCE
from exact.search.placing.bands import MAX_DOLL_ROWS
from exact.search.placing.dolls import search_dolls
from exact.search.placing.rotations import conflicts, search_rotations
from exact.search.rings import search_ring
from exact.search.trees import fits_trees, search_trees
from exact.search.zoom import zooming
from exact.splitting.blocks import SplitTable
from exact.step import Runner, Step, Turns, pause_if_due
from mrpop.runtime.budget import Budget

Plan = Iterator[tuple[str, float]]  # a search, and the most that it may have used after this turn


def _anneal(cells: Cells, outcome: Outcome, budget: Budget) -> Turns:
    yield from pause_if_due(budget)
    rows = annealed_rows(cells, budget)
    outcome.offer_rows(respond(cells, rows)[0], rows)


SEARCHES: dict[str, Step] = {
    "annealing": _anneal,
    "ring": search_ring,
    "elimination": search_by_elimination,
    "dolls": search_dolls,
    "rotations": search_rotations,
    "zoom by dolls": partial(zooming.search_zoom, lister=search_dolls),
    "zoom by rotations": partial(zooming.search_zoom, lister=search_rotations),
    "trees": search_trees,
    "boxes": bisecting.search_boxes,
}


def prove(table: SplitTable, budget: Budget) -> None:
    """Search each open block. Called again, it goes on where each search was left."""
    for block in table.open_blocks():
        for name, most in plan(block.cells, block.outcome):
            if name not in block.runners:
                turns = SEARCHES[name](block.cells, block.outcome, budget)
                block.runners[name] = Runner(turns, budget)
            block.runners[name].take_turn(most - block.runners[name].used)
            if block.outcome.is_closed(2 * TOLERANCE) or budget.expired:
                break


def proving(table: SplitTable, budget: Budget) -> Turns:
    """The same in turns, for a step that needs some part of its table proved."""
    prove(table, budget)
    while budget.expired and not table.is_closed:
        yield
        prove(table, budget)


def can_search(cells: Cells) -> bool:
    is_tabulated = widest_link(cells, cells.level) <= settings.TABULATED_LEVELS
    return cells.rows <= (MAX_DOLL_ROWS if is_tabulated else bisecting.MAX_ROWS)


def plan(cells: Cells, outcome: Outcome) -> Plan:
    """Later choices see the incumbent that the earlier turns have found."""
    if cells.rows > settings.BOX_ROWS:
        yield "ring", inf
    levels = widest_link(cells, cells.level)
    few_bids = len(cells.level) <= settings.TREE_ATOMS * len(cells.row) and fits_trees(cells)
    off_lattice = "trees" if few_bids else "boxes"
    if cells.rows > zooming.MAX_ROWS:
        yield "elimination", inf
        if levels <= settings.TABULATED_LEVELS:
            yield from _plan_for_many_rows(cells, outcome)
    else:
        yield from _plan_for_few_rows(cells, outcome, levels, off_lattice)
    yield off_lattice, inf


def _plan_for_many_rows(cells: Cells, outcome: Outcome) -> Plan:
    yield "dolls", settings.LONG_FIRST_TURN  # They need no incumbent, and lose only long runs.
    if _placing(cells, outcome) == "rotations":
        yield "annealing", settings.ANNEALING_TURN
    yield _placing(cells, outcome), inf


def _plan_for_few_rows(cells: Cells, outcome: Outcome, levels: int, off_lattice: str) -> Plan:
    by_trees, is_tabulated = off_lattice == "trees", levels <= settings.TABULATED_LEVELS
    single_bids = len(cells.level) < settings.SINGLE_ATOMS * len(cells.row)
    needs_no_lattice = cells.rows <= (settings.TREE_ROWS if by_trees else settings.BOX_ROWS)
    if levels <= (settings.COARSE_LEVELS if needs_no_lattice else settings.TABULATED_LEVELS):
        yield "dolls", settings.FIRST_TURN
    if needs_no_lattice:
        is_likely = single_bids and cells.rows < settings.TREE_ROWS
        yield off_lattice, settings.LONG_FIRST_TURN if is_likely else settings.FIRST_TURN
    if not (zooming.can_zoom(cells) or is_tabulated):
        return

    yield "annealing", settings.ANNEALING_TURN
    placing = _placing(cells, outcome)
    on_lattice = [f"zoom by {placing}"] if zooming.can_zoom(cells) else []
    on_lattice += [placing] if is_tabulated else []
    is_contested = cells.rows <= (settings.TREE_ROWS if by_trees else settings.CONTESTED_BOX_ROWS)
    if is_contested and (single_bids or _evenness(cells) < settings.EVEN_ROWS):
        # Such rows may drift all over a lattice, which trees and boxes do not mind.
        for most in settings.CONTEST_TURNS:
            yield on_lattice[0], most
            yield off_lattice, most
    for name in on_lattice:
        yield name, inf


def _evenness(cells: Cells) -> float:
    """What the poorest row has at stake, against the average row."""
    at_stake = conflicts(cells)
    return float(at_stake.min() / at_stake.mean())


def _placing(cells: Cells, outcome: Outcome) -> str:
    """Rotations need a full table in which even the poorest row has much to lose."""
    is_full = 2 * len(cells.row) > cells.rows * column_count(cells)
    lost = (cells.peak.sum() - outcome.revenue) / conflicts(cells).sum()
    return "rotations" if is_full and lost * _evenness(cells) > settings.ROTATIONS_LOSS else "dolls"
