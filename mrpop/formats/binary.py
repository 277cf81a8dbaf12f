"""Tables that are not text: Parquet files and Excel workbooks."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

from mrpop.errors import InputError, first_line, require_choice
from mrpop.formats.header import SEARCHED_ROWS, find_header, likeliest_header
from mrpop.formats.options import LogOptions
from mrpop.formats.table import BATCH_ROWS, Table, by_position
from mrpop.formats.text import Warn


def open_parquet(source: Path) -> Table:
    frame = pl.scan_parquet(source, glob=False)

    def batches(positions: Sequence[int]) -> Iterator[pl.DataFrame]:
        wanted = frame.select(pl.nth(position).alias(str(position)) for position in positions)
        # One slice at a time: Polars would read ahead of a slower consumer without limit.
        for start in range(0, frame.select(pl.len()).collect().item(), 2 * BATCH_ROWS):
            yield wanted.slice(start, 2 * BATCH_ROWS).collect()

    return Table(frame.collect_schema().names(), batches)


def open_workbook(source: Path, options: LogOptions, warn: Warn) -> Table:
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
    return Table([n.strip() for n in names], lambda _: iter([cells[skipped:]]), skipped + 1)


def _read_sheets(source: Path, only: str | None) -> dict[str, pl.DataFrame]:
    import fastexcel

    try:
        book = fastexcel.read_excel(source.read_bytes())
        if only is not None:
            require_choice("sheet", only, book.sheet_names)
        sheets = {}
        for name in book.sheet_names if only is None else [only]:
            texts = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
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
