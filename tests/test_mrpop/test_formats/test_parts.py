"""Logs in several files, with what Dask, pandas, Spark and object stores leave among them."""

import gzip
import io
import zipfile
from datetime import datetime

import polars as pl
import pytest

from mrpop import InputError, Pricing, read_log, unrestricted_revenue, write_reserves

from samples import FIXTURES

FAULTS = FIXTURES / "faults"
PART, OTHER = "slot,geo,bid\na,us,4\nb,us,6\n", "slot,geo,bid\nc,us,1\n"


def parquet(frame):
    frame.write_parquet(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    ("paths", "earned", "warning"),
    [
        (["ids_csv"], 11, "such as '11' and '11.0', are read as one label"),
        (["ids_parquet"], 11, None),
        (["dask"], 19, "column 4 has no name, so it is not used as a feature (and so in 1 more"),
        (["twice/a.csv", "twice/*.csv"], 10, "counts once"),
        (["twice"], 20, "seems to be a copy of"),
        (["empty_part"], 10, "part-1.csv: no rows"),
    ],
)
def test_folders_as_tools_leave_them(paths, earned, warning):
    log = read_log([FAULTS / path for path in paths])
    assert unrestricted_revenue(log.instance) == earned
    assert [warning in text for text in log.warnings] == [True] * bool(warning)


NOON = datetime(2024, 1, 2, 12)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (pl.Series([7], dtype=pl.Int32), pl.Series([7], dtype=pl.Float32)),
        (pl.Series([7]), pl.Series([7]).cast(pl.Decimal(9, 2))),
        (pl.Series([7.0]), pl.Series(["7"])),
        (pl.Series([True]), pl.Series(["True"])),
        (pl.Series([NOON], dtype=pl.Datetime("ms")), pl.Series([NOON], dtype=pl.Datetime("ns"))),
        (pl.Series([NOON.date()]), pl.Series([NOON.replace(hour=0)])),
    ],
)
def test_a_value_is_one_label_in_any_type(write, one, other):
    parts = [pl.DataFrame({"id": ids, "bid": bid}) for ids, bid in ((one, 1), (other, 2))]
    log = read_log([write(parquet(part), f"{n}.parquet") for n, part in enumerate(parts)])
    assert (log.instance.shape, log.instance.bids.tolist()) == ((1,), [1, 2])


def test_text_keeps_its_spellings_with_a_warning(write):
    log = read_log([write("v,bid\n1,1\nbeta,2\n", "a"), write("v,bid\n1.0,3\n1,4\n", "b")])
    assert log.instance.labels[0].to_list() == ["1", "beta", "1.0"]
    assert "numeric or Unicode form: '1'" in log.warnings[0]


def test_auctions_and_days_span_parts_of_whole_numbers_and_floats(write):
    parts = [write("id,day,a,bid\n7,3,x,1\n", "a"), write("id,day,a,bid\n7.0,3.0,x,2\n", "b")]
    log = read_log(parts, auction="id", date="day")
    assert (log.instance.bids.tolist(), list(log.days)) == ([2], ["3"])


@pytest.mark.parametrize("name", ["index", "level_0", "_c0", "Unnamed: 0.1", "__null_dask_index__"])
def test_a_stored_index_is_no_feature_unless_named(write, name):
    path = write(f"{name},slot,bid\n5,a,4\n0,a,6\n")
    assert read_log(path).instance.features == ("slot",)
    assert "not used as a feature" in read_log(path).warnings[0]
    assert read_log(path, features=[name]).instance.shape == (2,)


@pytest.mark.parametrize("body", ["DAX,a,4\nCAC,a,6\n", "1,a,4\n1,b,6\n"])
def test_a_feature_may_be_called_index(write, body):
    assert read_log(write(f"index,slot,bid\n{body}")).instance.features == ("index", "slot")


@pytest.mark.parametrize(
    "marker",
    [
        *("_committed_123", "_metadata", "_SUCCESS.crc", "a.csv.crc", "a.csv.metadata", "manifest"),
        *("run-manifest.json", "day_$folder$", "~$a.xlsx", "a.csv:Zone.Identifier", "a.csv.md5"),
    ],
)
def test_markers_are_no_parts_by_any_route(write, tmp_path, marker):
    files = [write(PART, "logs/a.csv"), write('{"added": ["a.csv"]}', f"logs/{marker}")]
    with zipfile.ZipFile(tmp_path / "logs.zip", "w") as archive:
        for file in files:
            archive.write(file, f"logs/{file.name}")
    for route in (files, tmp_path / "logs", tmp_path / "logs/*", tmp_path / "logs.zip"):
        log = read_log(route)
        assert (log.rows, log.warnings) == (2, ())


@pytest.mark.parametrize(
    "content",
    [b"", b"\xef\xbb\xbf\r\n", b'""\n', b"[]", gzip.compress(b""), parquet(pl.DataFrame())],
    ids=range(6),
)
def test_an_empty_part_is_passed_over(write, tmp_path, content):
    empty, _ = write(content, "logs/0"), write(PART, "logs/day=1/1")
    log = read_log(tmp_path / "logs")
    assert (log.rows, log.warnings) == (2, (f"{empty}: no rows",))
    write_reserves(Pricing.from_dict({"slot": {}}), [tmp_path / "logs"], tmp_path / "out.csv")
    assert len(pl.read_csv(tmp_path / "out.csv")) == 2
    with pytest.raises(InputError):
        read_log([empty, write(content, "other")])


def test_links_reach_a_file_once(write, tmp_path):
    first, _ = write(PART, "logs/z=1/a.csv"), write(OTHER, "logs/z=2/a.csv")
    (tmp_path / "logs/latest").symlink_to("z=2")
    (tmp_path / "logs/z=1/loop").symlink_to("..")
    (tmp_path / "logs/z=1/b.csv").hardlink_to(first)
    log = read_log([tmp_path / "logs", tmp_path / "logs/z=2/../z=2/a.csv"])
    assert (log.rows, log.instance.features) == (3, ("slot", "geo", "z"))
    (tmp_path / "logs/z=2/b.csv").hardlink_to(first)
    assert read_log(tmp_path / "logs").rows == 5


def test_a_copy_in_another_format_is_named_but_another_day_is_not(write, tmp_path):
    copy = write(parquet(pl.read_csv(PART.encode())), "b.parquet")
    assert "seems to be a copy of" in read_log([write(PART, "a.csv"), copy]).warnings[0]
    days = [write(PART, f"logs/day={day}/a.csv") for day in (1, 2)]
    assert not read_log(days, features=["slot"]).warnings
    assert not read_log([tmp_path / "a.csv", write(PART.replace("b,", "c,"), "c.csv")]).warnings


def test_a_log_may_be_named_like_a_marker(write, tmp_path):
    write(PART, "logs/SUCCESS.csv"), write(OTHER, "logs/manifest.csv")
    assert read_log(tmp_path / "logs").rows == 3


def test_a_hudi_table_is_refused(write, tmp_path):
    write(PART, "logs/a.csv"), write("", "logs/.hoodie/hoodie.properties")
    with pytest.raises(InputError, match="Hudi table"):
        read_log(tmp_path / "logs")
