import gzip
import json
import shutil

import pytest

import mrpop
from mrpop.catalogue import FOLDER, Catalogue

from samples import FIXTURES, plain_revenue

CATALOGUE = mrpop.load_catalogue()
QUICK = """uniform-4x4 uniform-6x6 uniform-12x12-q1.5 lognormal-3x3 zipf-6x6
    lognormal-10x10-q1.25 lognormal-32x32-q1.5 lognormal-8x200-q1.5 equal-revenue-6x6
    multiscale-8x8 scattered-8x8 staircase-8x8"""


def test_a_name_stands_for_the_same_bids_for_good():
    pinned = json.loads((FIXTURES / "catalogue-digests.json").read_text())
    assert {name: entry.digest for name, entry in CATALOGUE.items()} == pinned
    assert CATALOGUE.to_frame()["name"].to_list() == [*CATALOGUE]


@pytest.mark.parametrize("name", CATALOGUE)
def test_each_pricing_earns_its_revenue(name):
    entry = CATALOGUE[name]
    document = json.loads((FOLDER / f"{name}.json").read_text())
    plain = plain_revenue(document, entry.instance.to_frame().rows())
    scored = mrpop.revenue(entry.instance, entry.pricing)
    assert [plain, scored] == pytest.approx([entry.revenue] * 2, rel=1e-11)
    assert float(entry.exact_revenue or scored) == pytest.approx(scored, rel=1e-9)
    assert scored <= entry.upper_bound <= mrpop.unrestricted_revenue(entry.instance) * (1 + 1e-12)


@pytest.mark.parametrize("name", QUICK.split())
def test_quick_entries_are_proved_again(name):
    result = mrpop.solve(CATALOGUE[name].instance)
    assert (result.status, CATALOGUE[name].is_proved) == ("optimal", True)
    assert result.revenue == pytest.approx(CATALOGUE[name].revenue, rel=1e-9)


def test_the_oracle_agrees():
    entry = CATALOGUE["uniform-4x4"]
    assert mrpop.oracle_optimum(entry.instance) == entry.exact_revenue


@pytest.mark.parametrize("name", ["multiscale-8x8", "staircase-8x8"])
def test_the_integer_program_agrees(name):
    result = mrpop.solve(CATALOGUE[name].instance, grid=2, engine="milp")
    assert result.status == "optimal"
    assert result.revenue == pytest.approx(CATALOGUE[name].revenue, rel=1e-9)


def test_an_unknown_name_lists_the_known_ones():
    assert "nonesuch" not in CATALOGUE
    with pytest.raises(mrpop.InputError, match=r"^unknown .* uniform-4x4"):
        CATALOGUE["nonesuch"]


def test_a_changed_log_is_refused(tmp_path):
    folder = shutil.copytree(FOLDER, tmp_path / "stored")
    path = folder / "uniform-4x4.csv.gz"
    path.write_bytes(gzip.compress(gzip.decompress(path.read_bytes()) + b"r0,c0,7,1\n"))
    with pytest.raises(mrpop.InputError, match="not the catalogue's"):
        Catalogue(folder)["uniform-4x4"].instance  # noqa: B018
