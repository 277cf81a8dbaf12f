"""What a user can say about a log."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class LogOptions:
    """Which columns mean what, then the answers to what a file can leave ambiguous."""

    features: Sequence[str] | None = None
    bid: str = "bid"
    weight: str | None = None
    auction: str | None = None
    date: str | None = None

    columns: Sequence[str] | None = None  # names for a file with no header
    encoding: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    sheet: str | None = None
    keep_totals: bool = False

    @property
    def named(self) -> list[str]:
        """The columns that must be there."""
        roles = [self.bid, self.weight, self.auction, self.date]
        return [name for name in [*roles, *(self.features or ())] if name is not None]


def folded(name: str) -> str:
    """A column's name as people mean it: case, spaces and underscores aside."""
    return " ".join(name.replace("_", " ").split()).casefold()
