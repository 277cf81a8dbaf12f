"""Dates in their usual spellings, as days in order."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta

import polars as pl
from dateutil import parser

from mrpop.errors import InputError

_EXCEL_EPOCH = date(1899, 12, 30)


def without_time(text: pl.Expr) -> pl.Expr:
    """Cut the time of day off, so that a log has as many date labels as it has days."""
    stamp = text.str.extract(r"^(\d{10})(?:\d{3})?$").cast(pl.Int64)
    from_stamp = pl.from_epoch(pl.when(stamp < 1_990_000_000).then(stamp), "s").dt.date()
    time_of_day = r"[T, ]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?(?i:[ap]m)? ?(Z|UTC|[+-]\d\d:?\d\d)?"
    spelled = text.str.strip_chars().str.replace(time_of_day, "")
    return pl.coalesce(from_stamp.cast(pl.String), spelled)


def parse_days(labels: Sequence[str], date_format: str | None) -> list[str]:
    """The ISO date of each label. Small whole numbers are day numbers, padded to sort in order."""
    if date_format is not None:
        return [_with_format(label, date_format) for label in labels]
    if all(re.fullmatch(r"[0-9]{1,4}", label) for label in labels):
        return [label.zfill(max(map(len, labels))) for label in labels]
    readings = [[_read(label, day_first) for label in labels] for day_first in (True, False)]
    for label, *options in zip(labels, *readings, strict=True):
        if not any(options):
            raise InputError(f"{label!r} is not a date; fix it, or describe it with --date-format")
    whole = {tuple(filter(None, reading)) for reading in readings if all(reading)}
    if len(whole) != 1:
        doubtful = next(label for label, a, b in zip(labels, *readings, strict=True) if a != b)
        raise InputError(
            f"the date {doubtful!r} may have the day or the month first; "
            "say which, as in --date-format %d/%m/%Y or --date-format %m/%d/%Y"
        )
    return [day.isoformat() for day in whole.pop()]


def _with_format(label: str, date_format: str) -> str:
    day_part = re.split(r"[T, ]*%[HI]", date_format)[0]
    try:
        return datetime.strptime(label, day_part).date().isoformat()
    except (ValueError, re.error):
        raise InputError(f"the date {label!r} does not match --date-format {date_format}") from None


def _read(label: str, day_first: bool) -> date | None:
    """The day, if the label spells one with that order of day and month."""
    try:
        if re.fullmatch(r"[2-7]\d{4}(\.\d+)?", label):
            return _EXCEL_EPOCH + timedelta(int(float(label)))
        if re.fullmatch(r"20\d{8}", label):
            label = label[:8]  # The last two digits are the hour.
        day_first &= not re.match(r"\d{4}", label)
        # Two defaults tell a date from a fragment, such as a weekday.
        first, second = (
            parser.parse(
                label, default=datetime(2000, month, month), dayfirst=day_first, ignoretz=True
            )
            for month in (1, 3)
        )
    except (ValueError, OverflowError):
        return None
    lead = re.match(r"(\d{1,2})[./-]\d{1,2}\b", label)
    swapped = lead and int(lead[1]) != (first.day if day_first else first.month)
    return None if swapped or first.date() != second.date() else first.date()
