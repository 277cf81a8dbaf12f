"""A formula that was never computed is named, and never read as 0 or as empty."""

import zipfile

import pytest
import xlsxwriter

from mrpop import InputError, read_log

from samples import FIXTURES


@pytest.fixture
def workbook(tmp_path):
    def run(*rows):
        with xlsxwriter.Workbook(path := tmp_path / "log.xlsx") as book:
            book.add_worksheet("notes").write("A1", "=1+1")
            sheet = book.add_worksheet()
            for number, row in enumerate(rows, 1):
                for column, cell in enumerate(row, 26):
                    if isinstance(cell, tuple):
                        sheet.write_formula(number, column, cell[0], None, cell[1])
                    else:
                        sheet.write(number, column, cell)
        return path

    return run


@pytest.mark.parametrize(("name", "cell"), [("bid", "C3"), ("table", "C2"), ("label", "A3")])
def test_the_cell_is_named(name, cell):
    with pytest.raises(InputError, match=f"formula in cell {cell} was never computed"):
        read_log(FIXTURES / f"faults/formula_{name}.xlsx", table=name == "table")


def test_only_the_cells_that_are_read_need_values(workbook):
    path = workbook(["slot", "bid", "margin"], ["a", ("=2*3", 6), "=AB3/2"])
    assert read_log(path, features=["slot"]).instance.bids.tolist() == [6]
    with pytest.raises(InputError, match="cell AC3 was never"):
        read_log(path)
    with pytest.raises(InputError, match="cell AA2 was never"):
        read_log(workbook(['=LOWER("SLOT")', "geo", "bid"], ["a", "us", 1]))


def test_a_row_of_totals_needs_no_values(workbook):
    path = workbook(["slot", "bid"], ["a", 4], ["Total", "=SUM(AB3:AB3)"], ["b", 6])
    log = read_log(path)
    assert (log.rows, log.instance.bids.tolist()) == (2, [4, 6])
    assert "cell AB4 holds totals" in log.warnings[-1]
    with pytest.raises(InputError, match="cell AB4 was never"):
        read_log(path, keep_totals=True)
    with pytest.raises(InputError, match="cell AB3 was never"):
        read_log(workbook(["slot", "bid"], ["Total", "=2*3"]))


def test_a_zero_that_a_spreadsheet_computed_is_a_bid(workbook, tmp_path):
    path = workbook(["slot", "bid"], ["a", "=1-1"], ["b", 6])
    with zipfile.ZipFile(path) as book, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as saved:
        for name in book.namelist():
            saved.writestr(name, book.read(name).replace(b' fullCalcOnLoad="1"', b""))
    assert read_log(tmp_path / "saved.xlsx").instance.bids.tolist() == [0, 6]
