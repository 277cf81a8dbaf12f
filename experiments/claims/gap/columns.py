"""The columns of gap.csv."""

import polars as pl

from experiments.claim import with_columns
from mrpop import Instance, generate
from mrpop.baselines import harmonic

CASE = ("family", "size", "R", "seed")
COLUMNS = (
    *CASE,
    *("uniform", "paper", "best", "opt_low", "opt_high", "opt_known", "unrestricted", "harmonic"),
    *("largest_bid", "milp", "search", "own_product", "certificate", "certified_bound"),
    "timed_out",
)
PAPER, BEST, LOW, HIGH, FREE = map(pl.col, ("paper", "best", "opt_low", "opt_high", "unrestricted"))
CERTIFICATE = pl.col("certificate").cast(pl.String)
IS_EXACT = pl.col("opt_known") == "exact"


def instance_of(family: str, size: int, R: int, seed: int) -> Instance:
    return generate(family, (size, size), seed, max_bid=R)


def own_methods(rows: pl.DataFrame) -> list[str]:
    return [name for name in rows.columns if name not in COLUMNS and rows[name].dtype.is_numeric()]


def complete(rows: pl.DataFrame) -> pl.DataFrame:
    """A file may lack `largest_bid`; its seeds give the instances back."""
    if "largest_bid" not in rows:
        largest = [int(instance_of(*case).bids.max()) for case in rows.select(CASE).rows()]
        guarantees = pl.Series([harmonic(bid) for bid in largest])
        rows = rows.with_columns(largest_bid=pl.Series(largest), harmonic=guarantees)
    return with_columns(rows, "milp", "search", "own_product", "certificate", "certified_bound")
