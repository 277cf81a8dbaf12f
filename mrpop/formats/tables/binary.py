"""Tables that are not text: Parquet and Feather files, and Excel workbooks."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl

from mrpop.errors import InputError, first_line, require_choice
from mrpop.formats.packing import check_workbook, head
from mrpop.formats.tables.header import (
    SEARCHED_ROWS,
    check_column_count,
    find_header,
    likeliest_header,
)
from mrpop.formats.tables.merged_cells import unmerged
from mrpop.formats.tables.nesting import columns_of
from mrpop.formats.tables.options import LogOptions
from mrpop.formats.tables.raw import BATCH_ROWS, RawTable, by_position
from mrpop.formats.text import Warn


def open_columnar(source: Path, kind: str, options: LogOptions) -> RawTable:
    """Open a Parquet file, a Feather file or an Arrow stream."""
    if kind == "arrow stream":
        frame = pl.read_ipc_stream(source.read_bytes()).lazy()
    else:
        scan = pl.scan_parquet if kind == "parquet" else pl.scan_ipc
        frame = scan(source, glob=False, hive_partitioning=False)
    places = {name: place for place, name in enumerate(frame.collect_schema())}
    columns = columns_of(frame.collect_schema(), options)
    check_column_count(len(columns))

    def values(position: int) -> pl.Expr:
        column = columns[position]
        return column.values(pl.nth(places[column.keys[0]])).alias(str(position))

    def batches(positions: Sequence[int]) -> Iterator[pl.DataFrame]:
        wanted = frame.select(map(values, positions))
        # One slice at a time: Polars would read ahead of a slower consumer without limit.
        for start in range(0, frame.select(pl.len()).collect().item(), 2 * BATCH_ROWS):
            yield pl.DataFrame(map(_plain, wanted.slice(start, 2 * BATCH_ROWS).collect()))

    def holds_labels(position: int, kind: pl.DataType) -> bool:
        if kind != pl.Binary:
            return not kind.is_nested()
        # Some writers store all their text as bytes.
        first = frame.select(values(position)).head(SEARCHED_ROWS).collect().to_series()
        return all(map(_is_text, first.drop_nulls()))

    others = (n for n, column in enumerate(columns) if not holds_labels(n, column.kind))
    return RawTable([column.name for column in columns], batches, not_labels=frozenset(others))


def _plain(cells: pl.Series) -> pl.Series:
    """Categories, bytes, lists and objects as text; numbers and dates as they are."""
    if isinstance(cells.dtype, pl.Categorical | pl.Enum | pl.Binary):
        with suppress(pl.exceptions.PolarsError):  # Bytes need not be text.
            return cells.cast(pl.String)
    elif not (cells.dtype.is_nested() or cells.dtype == pl.Duration):
        return cells
    return pl.Series(cells.name, [_spelled(cell) for cell in cells.to_list()], pl.String)


def _spelled(cell: Any) -> str | None:
    if isinstance(cell, bytes):
        return cell.decode() if _is_text(cell) else f"0x{cell.hex()}"
    if isinstance(cell, list | dict):
        return json.dumps(cell, ensure_ascii=False, default=_spelled)
    return None if cell is None else str(cell)


def _is_text(cell: bytes) -> bool:
    return cell.decode(errors="ignore").encode() == cell


def open_workbook(source: Path, options: LogOptions, warn: Warn) -> RawTable:
    """Open the sheet that was asked for, or else the only one with the wanted columns."""
    sheets = _read_sheets(source, options.sheet)
    tops = {name: cells.head(SEARCHED_ROWS).fill_null("").rows() for name, cells in sheets.items()}
    headers = {name: find_header(rows, options) for name, rows in tops.items()}
    matching = [name for name, header in headers.items() if header is not None or options.columns]
    if len(matching) > 1:
        raise InputError(f"the sheets {matching} could each be the log; choose with --sheet")
    chosen = (matching or list(sheets))[0]
    if len(sheets) > 1:
        warn(f"only the sheet {chosen!r} is read")
    cells, header = sheets[chosen], headers[chosen]
    if options.columns is not None:
        if len(options.columns) != cells.width:
            raise InputError(f"--columns names {len(options.columns)} of {cells.width} columns")
        names, skipped = list(options.columns), 0
    elif header is None:
        names, skipped = likeliest_header(tops[chosen]), 1
    else:
        names, skipped = list(tops[chosen][header]), header + 1
        if any(map(any, tops[chosen][:header])):
            warn(f"the header is on row {skipped}; the text above it is not read")
    body = unmerged(cells, source, chosen, skipped)
    return RawTable([name.strip() for name in names], lambda _: iter([body]), skipped + 1)


def _read_sheets(source: Path, only: str | None) -> dict[str, pl.DataFrame]:
    import fastexcel

    if head(source).startswith(b"PK"):
        check_workbook(source)
    try:
        book = fastexcel.read_excel(source.read_bytes())
        if only is not None:
            require_choice("sheet", only, book.sheet_names)
        sheets = {}
        for name in book.sheet_names if only is None else [only]:
            texts = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            check_column_count(texts.width)
            numbers = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float")
            if texts.height:
                columns = map(_cells_as_text, texts.to_polars(), numbers.to_polars())
                sheets[name] = pl.DataFrame(
                    dict(zip(by_position(texts.width), columns, strict=True))
                )
    except fastexcel.FastExcelError as error:
        raise InputError(f"not a readable workbook: {first_line(error)}") from None
    if not sheets:
        raise InputError("the log is empty")
    return sheets


def _cells_as_text(texts: pl.Series, numbers: pl.Series) -> pl.Series:
    # The reader spells numbers with nine decimals at most; restore the digits it cut.
    was_cut = (texts.cast(pl.Float64, strict=False) != numbers).fill_null(False)
    exact = numbers.cast(pl.String).zip_with(was_cut, texts)
    return exact.str.replace(r"^(\d{4}-\d\d-\d\d) 00:00:00$", "$1")
