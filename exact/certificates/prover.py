"""Making a certificate: a scale, a table, its blocks, and for each a tree proof or a dual one."""

import math
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from exact.certificates import checker
from exact.certificates.files import Certificate
from exact.certificates.groups import GroupProofs
from exact.certificates.pieces import HEADROOM, Part, Piece, total
from exact.features import mergings
from exact.scale import Scale, lossless_scale
from exact.solver import solve
from mrpop import InputError, Instance, Pricing, Progress, Result, unrestricted_revenue
from mrpop.arrays import Ints
from mrpop.evaluator import payments, pricing_for
from mrpop.limits import MAX_BID
from mrpop.runtime.budget import Budget, OnProgress

_FINE_STEP = 2.0**-36  # Rounding bids up to it costs 1.5e-11.
_GRID_GRACE = 5e-13  # What the checker asks, and a little for rounding
_MOST_MERGINGS, _TRIAL_SHARE, _TRIAL_SECONDS = 8, 0.2, 30.0
_FIRST_TURN, _FAVOUR = 0.25, 8  # seconds, and how many times that the likelier proof gets
_MOST_PROOF_VALUES = 10_000_000


def certify(
    instance: Instance,
    result: Result | Pricing,
    *,
    time_limit: float | None = 60,
    progress: OnProgress | None = None,
) -> Certificate:
    """A certificate of the result's revenue, and of the lowest bound that is proved in time.

    The proof is made afresh, so its bound may be weaker than the result's, or stronger.

    Args:
        instance: The bids. The certificate contains them all.
        result: A `Result` or a `Pricing`, in the product language. If it has a grid, the
            certificate speaks of that grid only.
        time_limit: In seconds. Then, or on Ctrl-C, the bound is the best proved so far.
        progress: Called with a `Progress` now and then, perhaps from another thread.

    >>> from exact import solve
    >>> instance = Instance.from_table([[4, 1], [1, 4]])
    >>> round(certify(instance, solve(instance)).upper_bound, 6)
    9.0
    """
    pricing = pricing_for(instance, result)
    if not isinstance(result, Result):
        result = Result(pricing, 0.0, unrestricted_revenue(instance), "converged", 0.0)
    if result.pricing.language != "product":
        raise InputError(f"a certificate is for a product, not a {result.pricing.language}")
    room = min(room_for_proofs(instance), _MOST_PROOF_VALUES)
    paid, budget = payments(instance, result.pricing), Budget(time_limit, progress)
    result = replace(result, revenue=math.fsum(paid))
    earning = np.flatnonzero((instance.bids > 0) & (instance.weights > 0))
    scale = _scale(instance, result.grid)
    document = _claims(instance, result, scale, earning)

    def work() -> list[Part]:
        ways = [*islice(mergings(len(instance.features)), _MOST_MERGINGS)] or [((0,), ())]
        tables = [Piece(instance, result, scale, earning, sides) for sides in ways]
        return _prove_table(_most_promising(tables, budget), room, budget) if len(earning) else []

    parts = budget.run(work)
    owners = np.zeros(len(instance.bids), np.int64)
    for place, part in enumerate(parts):
        owners[part.atoms] = place
    bound = math.fsum(part.bound for part in parts) * (1 + checker.ROUNDING + HEADROOM)
    bound = max(bound, result.revenue)
    document |= {"upper_bound": bound, "owners": owners, "parts": [part.entry for part in parts]}
    return Certificate(result.revenue, bound, result.grid, document)


