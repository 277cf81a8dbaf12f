"""All that differs between the ways in which multipliers combine into a reserve."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Language:
    """`combine` joins two multipliers, and joining `neutral` changes nothing.

    Attributes:
        multiplies: Whether a factor in one feature is a factor of every reserve. Multipliers are
            then positive, and add up in logarithms.
        keeps_powers: Whether powers of Q combine to a power of Q. On a grid, the bids may then be
            rounded down to it.
        selects: Where one multiplier alone is the reserve, 1 for the highest and −1 for the lowest.
    """

    name: str
    combine: np.ufunc
    neutral: float
    multiplies: bool = False
    keeps_powers: bool = True
    selects: int = 0

    def scaling(self, factor: float, features: int) -> list[float]:
        """A factor for each feature's multipliers, so that every reserve changes by this one."""
        return [factor] + [1.0 if self.multiplies else factor] * (features - 1)

    def uniform(self, price: float, features: int) -> list[float]:
        """A multiplier for each feature, positive if the price is, that together charge it."""
        return self.scaling(price / float(self.combine.reduce(np.ones(features))), features)


PRODUCT = Language("product", np.multiply, 1.0, multiplies=True)
SUM = Language("sum", np.add, 0.0, keeps_powers=False)
MAX = Language("max", np.maximum, 0.0, selects=1)
MIN = Language("min", np.minimum, math.inf, selects=-1)

LANGUAGES = {language.name: language for language in (PRODUCT, SUM, MAX, MIN)}
