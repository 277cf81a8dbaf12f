"""Places to start a search from."""

import numpy as np

from heuristics.languages import PRODUCT, SUM
from heuristics.layout import Layout, feature_count, labels_of
from mrpop import InputError, Instance, Pricing
from mrpop.arrays import Floats
from mrpop.baselines import best_by_type, uniform_price
from mrpop.runtime.budget import Budget

_MOST_TYPES_VISITED, _WORK_PER_TYPE = 20_000_000, 1e-8


def given_start(instance: Instance, start: Pricing, language: str) -> Floats:
    """A user's pricing as multipliers, with its base folded in."""
    if not isinstance(start, Pricing):
        raise InputError(f"start must be a Pricing, not {type(start).__name__}")
    if start.language != language:
        raise InputError(f"the start is in the {start.language} language, not in {language}")
    first, *rest = start.vectors(instance)
    if language != "product":
        return start.base * np.concatenate([first, *rest])
    multipliers: Floats = np.concatenate([start.base * first, *rest]).clip(1e-300, 1e300)
    return multipliers


def uniform_start(instance: Instance, layout: Layout) -> Floats:
    """Positive multipliers that charge every type the best uniform price."""
    price = uniform_price(instance)[0]
    if layout.language != PRODUCT:
        share = 1 / feature_count(layout) if layout.language == SUM else 1.0
        return np.full(layout.offsets[-1], price * share)
    multipliers = np.ones(layout.offsets[-1])
    multipliers[labels_of(layout, 0)] = price
    return multipliers


def least_squares_start(instance: Instance, budget: Budget) -> Floats:
    """The product closest to each type's own best price, in logarithms and weighted by revenue."""
    atoms = instance.earning
    prices, revenues = best_by_type(atoms)
    codes = atoms.codes[:, atoms.type_starts[:-1]].astype(np.intp)
    logs = [np.zeros(size) for size in atoms.shape]
    masses = [np.bincount(c, revenues, size) for c, size in zip(codes, atoms.shape, strict=True)]
    residuals = np.log(prices)
    for _ in range(min(500, 1 + _MOST_TYPES_VISITED // codes.size)):
        budget.spend(_WORK_PER_TYPE * (2000 + codes.size))
        largest_step = 0.0
        for log, code, mass in zip(logs, codes, masses, strict=True):
            step = np.bincount(code, revenues * residuals, len(log)) / np.where(mass > 0, mass, 1)
            log += step
            residuals -= step[code]
            largest_step = max(largest_step, np.abs(step).max())
        if largest_step < 1e-14:
            break
    multipliers: Floats = np.exp(np.concatenate(logs).clip(-250, 250))
    return multipliers
