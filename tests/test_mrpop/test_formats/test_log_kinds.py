"""Logs in every format and packing, and the faults that could lose or change rows unseen."""

import csv
import gzip
import io
import json
import tarfile
import zipfile
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heuristics import fit_best
from mrpop import (
    InputError,
    Instance,
    Pricing,
    generate,
    read_log,
    revenue,
    unrestricted_revenue,
    write_log,
    write_reserves,
)
from mrpop.families import FAMILIES

from samples import FIXTURES, SHARED, needs_public_data

FAULTS = FIXTURES / "faults"
PLAIN = b"a,bid\nx,1\ny,2\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "log"

    def run(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_log(path, **options)

    return run


def atoms(log):
    return sorted(log.instance.to_frame().drop("weight").rows())


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


@pytest.mark.parametrize("kind", ["jsonl", "zip", "csv.bz2", "csv.xz", "csv.zst", "feather"])
def test_each_kind_of_log_is_fitted(mrpop, kind):
    fitted = mrpop("fit", FAULTS / f"log.{kind}", "--json").json
    assert (fitted["rows"], fitted["unrestricted"], fitted["warnings"]) == (3, 6, [])


def test_an_archive_must_hold_one_log(read):
    extras = {"logs/": "", "__MACOSX/logs/._a.csv": "\0", "logs/.DS_Store": "\0"}
    assert not read(zipped(extras | {"logs/a.csv.gz": gzip.compress(PLAIN)})).warnings
    assert "only 'a.csv'" in read(zipped({"README.txt": "hello", "a.csv": PLAIN})).warnings[0]
    with pytest.raises(InputError, match=r"2 files \('a.csv', 'b.csv'\)"):
        read(zipped({"a.csv": PLAIN, "b.csv": PLAIN}))
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w:gz") as tar:
        member = tarfile.TarInfo("logs/a.csv")
        member.size = len(PLAIN)
        tar.addfile(member, io.BytesIO(PLAIN))
    assert atoms(read(content.getvalue())) == [("x", 1), ("y", 2)]


@pytest.mark.parametrize("kind", ["zip", "csv.bz2", "csv.xz", "csv.zst", "feather"])
def test_a_cut_file_is_refused(read, kind):
    with pytest.raises(InputError, match="read"):
        read((FAULTS / f"log.{kind}").read_bytes()[:-9])


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (b"<stata_dta><header><release>118", "Stata file; convert it to CSV or Parquet"),
        (b"\x72\x02\x01\x00\x03\x00", "Stata"),
        (gzip.compress(b"X\n\0\0\0\3\0\4"), "R data"),
        (b"SQLite format 3\0", "SQLite"),
        (b"7z\xbc\xaf\x27\x1c", "7-Zip archive; unpack"),
        (b'<?xml version="1.0"?>\n<rows/>', "XML"),
        (b'[["a", "bid"], ["x", 1]]', "must be JSON Lines"),
        (b'{"a": "x", "bid": 1}\n' * 200 + b'{"a": "x", "bid"', "line 201 is not"),
        (b'{"a": "x", "bid": 1, "bid": 2}', "'bid' appears twice"),
        (b'{"a": {"0": "x"}, "bid": {"0": 1}}', "must be JSON Lines"),
    ],
    ids=range(10),
)
def test_what_cannot_be_read_is_named(read, start, message):
    with pytest.raises(InputError, match=message):
        read(start)


def test_json_lines_keep_labels_and_late_keys(read):
    rows = [{"a": 2**64 - 1, "bid": 0.1 + 0.2}] * 300 + [
        {"bid": "3", "a": "007", "late": 1.0},
        {"a": 7, "bid": None, "sizes": [1, 2]},
    ]
    log = read("\ufeff" + "\r\n".join(map(json.dumps, rows)))
    assert atoms(log) == [("007", "1.0", 3), (str(2**64 - 1), "", 0.1 + 0.2)]
    assert "'sizes' holds lists" in log.warnings[0]
    assert log.rows_without_bid == 1
    ids = read('{"a": 18446744073709551615, "bid": 1}\n{"a": -1, "bid": 2}\n')
    assert atoms(ids) == [("-1", 2), ("18446744073709551615", 1)]


