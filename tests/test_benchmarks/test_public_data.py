"""The preparation script, on made-up rows with the downloads' columns."""

import subprocess
import sys
from pathlib import Path

from benchmarks.public import read_public

SCRIPT = Path(__file__).parents[2] / "benchmarks" / "prepare_public_data.py"


def prepare(folder, kind, text, name):
    (folder / "download").write_text(text)
    command = [sys.executable, SCRIPT, kind, folder / "download", folder / "bids" / name]
    subprocess.run(command, check=True, capture_output=True)


def test_the_publisher_log_has_the_price_of_rows_with_impressions(tmp_path):
    text = "date,site_id,geo_id,device_category_id,os_id,ad_unit_id,total_impressions,total_revenue"
    text += "\n2019-06-30 00:00:00,1,2,3,4,5,3,0.01\n2019-06-30 00:00:00,1,2,3,4,6,0,0\n"
    prepare(tmp_path, "publisher", text, "publisher.csv.gz")
    log = read_public(tmp_path, "publisher.csv.gz", "ad_unit", "geo", "os", date="date")
    assert log.instance.to_frame().rows() == [("5", "2", "4", 3.33, 3)]
    assert len(log.days) == 1


def test_the_ipinyou_log_leaves_people_out(tmp_path):
    text = "IP city adexchange slotid slotwidth slotheight payprice\nsomeone 1 null 007 30 25 9\n"
    prepare(tmp_path, "ipinyou", text.replace(" ", "\t"), "ipinyou-test.tsv")
    log = read_public(tmp_path, "ipinyou-test.tsv", "slot", "city", "size", "exchange")
    assert log.instance.to_frame().rows() == [("007", "1", "30x25", "null", 9, 1)]
    assert "someone" not in (tmp_path / "bids" / "ipinyou-test.tsv").read_text()
