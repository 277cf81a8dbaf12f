"""What an engine has found and proved so far."""

from dataclasses import dataclass

from mrpop.arrays import Ints


@dataclass
class Outcome:
    """The best rows found, their revenue, and a bound. Both hold up to the search's tolerance."""

    rows: Ints
    revenue: float
    bound: float
    finished: bool = False

    def consider(self, revenue: float, rows: Ints) -> None:
        if revenue > self.revenue:
            self.revenue, self.rows = revenue, rows
