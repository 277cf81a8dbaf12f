"""One file's rows, checked: numbers read, and blank and totals rows told from data."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from mrpop import limits
from mrpop.errors import InputError, first_line
from mrpop.formats.folders import shown
from mrpop.formats.in_memory.columns import first_bad_amount
from mrpop.formats.kinds import kind_of, refuse_foreign
from mrpop.formats.logs.numbers import NumberReader, is_missing
from mrpop.formats.logs.partitions import LogFile, with_partition
from mrpop.formats.tables.binary import open_columnar, open_workbook
from mrpop.formats.tables.delimited import open_delimited
from mrpop.formats.tables.header import SEARCHED_ROWS, assign_roles
from mrpop.formats.tables.json_rows import is_json, is_json_array, open_json
from mrpop.formats.tables.matrix import matrix_as_log
from mrpop.formats.tables.options import LogOptions
from mrpop.formats.tables.raw import RawTable, by_position
from mrpop.formats.text import Warn, as_utf8, head, opened
from mrpop.labels import TOTAL
from mrpop.runtime.forks import require_polars


@contextmanager
def open_rows(file: LogFile, options: LogOptions, warn: Warn) -> Iterator["Rows"]:
    """Open a file by what its first bytes say it is. Errors and warnings name the file."""
    require_polars()

    def warn_of_file(message: str) -> None:
        warn(f"{shown(file.path)}: {message}")

    with opened(file.path, warn_of_file) as (source, scratch):
        try:
            table = _open_table(source, scratch, options.without(file.partition), warn_of_file)
            if options.table:
                table = matrix_as_log(table, options, warn_of_file)
            yield Rows(with_partition(table, file.partition), options, warn_of_file)
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            raise InputError(f"cannot be read as a table: {first_line(error)}") from None


def _open_table(source: Path, scratch: Path, options: LogOptions, warn: Warn) -> RawTable:
    kind = kind_of(head(source))
    if kind in ("zip", "xls"):
        return open_workbook(source, options, warn)
    if options.table and (kind or is_json(source)):
        raise InputError("--table reads only CSV and Excel files")
    if kind is not None:
        return open_columnar(source, kind, options)
    refuse_foreign(head(source), "CSV or Parquet")
    longest_line = limits.MAX_UNBROKEN_BYTES if is_json_array(source) else limits.MAX_LINE_BYTES
    text = as_utf8(source, scratch, options.encoding, warn, longest_line)
    if is_json(text):
        return open_json(text, scratch, options)
    if re.match(rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)\b", head(text)):
        raise InputError("this is XML or HTML; convert it to CSV or Parquet")
    return open_delimited(text, scratch, options, warn)


class Rows:
    """Batches with the file's columns by position, and `bid` (null for none) and `weight`."""

    def __init__(self, table: RawTable, options: LogOptions, warn: Warn) -> None:
        self.table, self._options, self._warn = table, options, warn
        self.roles = assign_roles(table.names, options, warn, table.not_labels)
        self._numbers = NumberReader(self._number_cells, options.decimal, table.comma_is_likely)
        # What the folders add makes no row less blank, and no totals less so.
        self._added = by_position(len(table.names))[len(table.names) - table.added :]

    def batches(self, every_column: bool = False) -> Iterator[pl.DataFrame]:
        roles = self.roles
        positions = [n for n in range(len(self.table.names)) if every_column or n in roles.used]
        sums, count = dict.fromkeys(roles.amounts, 0.0), 0
        for batch, ends_file in self._with_the_end_apart(positions):
            if ends_file and not self._options.keep_totals and self._is_totals(batch, sums, count):
                self._warn(
                    f"row {batch['row'][0]} holds totals and is left out (see --keep-totals)"
                )
                batch = batch[1:]
            if len(batch):
                checked = self._with_amounts(batch)
                sums = {role: total + float(checked[role].sum()) for role, total in sums.items()}
                count += len(checked)
                yield checked
        self.table.review()

    def _with_the_end_apart(self, positions: list[int]) -> Iterator[tuple[pl.DataFrame, bool]]:
        """Numbered rows, blank ones aside; the last with an amount starts the final batch."""
        number, held = self.table.first_row, None
        for raw in self.table.batches(positions):
            numbered = raw if "row" in raw.columns else raw.with_row_index("row", number)
            batch = self._without_blank_rows(numbered)
            number += len(raw)
            amounts = [batch[str(position)] for position in self.roles.amounts.values()]
            filled = pl.any_horizontal(_is_filled(cells.name, cells.dtype) for cells in amounts)
            tail = batch.tail(SEARCHED_ROWS).select(filled).to_series().reverse()
            if len(batch) < SEARCHED_ROWS and not tail.any():
                held = batch if held is None else held.vstack(batch)
                continue
            after = tail.arg_max() or 0
            if held is not None:
                yield held, False
            yield batch[: -after - 1], False
            held = batch[-after - 1 :]
        if held is not None and len(held):
            yield held, True

    def _without_blank_rows(self, batch: pl.DataFrame) -> pl.DataFrame:
        bid = str(self.roles.bid)
        if batch.select(_is_filled(bid, batch[bid].dtype).all()).item():
            return batch
        own = batch.drop("row", *self._added)
        cells = [_is_filled(name, kind) for name, kind in own.schema.items()]
        return batch.filter(pl.any_horizontal(cells))

    def _is_totals(self, end: pl.DataFrame, sums: dict[str, float], count: int) -> bool:
        labels = end.drop({"row", *self._added, *map(str, self.roles.amounts.values())})
        if not labels.width or self._options.table:
            return False
        cells = labels.row(0)
        texts = [str(cell) for cell in cells if cell is not None and str(cell).strip()]
        marked = any(re.match(TOTAL, text) for text in texts)
        if marked and len(texts) == 1 < len(cells):
            return True
        if count < 2 or (texts and not marked):
            return False
        return any(
            math.isclose(self._numbers.read(end[str(n)][:1])[0] or -1, sums[role], rel_tol=1e-4)
            for role, n in self.roles.amounts.items()
        )

    def _with_amounts(self, batch: pl.DataFrame) -> pl.DataFrame:
        amounts = {"weight": pl.repeat(1.0, len(batch), eager=True)}
        for role, position in self.roles.amounts.items():
            cells = batch[str(position)]
            amounts[role] = values = self._numbers.read(cells)
            fault = first_bad_amount(role, values.fill_null(0).to_numpy())
            if values.null_count():
                excused = is_missing(cells) if role == "bid" else amounts["bid"].is_null()
                if len(unread := (values.is_null() & ~excused).arg_true()):
                    fault = unread[0], "is not a number"
            if fault:
                row, cell = batch["row"][fault[0]], cells[fault[0]]
                column, fix = self.table.names[position], f"choose another column with --{role}"
                if self._options.table:
                    column, fix = batch["1"][fault[0]], "leave the cell empty for no bid"
                raise InputError(
                    f"row {row}, column {column!r}: the {role} "
                    f"{str('' if cell is None else cell)[:40]!r} {fault[1]}; correct it, or {fix}"
                )
        return batch.with_columns(**amounts)

    def _number_cells(self) -> Iterator[pl.Series]:
        positions = list(self.roles.amounts.values())
        for batch in self.table.batches(positions):
            columns = (batch[str(position)] for position in positions)
            yield from (cells for cells in columns if not cells.dtype.is_numeric())


def _is_filled(column: str, kind: pl.DataType) -> pl.Expr:
    if kind != pl.String:
        return pl.col(column).is_not_null()
    return (pl.col(column).str.strip_chars() != "").fill_null(False)
