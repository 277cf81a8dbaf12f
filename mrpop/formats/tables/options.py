"""What a user can say about a log."""

import csv
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from mrpop.errors import InputError, described, require_choice, require_type


@dataclass(frozen=True, kw_only=True)
class LogOptions:
    """Which columns mean what, then the answers to what a file can leave ambiguous."""

    features: Sequence[str] | None = None
    bid: str = "bid"
    weight: str | None = None
    auction: str | Sequence[str] | None = None
    date: str | None = None

    table: bool = False  # a matrix of bids, and not a row for each auction
    columns: Sequence[str] | None = None  # names for a file with no header
    encoding: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    sheet: str | None = None
    keep_totals: bool = False

    def __post_init__(self) -> None:
        require_type(self.bid, str, "bid must be the name of a column")
        for option in ("weight", "date", "encoding", "decimal", "date_format", "sheet"):
            require_type(getattr(self, option), str | None, f"{option} must be text")
        for option in ("features", "auction", "columns"):
            if isinstance(names := getattr(self, option), str) and option != "auction":
                object.__setattr__(self, option, listed_names(names))
            elif not (names is None or isinstance(names, str) or _are_names(names)):
                raise InputError(f"{option} must be a list of column names, not {described(names)}")
        roles = (self.bid != "bid", self.weight, self.auction, self.date)
        if self.table and any(roles):
            raise InputError(
                "every cell of a --table is a bid, so --bid, --weight, --auction and --date "
                "do not apply"
            )

    def auction_columns(self, header: Collection[str] = ()) -> list[str]:
        """Text with commas lists several columns, unless the header has one of that very name."""
        if not isinstance(self.auction, str):
            return list(self.auction or ())
        if "," not in self.auction or folded(self.auction) in map(folded, header):
            return [self.auction]
        return listed_names(self.auction)

    def named(self, header: Collection[str] = ()) -> list[str]:
        """The columns that must be there."""
        roles = [self.bid, self.weight, self.date, *self.auction_columns(header)]
        return [name for name in [*roles, *(self.features or ())] if name is not None]

    def without(self, absent: Collection[str]) -> "LogOptions":
        """The options for finding a header that lacks those columns."""
        gone = set(map(folded, absent))
        if gone.isdisjoint(map(folded, self.named())):
            return self
        others = [name for name in self.named() if name != self.bid and folded(name) not in gone]
        return replace(self, features=others, weight=None, auction=None, date=None)


def log_options(given: dict[str, Any]) -> LogOptions:
    for option in given:
        require_choice("option", option, (field.name for field in fields(LogOptions)))
    return LogOptions(**given)


def _are_names(names: object) -> bool:
    return isinstance(names, Collection) and all(isinstance(name, str) for name in names)


def listed_names(text: str) -> list[str]:
    """The names in `a,b`. One that holds a comma goes in quotes."""
    return [name.strip() for name in next(csv.reader([" ".join(text.splitlines())]), [])]


def folded(name: str) -> str:
    """A column's name as people mean it: case, spaces and underscores aside."""
    return " ".join(name.replace("_", " ").split()).casefold()
