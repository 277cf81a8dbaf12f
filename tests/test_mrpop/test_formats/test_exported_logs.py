"""Logs as other programs export them: merged cells, partitions, nesting and ids in parts."""

import json
import os
import sys

import polars as pl
import pytest
import xlsxwriter
from polars.testing import assert_frame_equal

from mrpop import (
    InputError,
    Pricing,
    oracle_optimum,
    read_log,
    unrestricted_revenue,
    write_reserves,
)
from mrpop.formats.tables import quotes, raw, regularity

from samples import FIXTURES

FAULTS = FIXTURES / "faults"
NESTED = {"features": ["site.slot", "geo.country"], "bid": "bid.price"}
OBJECTS = [json.loads(line) for line in (FAULTS / "nested.jsonl").read_text().splitlines()]
NESTED_BIDS = [("side", "DE", 8), ("side", "US", 1), ("top", "DE", 1), ("top", "US", 4)]


def atoms(log):
    return sorted(log.instance.to_frame().drop("weight").rows())


def test_merged_cells_as_pandas_writes_them():
    instance = read_log(FAULTS / "merged.xlsx").instance
    assert (instance.shape, oracle_optimum(instance)) == ((2, 2), 15)


def test_only_merged_ranges_are_filled(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "log.xlsx") as book:
        book.add_worksheet("notes").merge_range("A6:A8", "nothing here")
        sheet = book.add_worksheet()
        sheet.merge_range("C2:E2", "June")
        sheet.write_row("C3", ["slot", "geo", "bid"])
        sheet.merge_range("C4:C5", "top")
        sheet.write_column("D4", ["US", "DE", "FR"])
        sheet.write_column("E4", [1, 2, 3, 4])
        sheet.merge_range("C7:D7", "any")
        for column, value in zip("CDE", ["tall", "US", 5], strict=True):
            sheet.merge_range(f"{column}8:{column}9", value)
        sheet.merge_range("C10:D10", "Total")
        sheet.write("E10", 99)
        sheet.merge_range("C11:E11", "Source: our server")
    log = read_log(path)
    assert log.instance.weights.tolist() == [1] * 5
    assert sorted(atoms(log), key=lambda atom: atom[-1]) == [
        ("top", "US", 1),
        ("top", "DE", 2),
        ("", "FR", 3),
        ("any", "any", 4),
        ("tall", "US", 5),
    ]


@pytest.mark.parametrize(
    "paths",
    [
        FAULTS / "hive",
        FAULTS / "hive/*/*.parquet",
        FAULTS / "hive/**",
        sorted(FAULTS.glob("hive/*/*")),
    ],
    ids=["folder", "pattern", "deep pattern", "files"],
)
def test_partitions_are_a_feature(paths):
    log = read_log(paths)
    assert (log.instance.features, log.rows, log.warnings) == (("slot", "geo"), 4, ())
    assert unrestricted_revenue(log.instance) == 14


def test_partitions_of_text_files(write, tmp_path):
    write("slot,bid\ntop,1\n\ntop,2\nTotal,3\n", "logs/day=2024-01-02/geo=New%20York/a.csv")
    write('{"slot": "top", "bid": 4}', "logs/day=2024-01-01/geo=__HIVE_DEFAULT_PARTITION__/a.json")
    write("geo,slot,bid\n007,top,5\n", "logs/day=2024-01-01/geo=7/a.csv")
    for extra in ("_SUCCESS", "README.md", "day=2024-01-01/.a.crc", "_temporary/0/a.csv"):
        write("no log", f"logs/{extra}")
    log = read_log(tmp_path / "logs", features=["geo"], date="day")
    assert atoms(log) == [("", 4), ("007", 5), ("New York", 1), ("New York", 2)]
    assert (list(log.days), log.rows_without_bid) == (["2024-01-01", "2024-01-02"], 0)


def test_a_folder_that_all_files_share_is_no_feature_unasked(write):
    path = write("slot,bid\ntop,1\n", "weight=5/run=3/log.csv")
    log = read_log(path)
    assert log.instance.to_frame().rows() == [("top", 1, 1)]
    assert "'run=…' are not used" in log.warnings[0]
    assert atoms(read_log(path, features=["slot", "run"])) == [("top", "3", 1)]
    assert atoms(read_log(path.parents[1])) == [("top", "3", 1)]


def test_a_folder_is_priced_but_never_overwritten(write, tmp_path, mrpop):
    pricing = Pricing.from_dict({"slot": {}, "geo": {"DE": 2}})
    write_reserves(pricing, [FAULTS / "hive"], tmp_path / "out.csv")
    priced = pl.read_csv(tmp_path / "out.csv")
    assert priced.select("geo", "reserve").rows() == [("DE", 2)] * 2 + [("US", 1)] * 2
    path = write("slot,bid\ntop,1\n", "logs/geo=US/a.csv")
    assert "would be overwritten" in mrpop("fit", "logs", "--multipliers", path).err[0]


@pytest.mark.parametrize(
    ("name", "message"), [("logs/_SUCCESS", "no files"), ("logs/_delta_log/0.json", "Delta table")]
)
def test_a_folder_that_is_no_log_is_refused(write, tmp_path, name, message):
    write("", name)
    with pytest.raises(InputError, match=message):
        read_log(tmp_path / "logs")


