"""Delimited text: CSV, TSV and their regional cousins."""

import csv
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import polars as pl

from mrpop.errors import InputError, first_line
from mrpop.formats.header import SEARCHED_ROWS, find_header, likeliest_header, usual_width
from mrpop.formats.options import LogOptions
from mrpop.formats.table import BATCH_ROWS, Table, by_position
from mrpop.formats.text import Warn

_SEPARATORS = "\t;|,"  # Commas come last, because numbers and labels hold them too.


def open_delimited(source: Path, scratch: Path, options: LogOptions, warn: Warn) -> Table:
    """Open UTF-8 text. The separator is the one that makes a header with the wanted columns."""
    with source.open(encoding="utf-8-sig", errors="replace", newline="\n") as file:
        lines = list(islice(file, SEARCHED_ROWS))
    separator, names, skipped = _find_layout(lines, options)
    above = (line.removeprefix("sep=") for line in lines[: max(0, skipped - 1)])
    if any(line.strip(f"{separator}\r\n ") for line in above):
        warn(f"the header is on line {skipped}; the text above it is not read")
    # Spaces belong to the labels, unless the first rows show one after every separator.
    top = [line for line in lines[max(0, skipped - 1) :] if line.strip()][:2]
    padded = all(line.count(f"{separator} ") >= len(names) - 1 for line in top)

    def scan(path: Path, skip: int) -> pl.LazyFrame:
        schema = dict.fromkeys(by_position(len(names)), pl.String)
        return pl.scan_csv(
            path,
            has_header=False,
            separator=separator,
            skip_lines=skip,
            schema=schema,
            glob=False,
            raise_if_empty=False,
        )

    def batches(_: Sequence[int]) -> Iterator[pl.DataFrame]:
        # Every column is parsed: otherwise a row with too many fields would pass unnoticed.
        done = 0
        if not padded:
            try:
                for batch in scan(source, skipped).collect_batches(chunk_size=BATCH_ROWS):
                    done += len(batch)
                    yield batch
                return
            except pl.exceptions.PolarsError:
                pass  # The slower reader either copes or can name the line.
        tidy = _tidy(source, scratch / "tidy", separator, skipped, len(names), padded)
        yield from scan(tidy, 0).slice(done).collect_batches(chunk_size=BATCH_ROWS)

    return Table([name.strip() for name in names], batches, skipped + 1, separator == ";")


def _find_layout(lines: list[str], options: LogOptions) -> tuple[str, list[str], int]:
    """The separator, the names, and how many lines come before the data."""
    splits = {mark: [_split(line, mark) for line in lines] for mark in _SEPARATORS}
    if options.columns is not None:
        for separator, rows in splits.items():
            if usual_width(rows) == len(options.columns):
                return separator, list(options.columns), 0
        raise InputError(f"--columns names {len(options.columns)} columns, but the rows differ")
    for separator, rows in splits.items():
        if (number := find_header(rows, options)) is not None:
            return separator, rows[number], number + 1
    separator = max(splits, key=lambda mark: usual_width(splits[mark]))
    return separator, likeliest_header(splits[separator]), 1


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _tidy(source: Path, target: Path, separator: str, skip: int, width: int, strip: bool) -> Path:
    """Rewrite the rows strictly: stray quotes escaped, and empty fields past the last cut."""
    with (
        source.open(encoding="utf-8-sig", newline="\n") as file,
        target.open("w", encoding="utf-8", newline="") as copy,
    ):
        lines = islice(file, skip, None)
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=strip, strict=not strip)
        writer = csv.writer(copy, delimiter=separator)
        try:
            for row in reader:
                if any(cell.strip() for cell in row[width:]):
                    raise InputError(
                        f"row {skip + reader.line_num} has {len(row)} fields, but the header has "
                        f"{width}; put quotes around values that hold {separator!r}"
                    )
                cells = [cell.strip() if strip else cell for cell in row[:width]]
                writer.writerow(cells + [""] * (width - len(cells)))
        except (csv.Error, UnicodeError) as error:
            where = f"near row {skip + reader.line_num}"
            raise InputError(f"broken quotes or text {where}: {first_line(error)}") from None
    return target
