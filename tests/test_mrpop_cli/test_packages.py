"""A command says so when another library has the name of a package that it needs."""

import sys

import pytest

from samples import FIXTURES

LOG = FIXTURES / "tiny-uniform-3x3.csv"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Puts a library ahead of ours, laid out as pip lays out the solver Exact."""

    def put(package):
        site = tmp_path / "site"
        (record := site / "other-1.0.dist-info").mkdir(parents=True)
        (record / "METADATA").write_text("Name: Other\nVersion: 1.0\n")
        (record / "RECORD").write_text(f"{package}.py,,\n")
        (site / f"{package}.py").write_text("raise SystemExit('the other library was run')")
        monkeypatch.syspath_prepend(site)
        for name in [name for name in sys.modules if name.partition(".")[0] == package]:
            monkeypatch.delitem(sys.modules, name)

    return put


@pytest.mark.parametrize(
    ("package", "arguments"),
    [
        ("exact", ["solve", LOG]),
        ("exact", ["check", "proof.json"]),
        ("exact", ["verify", "petersen"]),
        ("heuristics", ["fit", LOG]),
        ("reductions", ["reduce", "petersen", "--out", "log.csv"]),
        ("reductions", ["decode", "petersen", "pricing.json"]),
        ("reductions", ["prove"]),
        ("experiments", ["reproduce"]),
    ],
)
def test_a_hiding_library_is_named_and_not_run(mrpop, install, package, arguments):
    install(package)
    ran = mrpop(*arguments)
    assert ran.code == 2
    assert f"hides mrpop's own package '{package}'; it is part of Other" in ran.err[0]


def test_a_command_that_does_not_need_the_package_runs(mrpop, install):
    install("exact")
    assert mrpop("fit", LOG, "--method", "uniform").code == 0