def test_dotted_names_reach_into_objects(write, tmp_path):
    pl.DataFrame(OBJECTS).write_parquet(tmp_path / "log.parquet")
    arrays = [write(json.dumps(OBJECTS)), write(json.dumps(OBJECTS, indent=1), "wide", "utf-16")]
    for path in [FAULTS / "nested.jsonl", tmp_path / "log.parquet", *arrays]:
        assert atoms(read_log(path, **NESTED)) == NESTED_BIDS
        assert atoms(read_log(path, bid="bid.price")) == NESTED_BIDS
        with pytest.raises(InputError, match=r"'bid\.price'"):
            read_log(path)


@pytest.mark.parametrize("other", ['{"c": 1}', "[1]"])  # The second takes the slower reader.
def test_objects_may_be_missing_late_or_deep(write, other):
    lines = ['{"a": {"b": {"id": 18446744073709551615}}, "x": {"d": 1}, "bid": 1}'] * 200
    lines += [f'{{"a": null, "x": {other}, "bid": 2}}', '{"a": {"late": "007"}, "bid": 3}']
    log = read_log(write("\n".join(lines)), features=["a.b.id", "a.late"])
    assert atoms(log) == [("", "", 2), ("", "007", 3), (str(2**64 - 1), "", 1)]


def test_an_object_beside_the_features_stays_closed(write):
    path = write('{"slot": "top", "user": {"id": 7}, "bid": 1}')
    assert atoms(read_log(path)) == [("top", 1)]
    assert atoms(read_log(path, features=["user", "slot"])) == [('{"id": 7}', "top", 1)]


@pytest.mark.parametrize(
    ("end", "message"),
    [
        (",\n5]", "line 2 is not one whole JSON object"),
        (",", "never closes"),
        ("", "array's end"),
        ('][{"a": "y", "bid": 2}]', "array's end"),
        (', {"a": "y", "bid": 2, "bid": 3}]', "appears twice"),
    ],
)
def test_a_damaged_array_is_refused(write, end, message):
    with pytest.raises(InputError, match=message):
        read_log(write('[{"a": "x", "bid": 1}' + end))


def test_an_auction_id_of_several_columns(mrpop, write):
    options = ("--features", "slot", "--auction", "request,slot", "--json")
    assert mrpop("fit", FAULTS / "two_part_id.csv", *options).json["unrestricted"] == 12
    path = write('a,b,"a,b",slot,bid\n1,12,x,top,1\n11,2,x,top,2\n11,2,x,top,3\n')
    assert atoms(read_log(path, features=["slot"], auction=["a", "b"])) == [("top", 1), ("top", 3)]
    assert atoms(read_log(path, features=["slot"], auction="a,b")) == [("top", 3)]
    with pytest.raises(InputError, match="row 2 has a bid but no auction id"):
        read_log(write("a,b,slot,bid\n1,,top,1\n"), auction="a,b")


def test_much_traffic_at_an_ordinary_bid_is_no_outlier(write):
    options = {"features": ["country"], "bid": "ecpm", "weight": "impressions"}
    assert not read_log(FAULTS / "by_country.csv", **options).warnings
    mistyped = (FAULTS / "by_country.csv").read_text().replace("big,2,", "big,200,")
    assert "row 2, the bid 200 with" in read_log(write(mistyped), **options).warnings[0]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
@pytest.mark.parametrize("write_frame", [pl.DataFrame.write_csv, pl.DataFrame.write_parquet])
def test_a_name_that_is_not_utf8(mrpop, tmp_path, monkeypatch, write_frame):
    name = os.fsdecode(b"caf\xe9")
    (tmp_path / name).mkdir()
    monkeypatch.chdir(name)
    with (tmp_path / name / name).open("wb") as file:
        write_frame(pl.DataFrame({"": [0], "slot": ["top"], "bid": [4]}), file)
    fitted = mrpop("fit", name, "--json", "--multipliers", f"{name}.csv").json
    assert fitted["unrestricted"] == 4
    assert fitted["warnings"][0].startswith(r"caf\xe9: column 1")
    assert r"caf\xe9: no column" in mrpop("fit", name, "--bid", "cpm").err[0]


def test_only_the_row_with_a_line_break_is_mended(write, monkeypatch):
    monkeypatch.setattr(regularity, "BLOCK", 64)
    mended, mend_row = [], quotes.RowMender._row
    monkeypatch.setattr(
        quotes.RowMender, "_row", lambda *row: mended.append(row[-1]) or mend_row(*row)
    )
    rows = '"x",1\ny,2\n' * 50
    log = read_log(write(f'a,bid\n{rows}"two\nlines",3\n{rows}z\n{rows}'))
    assert log.instance.to_frame().rows() == [("x", 1, 150), ("y", 2, 150), ("two\nlines", 3, 1)]
    assert mended == [102, 204]


@pytest.mark.parametrize("kind", ["csv", "ndjson"])
@pytest.mark.parametrize("skipped", [0, 1234])
def test_the_unstable_batches_of_polars_are_its_stable_collect(
    tmp_path, monkeypatch, kind, skipped
):
    monkeypatch.setattr(raw, "BATCH_ROWS", 999)
    frame = pl.select(n=pl.int_range(50_000)).with_columns(text=pl.format("a\n{}", "n"))
    getattr(frame, f"write_{kind}")(tmp_path / "log")
    query = getattr(pl, f"scan_{kind}")(tmp_path / "log").slice(skipped)
    batches = list(raw.in_batches(query))
    assert len(batches) > 1
    assert_frame_equal(pl.concat(batches), query.collect())
