"""What every solver returns."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from mrpop.pricing import Pricing

Status = Literal["optimal", "stable", "converged", "time_limit", "interrupted"]

# "Optimal" means a proof that no pricing earns this much more, relatively.
OPTIMALITY_GAP = 1e-9


@dataclass(frozen=True)
class ExactValues:
    """A pricing as fractions, {feature: {label: multiplier}}, and what it earns exactly.

    The optimum itself may be another fraction, up to a relative 1e-9 higher.
    """

    revenue: Fraction
    multipliers: dict[str, dict[str, Fraction]]


@dataclass(frozen=True)
class Validation:
    """Revenue on held-out bids, and the settings that earned it."""

    revenue: float
    uniform: float
    smoothing: float
    shrinkage: float
    scheme: str


@dataclass(frozen=True)
class Result:
    """A pricing with its re-scored revenue, a bound on what any pricing earns, and why it ended.

    With a `grid`, `status` and `upper_bound` speak of that grid only, and `continuous_upper_bound`
    of all multipliers. `history` is the revenue at the start and after each step of the paper's
    algorithm.
    """

    pricing: Pricing
    revenue: float
    upper_bound: float
    status: Status
    seconds: float
    history: tuple[float, ...] = ()
    grid: float | None = None
    continuous_upper_bound: float | None = None
    exact: ExactValues | None = None
    validation: Validation | None = None

    @property
    def gap(self) -> float:
        """How far the revenue may be below the optimum, as a share of the upper bound."""
        return max(0.0, 1 - self.revenue / self.upper_bound) if self.upper_bound else 0.0