def room_for_proofs(instance: Instance) -> int:
    """How many numbers the format leaves, after the instance. It refuses one that is too large."""
    atoms, features = len(instance.bids), len(instance.features)
    texts = sum(int(labels.str.len_bytes().sum()) for labels in instance.labels)
    size = atoms * (30 + 4 * features) + texts + 25 * sum(instance.shape)  # in bytes, roughly
    values = atoms * (4 + features) + 2 * sum(instance.shape) + 1000
    room = min(checker.MAX_VALUES - values, (checker.MAX_BYTES - size) // 20)
    if room < 0:
        raise InputError(f"{atoms:,} distinct bids are too many for a certificate")
    return room


def _scale(instance: Instance, grid: float | None) -> Scale:
    """A grid's, or else one with no bid above its level: the bids' own, if they have one."""
    if grid is not None:
        return Scale(float(grid), grace=_GRID_GRACE)
    own = lossless_scale(instance.earning.bids)
    is_usable = _FINE_STEP < own.step < math.log(MAX_BID)
    return own if is_usable else Scale(1 + _FINE_STEP, grace=_FINE_STEP)


def _claims(instance: Instance, result: Result, scale: Scale, earning: Ints) -> dict[str, Any]:
    """All of the file but the proof."""
    levels = np.zeros(len(instance.bids), np.int64)
    levels[earning] = scale.levels(instance.bids[earning])
    vectors = result.pricing.vectors(instance)
    features = zip(instance.features, instance.labels, vectors, instance.codes, strict=True)
    return {
        "format": checker.FORMAT,
        "version": checker.VERSION,
        "revenue": result.revenue,
        "upper_bound": None,
        "grid": result.grid,
        "base": result.pricing.base,
        "features": [
            {"name": name, "labels": labels.to_list(), "multipliers": vector, "codes": codes}
            for name, labels, vector, codes in features
        ],
        "bids": instance.bids,
        "weights": instance.weights,
        "unit": scale.unit,
        "ratio": scale.ratio,
        "levels": levels,
    }


def _most_promising(tables: list[Piece], budget: Budget) -> Piece:
    """Of the ways to merge the features, by a short trial of the solver on each."""
    seconds = min(_TRIAL_SHARE * budget.remaining, _TRIAL_SECONDS) / len(tables)

    def outlook(table: Piece) -> float:
        if budget.expired:
            return math.inf
        merged, start = table.merged
        found = solve(merged, grid=table.result.grid, start=start, time_limit=seconds)
        return 3 * found.revenue + found.upper_bound  # A bound falls towards the revenue.

    return min(tables, key=outlook) if len(tables) > 1 else tables[0]


def _prove_table(table: Piece, room: int, budget: Budget) -> list[Part]:
    """Small blocks come first, so that the time they leave goes to the large."""
    blocks = [] if budget.expired else sorted(table.blocks(), key=lambda block: len(block.atoms))
    parts: list[Part] = []
    is_left, to_come = np.ones(len(table.instance.bids), bool), sum(len(b.atoms) for b in blocks)
    for block in blocks:
        if budget.expired:
            break
        share, to_come = math.sqrt(len(block.atoms) / to_come), to_come - len(block.atoms)
        with budget.share((0.7 * share if to_come else 1) * budget.remaining) as stage:
            proved = _prove_block(block.with_few_rows(), room, stage)
        parts, room = parts + proved, room - sum(part.size for part in proved)
        is_left[block.atoms] = False
    left = is_left[table.atoms]
    return [*parts, table.select(left).unrestricted()] if left.any() else parts


def _prove_block(block: Piece, room: int, budget: Budget) -> list[Part]:
    """The two kinds of proof take ever longer turns, until one is complete or time is up."""
    from exact.certificates.duals import DualProof  # Its kernels are slow to import.

    budget.report(Progress("certifying"))
    trees, dual, turn = (
        GroupProofs(block, room, budget),
        DualProof(block, room, budget),
        _FIRST_TURN,
    )

    def is_over() -> bool:
        is_late = budget.expired or budget.remaining <= dual.checking_seconds
        is_stuck = trees.is_exhausted and dual.is_exhausted
        return is_late or is_stuck or trees.is_complete or dual.is_complete

    while not is_over():
        is_ahead = block.result.status == "optimal" or total(trees.parts) < dual.bound
        for proof, is_favoured in ((trees, is_ahead), (dual, not is_ahead)):
            seconds = min(turn * _FAVOUR**is_favoured, budget.remaining - dual.checking_seconds)
            if not is_over():
                with budget.share(max(0.0, seconds)) as stage:
                    proof.advance(stage)
        budget.report(Progress("certifying"))
        turn *= 1.5
    if total(trees.parts) <= dual.bound:
        return trees.parts
    return min(trees.parts, [dual.part()], key=total)
