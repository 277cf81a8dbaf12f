"""What one cell of a table holds: no bid, a sure one, samples or a distribution."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from mrpop import limits
from mrpop.errors import InputError, described

_SAMPLE_IT = "cut it off and give {bid: probability}, or give a list of samples from it"


def weighted_bids(cell: Any) -> Iterable[tuple[Any, Any]]:
    """Pairs of a bid and its weight. A bid of NaN stands for none."""
    if isinstance(cell, Mapping):
        return [(_number(bid), _number(weight)) for bid, weight in cell.items()]
    if hasattr(cell, "support"):
        return _distribution(cell)
    if isinstance(cell, tuple) and len(cell) == 2:
        raise InputError("a pair is ambiguous; write a list of samples, or {bid: probability}")
    if hasattr(cell, "iloc"):
        raise InputError("use .to_list() for samples, or .to_dict() for {bid: probability}")
    if isinstance(cell, pl.Series):
        cell = cell.to_numpy()
    is_several = isinstance(cell, Sequence) or getattr(cell, "ndim", 0) > 0
    samples = cell if is_several and not isinstance(cell, str | bytes) else [cell]
    return [(_number(sample), 1.0) for sample in samples]


def _number(value: Any) -> Any:
    """The value in its own type, since a 32-bit float is widened with care later."""
    if isinstance(value, float | int):
        return value
    if value is None or value is np.ma.masked or type(value).__name__ == "NAType":  # pandas.NA
        return np.nan
    if isinstance(value, str | bytes):
        try:
            return float(value)
        except ValueError:
            raise InputError(f"{value[:40]!r} is not a number") from None
    is_single = hasattr(value, "__float__") and not np.ndim(value)
    if not is_single or isinstance(value, np.datetime64 | np.timedelta64 | np.complexfloating):
        raise InputError(
            f"{described(value)} is not a number; a cell is a bid, a flat list of samples, "
            "{bid: probability} or a discrete SciPy distribution"
        )
    return value


def _distribution(cell: Any) -> Iterable[tuple[float, float]]:
    """Any object with SciPy's `support` and `pmf` serves, so SciPy is never imported."""
    if not hasattr(cell, "pmf"):
        raise InputError(f"the distribution is continuous; {_SAMPLE_IT}")
    try:
        low, high = map(float, cell.support())
    except TypeError:
        raise InputError("give the distribution one value for each of its parameters") from None
    if np.isnan(high):
        raise InputError("the distribution's parameters are not valid")
    listed = getattr(cell, "dist", cell)
    if hasattr(listed, "xk"):  # From rv_discrete(values=...), perhaps shifted by `loc`.
        bids, chances = listed.xk + (low - listed.xk.min()), listed.pk
    elif high - low > limits.MAX_DISTRIBUTION_BIDS:
        raise InputError(f"the distribution runs from {low:g} to {high:g}; {_SAMPLE_IT}")
    else:
        bids = low + np.arange(round(high - low) + 1)
        chances = cell.pmf(bids)
    if not np.isclose(chances.sum(), 1):
        raise InputError(f"the distribution is not one of whole numbers; {_SAMPLE_IT}")
    return zip(bids[chances > 0], chances[chances > 0], strict=True)