@pytest.mark.parametrize("write", [pl.DataFrame.write_parquet, pl.DataFrame.write_ipc])
def test_lists_bytes_and_categories(tmp_path, write):
    columns = {
        "a": [b"top", b"side", b"top"],
        "sizes": [[1, 2], None, []],
        "user": [{"id": b"\xff"}] * 3,
        "hash": [b"\xff\x00", b"\xfe", None],
        "bid": pl.Series(["2", "NA", "3"], dtype=pl.Categorical),
    }
    write(pl.DataFrame(columns), path := tmp_path / "log")
    log = read_log(path)
    assert (atoms(log), log.rows_without_bid, len(log.warnings)) == ([("top", 2), ("top", 3)], 1, 4)
    assert atoms(read_log(path, features=["sizes", "hash"])) == [
        ("[1, 2]", "0xff00", 2),
        ("[]", "", 3),
    ]
    write_reserves(Pricing.from_dict({"a": {"top": 2.5}}), [path], tmp_path / "priced.csv")
    priced = pl.read_csv(tmp_path / "priced.csv")
    assert priced.select("sizes", "buys").rows() == [("[1, 2]", False), (None, False), ("[]", True)]


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("a.csv.zst", b"\x28\xb5"),
        ("a.tsv.bz2", b"BZh"),
        ("a.csv.xz", b"\xfd7z"),
        ("a.zip", b"PK"),
        ("a.jsonl", b'{"row"'),
        ("a.jsonl.gz", b"\x1f\x8b"),
        ("a.feather", b"ARROW1"),
    ],
)
def test_a_log_is_written_as_its_name_says(tmp_path, name, start):
    instance = generate("staircase", (70, 70))
    write_log(instance, tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)
    written = read_log(tmp_path / name).instance
    assert sorted(written.to_frame().rows()) == sorted(instance.to_frame().rows())


@pytest.mark.parametrize("name", ["a.dta", "a.json.gz", "a.tar.gz", "a.csv.lz4"])
def test_a_format_that_is_not_written_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="cannot write"):
        write_log(generate("uniform", (2, 2)), tmp_path / name)
    assert not any(tmp_path.iterdir())


def test_quotes_merge_no_rows():
    titles = [title for _, title, _ in atoms(read_log(FAULTS / "backslash.csv"))]
    assert sorted(titles) == ['a " b', 'c " d', "x", "y"]
    log = read_log(FAULTS / "stray_quotes.tsv", features=["slot"])
    assert (log.rows, unrestricted_revenue(log.instance)) == (5, 15)
    assert "line 2 has a quote" in log.warnings[0]


@pytest.mark.parametrize(
    ("separator", "spellings", "labels"),
    [
        (",", ['5" a', "x", '7" b'], None),
        (",", ['"a', "x", 'b"'], None),
        (",", ['"a', '"b', "x", '"c, d"'], ['"a', '"b', "x", "c, d"]),
        ("\t", ['"a', "x", "y"], None),
        (",", ['"a "b" c"', "x"], None),
        (",", [r'"5\""', r'"a \"b, c\""', r'"\\\""'], ['5"', 'a "b, c"', '\\"']),
        (",", [r'"C:\"', "x", r'"D:\"'], ["C:\\", "x", "D:\\"]),
        (",", ['"a\nb, c"', '5" d'], ["a\nb, c", '5" d']),
    ],
)
@pytest.mark.parametrize("bid_first", [False, True])
def test_each_line_with_odd_quotes_stays_a_row(read, separator, spellings, labels, bid_first):
    rows = [("a", "bid"), *((text, str(n)) for n, text in enumerate(spellings))]
    log = read("".join(separator.join(row[:: -1 if bid_first else 1]) + "\n" for row in rows))
    assert atoms(log) == sorted((label, n) for n, label in enumerate(labels or spellings))


LABELS = st.text('ab",\n ', max_size=6) | st.text('ab",\\ ', max_size=6)


@given(st.lists(LABELS, min_size=1, max_size=6), st.booleans())
def test_proper_csv_is_read_exactly(read, labels, bid_first):
    rows = [("a", "bid"), *((label, n) for n, label in enumerate(labels))]
    csv.writer(text := io.StringIO()).writerows(row[:: -1 if bid_first else 1] for row in rows)
    assert atoms(read(text.getvalue())) == sorted(rows[1:])


def test_quotes_that_take_in_rows_name_the_line(read):
    with pytest.raises(InputError, match="open on line 3"):
        read('a,b,bid\nx,y,1\n"x,2\nx,y,3\nx",y,4\n')
    assert "line 2 has a quoted value" in read('a,bid\n"x,\ny",4\n').warnings[0]


@pytest.mark.parametrize("label", ["x", '"x,y"', '5" x', '"x\ty"'])
@pytest.mark.parametrize("extra", [0, 300])
def test_a_short_row_gets_a_warning(read, label, extra):
    pad = "," * extra
    content = f"bid,a,b{pad}\n1,{label},{pad}\n\n2,{label}\n3,x,y{pad}\n4\n"
    log = read(content, features=["a", "b"])
    assert log.rows == 4
    assert "line 4 and 1 more have fewer fields" in log.warnings[0]
    assert not read(f"bid,a,b{pad}\n1,{label},{pad}\n", features=["a", "b"]).warnings


