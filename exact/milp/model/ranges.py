"""The range of each feature's multipliers."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from mrpop import InputError, Instance
from mrpop.baselines import bid_range
from mrpop.errors import described, require_choice
from mrpop.languages import LANGUAGES
from mrpop.pricing import ON_GRID

Range = tuple[float, float]

_EXTREME_LOG = math.log(1e300)


def ranges_for(
    instance: Instance, grid: float | None, language: str, given: Range | Mapping[str, Range] | None
) -> dict[str, Range]:
    """On a grid, the ends are powers of Q: the default is widened, and a given range narrowed."""
    ranges = dict(zip(instance.features, _default_ranges(instance, grid, language), strict=True))
    if given is not None:
        by_feature = given if isinstance(given, Mapping) else dict.fromkeys(ranges, given)
        for feature, ends in by_feature.items():
            require_choice("feature", feature, ranges)
            ranges[feature] = _checked(feature, ends, grid)
    if grid and LANGUAGES[language].multiplies:
        extremes = (max(abs(math.log(end)) for end in ends) for ends in ranges.values())
        if sum(extremes) > _EXTREME_LOG:
            raise InputError("a product of these multipliers can overflow; narrow their range")
    return ranges


def levels_in(ends: Range, grid: float) -> range:
    """Of a range whose ends are powers of Q."""
    low, high = (round(math.log(end, grid)) for end in ends)
    return range(low, high + 1)


def _default_ranges(instance: Instance, grid: float | None, language: str) -> list[Range]:
    if grid is None:  # Every multiplier above the largest bid acts alike, so one such is enough.
        return [(0.0, 2 * float(instance.bids.max(initial=0)) or 1.0)] * len(instance.features)
    unit, largest = bid_range(instance)
    # The paper's algorithm puts the unit in the pricing's base. Here the first feature has it.
    units = LANGUAGES[language].scaling(unit, len(instance.features))
    return [
        (grid ** _level_below(own / largest, grid), grid ** _level_above(own * largest, grid))
        for own in units
    ]


def _checked(feature: str, ends: Any, grid: float | None) -> Range:
    is_pair = isinstance(ends, tuple | list) and len(ends) == 2
    if not (is_pair and all(isinstance(end, Real) for end in ends)):
        raise InputError(f"a range of multipliers is (low, high), not {described(ends)}")
    low, high = map(float, ends)
    named = f"the range {low:g} to {high:g} of {feature!r}"
    if not (0 <= low < math.inf and 0 <= high < math.inf):
        raise InputError(f"{named} must be finite and not negative")
    if low > high:
        raise InputError(f"{named} is empty")
    if grid is None:
        return low, high
    if low == 0:
        raise InputError(f"{named} has no lowest power of {grid:.12g}; start it above 0")
    first, last = _level_above(low, grid), _level_below(high, grid)
    if first > last:
        raise InputError(f"{named} is empty: it holds no power of {grid:.12g}")
    return grid**first, grid**last


def _level_below(value: float, grid: float) -> int:
    return math.floor((math.log(value) + ON_GRID) / math.log(grid))


def _level_above(value: float, grid: float) -> int:
    return math.ceil((math.log(value) - ON_GRID) / math.log(grid))
