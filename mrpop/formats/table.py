"""A file of any supported kind as named columns and batches of rows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import polars as pl

BATCH_ROWS = 500_000


@dataclass(frozen=True)
class Table:
    """`batches(positions)` yields at least those columns, each named by its position.

    `first_row` is the number that an editor shows for the first row of data. `comma_is_likely`
    marks files from places where the decimal mark is often a comma.
    """

    names: list[str]
    batches: Callable[[Sequence[int]], Iterator[pl.DataFrame]]
    first_row: int = 1
    comma_is_likely: bool = False


def by_position(count: int) -> list[str]:
    return [str(position) for position in range(count)]