def test_float32_is_one_number_through_every_reader(tmp_path):
    frame = pl.read_parquet(FAULTS / "float32.parquet")
    log = read_log(FAULTS / "float32.parquet")
    pricing = fit_best(log.instance).pricing
    for instance in (log.instance, Instance.from_frame(frame)):
        assert revenue(instance, pricing) == pytest.approx(4.1)

    narrow = np.array([0.7, 1e-7], np.float32)
    frame = pl.DataFrame({"a": narrow, "bid": narrow, "weight": narrow})
    frame.write_ipc(tmp_path / "log.feather")
    forms = [narrow, list(narrow), [narrow[0], 1e-7], narrow.astype(">f4"), frame["bid"]]
    instances = [Instance.from_arrays({"a": narrow}, form, form) for form in forms]
    for instance in [*instances, read_log(tmp_path / "log.feather").instance]:
        assert instance.to_frame().rows() == [("0.7", 0.7, 0.7), ("1e-7", 1e-7, 1e-7)]


@pytest.mark.parametrize("kind", ["float32", "Float32"])
def test_float32_from_pandas(kind):
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"a": [0.7, None], "bid": 0.7, "weight": 0.1}).astype(kind)
    assert Instance.from_frame(frame).to_frame().rows() == [("0.7", 0.7, 0.1), ("", 0.7, 0.1)]


def test_one_row_that_makes_the_revenue_is_named(read):
    (warning,) = read_log(FAULTS / "outlier.csv").warnings
    assert "row 202, the bid 300000, makes 99.9%" in warning
    usual = "a,bid,weight\n" + "x,2,1\ny,3,1\n" * 500
    assert "row 1002, the bid 2 with weight 50000" in read(usual + "x,2,50000\n").warnings[0]
    assert not read(usual + "x,900,1\n").warnings  # The best reserve stays at 2.
    assert not read("a,bid\nx,1\ny,1000\n").warnings


@pytest.mark.parametrize("family", FAMILIES)
def test_generated_logs_have_no_outlier(tmp_path, family):
    for seed in range(5):
        write_log(generate(family, (12, 12), seed), tmp_path / "log.csv")
        assert not read_log(tmp_path / "log.csv").warnings


@needs_public_data
def test_of_the_public_logs_only_timber_has_an_outlier():
    def warnings(name, features, bid, **options):
        return read_log(SHARED / "bids" / name, features=features, bid=bid, **options).warnings

    assert (
        "73.3%" in warnings("timber.csv", ["state", "year"], "actual_bid", auction="auctionid")[0]
    )
    assert not warnings("publisher.csv.gz", ["ad_unit", "geo"], "cpm", weight="impressions")
    assert not warnings("ipinyou-train.tsv", ["slot", "city"], "payprice")


@pytest.mark.parametrize("date_format", [None, "%Y%m%d%H%M%S%f", "%Y%m%d"])
def test_compact_times_give_days(date_format):
    log = read_log(FAULTS / "compact_time.csv", date="ts", date_format=date_format)
    assert list(log.days) == ["2024-03-01", "2024-03-02"]


@pytest.mark.parametrize(
    ("spelling", "date_format"),
    [
        *((form, None) for form in ("%Y%m%d%H%M", "%Y%m%d%H%M%S", "%Y%m%dT%H%M%SZ", "%Y%m%d_%H%M")),
        *(
            (form, form)
            for form in (
                *("%y%m%d%H%M", "%d%m%Y%H%M%S", "%Y%m%d%H", "%H:%M %d/%m/%Y", "%Y-%m-%d_%H-%M-%S"),
                *("%a %b %d %H:%M:%S %Y", "%m/%d/%Y %I:%M %p", "%d.%m.%Y %Hh%M", "%Y-%j %H"),
                *("%Y-%m-%dT%H:%M:%S.%fZ", "%I %p, %B %d (%Y)", "%c"),
            )
        ),
        ("%d/%b/%Y:%H:%M:%S -0700", "%d/%b/%Y:%H:%M:%S %z"),
        ("%Y-%m-%d %H:%M:%S", "%F %T"),
        ("%d/%m/%Y %H:%M", "%d/%m/%Y"),
        ("%d/%m/%Y", "%d/%m/%Y %H:%M"),
        ("%d/%m/%Y %H:%M:%S", "%d/%m/%Y %H:%M"),
    ],
)
def test_any_time_of_day_is_cut_off(read, spelling, date_format):
    times = [datetime(2015, 2, 1, 0, 5) + timedelta(hours=11.9 * n) for n in range(4)]
    frame = pl.DataFrame({"when": [time.strftime(spelling) for time in times], "a": "x", "bid": 1})
    days = read(frame.write_csv(), date="when", date_format=date_format).days
    assert {day: part.weights.sum() for day, part in days.items()} == {
        "2015-02-01": 3,
        "2015-02-02": 1,
    }
