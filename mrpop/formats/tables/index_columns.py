"""The columns in which pandas, Dask, Polars, R and Spark store a frame's index."""

import re
from collections.abc import Callable

import polars as pl

from mrpop.formats.tables.options import folded

_UNNAMED = re.compile(r"|unnamed: [\d.]+|index level \d+|null dask index|\.\.\.\d+")
_USUAL_NAME = re.compile(r"index|level_0|row_nr|row\.?names|_c0")


def is_unnamed(name: str) -> bool:
    return bool(_UNNAMED.fullmatch(folded(name)))


def numbers_rows(name: str, first_cells: Callable[[], pl.Series]) -> bool:
    """A feature may be called `index` too, so its cells must be distinct whole numbers."""
    if not _USUAL_NAME.fullmatch(name):
        return False
    cells = first_cells().drop_nulls().cast(pl.String)
    return cells.str.contains(r"^\d+$").all() and cells.n_unique() == len(cells)
