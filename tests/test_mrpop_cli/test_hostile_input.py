"""Input that is too large or holds escapes, and runs that are terminated."""

import bz2
import gzip
import json
import logging
import lzma
import os
import signal
import subprocess
import sys
import tempfile
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest
import xlsxwriter

from mrpop import InputError, limits, load_pricing, read_log
from mrpop.formats.packing import zstd
from mrpop_cli.console import library_warnings_as_ours
from reductions import load_graph

from samples import FIXTURES


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The folder for temporary files, with the limits brought down to a few megabytes."""
    monkeypatch.setattr(limits, "MAX_LINE_BYTES", 2**20)
    monkeypatch.setattr(limits, "MAX_UNBROKEN_BYTES", 2**21)
    monkeypatch.setattr(limits, "MAX_UNPACKED_DOCUMENT_BYTES", 2**22)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    (tmp_path / "scratch").mkdir()
    return tmp_path / "scratch"


@pytest.mark.parametrize("read", [read_log, load_graph, load_pricing])
@pytest.mark.parametrize(
    "pack", [bytes, gzip.compress, bz2.compress, lzma.compress, zstd.compress], ids=range(5)
)
def test_an_endless_line_is_refused(scratch, tmp_path, read, pack):
    (tmp_path / "file").write_bytes(pack(b"a,bid\n" + b"x" * 3_000_000))
    with pytest.raises(InputError, match="longer than the limit"):
        read(tmp_path / "file")
    assert not any(scratch.iterdir())


@pytest.mark.parametrize("read", [load_graph, load_pricing])
def test_a_document_of_endless_lines_is_refused(scratch, tmp_path, read):
    (tmp_path / "file").write_bytes(gzip.compress(b"\n" * 5_000_000))
    with pytest.raises(InputError, match="unpacks to more"):
        read(tmp_path / "file")


@pytest.mark.parametrize(("size", "message"), [(1_500_000, "longer than"), (3_000_000, "swells")])
def test_an_endless_cell_is_refused(scratch, tmp_path, size, message):
    with xlsxwriter.Workbook(tmp_path / "good.xlsx") as book:
        book.add_worksheet().write_row(0, 0, ["label", "bid"])
    with (
        zipfile.ZipFile(tmp_path / "good.xlsx") as good,
        zipfile.ZipFile(tmp_path / "bad.xlsx", "w", zipfile.ZIP_DEFLATED) as bad,
    ):
        for name in good.namelist():
            bad.writestr(name, good.read(name).replace(b">label<", b">" + b"x" * size + b"<"))
    with pytest.raises(InputError, match=message):
        read_log(tmp_path / "bad.xlsx")


@pytest.mark.parametrize("form", [",".join, lambda names: json.dumps(dict.fromkeys(names, 1))])
def test_a_header_of_100_000_columns_is_refused(tmp_path, form):
    (tmp_path / "log").write_text(form(["bid", *(f"c{n}" for n in range(99_999))]) + "\n")
    with pytest.raises(InputError, match="100,000 columns"):
        read_log(tmp_path / "log")


# The run is terminated between two batches, with a log unpacked and a table half written.
TERMINATED = """
import signal, sys
import mrpop.formats.exports
from mrpop_cli import main
mrpop.formats.exports.for_spreadsheet = lambda _: signal.raise_signal(signal.SIGTERM)
main(sys.argv[1:])
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_sigterm_leaves_no_file_behind(tmp_path):
    log = tmp_path / "log.csv.gz"
    log.write_bytes(gzip.compress(b"ad_unit,bid\n5169,2\n"))
    arguments = ["evaluate", FIXTURES / "pricing-v1-minimal.json", log, "--reserves"]
    ran = subprocess.run(
        [sys.executable, "-c", TERMINATED, *arguments, tmp_path / "priced.csv"],
        env=os.environ | {"TMPDIR": str(tmp_path)},
        capture_output=True,
    )
    assert ran.returncode == -signal.SIGTERM
    assert b"Traceback" not in ran.stderr
    assert list(tmp_path.iterdir()) == [log]


def test_main_runs_in_any_thread_and_gives_the_signal_back(mrpop):
    before = signal.getsignal(signal.SIGTERM), warnings.showwarning
    with ThreadPoolExecutor() as pool:
        assert pool.submit(mrpop, "--version").result().code == mrpop("--version").code == 0
    assert (signal.getsignal(signal.SIGTERM), warnings.showwarning) == before


def test_a_missing_glyph_reaches_the_terminal_escaped(mrpop):
    graph = FIXTURES / "faults" / "escape.edges"
    code, _, lines = mrpop("reduce", graph, "--out", "log.csv", "--draw", "graph.png")
    assert code == 0
    assert all(line.isprintable() for line in lines)


def test_what_libraries_say_is_one_escaped_line(capsys):
    logger = logging.Logger("library")
    with library_warnings_as_ours():
        warnings.warn("no glyph \x1b[31m\nhere", stacklevel=1)
        logger.warning("no font %s", "\a")
        logger.warning("no font %s", "\a")
    assert capsys.readouterr().err.splitlines() == [
        r"mrpop: warning: no glyph \x1b[31m\nhere",
        r"mrpop: warning: no font \x07",
    ]
