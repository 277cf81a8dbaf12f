"""What is known of a table so far. Every search and bound offers what it finds here."""

import math
from dataclasses import dataclass

from mrpop.arrays import Ints

# A gap this small needs no more work: with every allowance for rounding, it stays under 1e-9.
CLOSED = 2e-10


@dataclass
class Outcome:
    """The best rows found, their revenue, and a bound. Both hold up to the search's tolerance."""

    rows: Ints
    revenue: float
    bound: float
    slack: float = 0.0  # A bound this far above the revenue is good enough.
    latest_bound: float = math.inf  # It was offered last, and a race judges its maker by it.

    def offer_rows(self, revenue: float, rows: Ints) -> None:
        if revenue > self.revenue:
            self.revenue, self.rows = revenue, rows

    def offer_bound(self, bound: float) -> None:
        self.bound, self.latest_bound = min(self.bound, bound), bound

    def is_closed(self, gap: float = CLOSED) -> bool:
        return self.bound <= (self.revenue + self.slack) * (1 + gap)
