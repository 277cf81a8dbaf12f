"""One spelling for a typed label, and the other spellings that libraries give the same value."""

import json
import re
from contextlib import suppress
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np
import polars as pl

_DAY, _TIME = r"\d{4}-\d\d-\d\d", r"\d\d:\d\d:\d\d"
_REWRITINGS = {
    r"^(True|TRUE)$": "true",
    r"^(False|FALSE)$": "false",
    r"^(-?(?:0|[1-9]\d*))\.0+$": "$1",
    rf"^({_DAY})T({_TIME})": "$1 $2",
    rf"^((?:{_DAY} )?{_TIME})(?:\.0+|(\.\d*[1-9])0*)([+-]\d\d:\d\d)?$": "$1$2$3",
    rf"^({_DAY}) 00:00:00$": "$1",
    r"^(?:0 days|(-?\d+ day)s?,?( )) ?\+?0?(\d+:\d\d:\d\d)": "$1$2$3",
}
_REWRITTEN = "|".join(_REWRITINGS)


def value_keys(labels: pl.Series) -> pl.Series:
    """Text that two labels share if they spell one value, as `11` and `11.0` do."""
    places = labels.str.contains(_REWRITTEN).arg_true()
    if places.is_empty():
        return labels
    keys = labels.gather(places)
    for pattern, replacement in _REWRITINGS.items():
        keys = keys.str.replace(pattern, replacement)
    return labels.clone().scatter(places, keys)


def as_listed(labels: pl.Series, listed: pl.Series) -> pl.Series:
    """The labels, where each that is not `listed` takes a listed spelling of its value, if any."""
    keys, listed_keys = value_keys(labels), value_keys(listed)
    if keys is labels and listed_keys is listed:
        return labels
    first = listed_keys.is_first_distinct()
    found = keys.replace_strict(listed_keys.filter(first), listed.filter(first), default=None)
    return labels.zip_with(labels.is_in(listed.implode()) | found.is_null(), found)


def spelled_cells(cells: pl.Series) -> pl.Series:
    """Times, categories, bytes, lists and objects as text; numbers and days as they are."""
    kind = cells.dtype
    if isinstance(kind, pl.Datetime):  # A cast would show as many zeros as the unit has digits.
        return cells.dt.to_string("%F %T%.f" + "%:z" * bool(kind.time_zone))
    if kind == pl.Time:
        return cells.dt.to_string("%T%.f")
    if isinstance(kind, pl.Categorical | pl.Enum | pl.Binary):
        with suppress(pl.exceptions.PolarsError):  # Bytes need not be text.
            return cells.cast(pl.String)
    elif not (kind.is_nested() or kind == pl.Duration):
        return cells
    return pl.Series(cells.name, [_spelled_cell(cell) for cell in cells.to_list()], pl.String)


def _spelled_cell(cell: Any) -> str | None:
    if isinstance(cell, bytes):
        return cell.decode() if is_text(cell) else f"0x{cell.hex()}"
    if isinstance(cell, list | dict):
        return json.dumps(cell, ensure_ascii=False, default=_spelled_cell)
    return None if cell is None else str(cell)


def is_text(cell: bytes) -> bool:
    return cell.decode(errors="ignore").encode() == cell


def spelled_value(value: object) -> str:
    """A Python or pandas value, as `spelled_cells` and a cast to text would spell it."""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, timedelta):
        return timedelta.__str__(value)  # pandas has a spelling of its own.
    if isinstance(value, datetime | time):
        return re.sub(r"(\.\d{3})000\b", r"\1", str(value))
    return str(value)
