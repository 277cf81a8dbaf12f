"""Help is whole on a narrow terminal, and a command names the files that it wrote."""

import re
import subprocess
import sys
from fnmatch import fnmatch
from pathlib import Path

import polars as pl
import pytest
import typer

from mrpop_cli.app import app

from samples import FIXTURES

COMMANDS = typer.main.get_command(app).commands
SMALL = FIXTURES / "tiny-uniform-4x4.csv"


@pytest.mark.parametrize("name", COMMANDS)
def test_help_is_whole_at_80_columns(mrpop, monkeypatch, name):
    monkeypatch.setenv("COLUMNS", "80")
    listing, own = mrpop("--help").out, mrpop(name, "--help").out
    assert max(map(len, (listing + own).splitlines())) <= 80
    assert not re.search(r"…|[a-z,]\.\.\.", own)
    command = COMMANDS[name]
    for text in [command.help, *(parameter.help or "" for parameter in command.params)]:
        assert "".join(text.split()) in "".join(own.split())
    assert " ".join(command.help.split("\n\n")[0].split()) in " ".join(listing.split())


@pytest.mark.parametrize(
    "arguments",
    [
        "generate uniform --out log.csv",
        "fit LOG --out p.json --multipliers m.csv",
        "solve LOG --out p.json --multipliers m.csv --draw s.svg --certificate c.json",
        "evaluate PRICING LOG --features row --reserves r.csv",
        "reduce cycle:3 --out log.csv --draw r.svg",
        "prove --draw g.svg",
        pytest.param("verify complete:5 --anchor-weight 0.25 --save found", marks=pytest.mark.slow),
        pytest.param(
            "reproduce tightness --set sizes=2 --set searched_R=2 --set steps=1 --jobs 1",
            marks=pytest.mark.slow,
        ),
    ],
    ids=lambda arguments: arguments.split()[0],
)
def test_a_command_names_the_files_that_it_wrote(mrpop, arguments):
    inputs = {"LOG": SMALL, "PRICING": FIXTURES / "pricing-v1-minimal.json"}
    out = mrpop(*(inputs.get(word, word) for word in arguments.split())).out
    said = " ".join(line for line in out.splitlines() if line.startswith("Wrote"))
    named = [Path(word.rstrip(".,")).name for word in said.split()]
    files = [path for path in Path().rglob("*.*") if path.parent.name != "tasks"]
    figures = [path for path in files if path.suffix in (".png", ".pdf")]
    assert files
    assert all(any(fnmatch(f.name, name) for name in named) for f in files if f not in figures)
    assert not figures or f"{len(figures) // 2} figure" in said


def test_the_package_runs_as_the_command():
    shown = subprocess.check_output([sys.executable, "-m", "mrpop_cli", "--version"], text=True)
    assert shown.startswith("mrpop ")


def test_a_command_that_writes_nothing_says_nothing_of_it(mrpop):
    assert "Wrote" not in mrpop("fit", SMALL).out


def test_solve_prints_a_small_pricing_that_earns_the_optimum(mrpop):
    Path("log.csv").write_text("slot,geo,bid\na,x,3\na,y,7\nb,x,5\nb,y,6\nc\x1b,x,2\n")
    out = mrpop("solve", "log.csv", "--multipliers", "m.csv").out
    header, *lines = out.split("its multipliers.\n")[1].split("\n\n")[0].splitlines()
    assert header.split() == ["slot", "multiplier", "geo", "multiplier"]
    words = " ".join(lines).split()
    shown = dict(zip(words[::2], map(float, words[1::2]), strict=True))
    assert sorted(shown) == ["a", "b", "c\\x1b", "x", "y"]
    reserves = [shown[slot] * shown[geo] for slot, geo in ("ax", "ay", "bx", "by")]
    assert reserves == pytest.approx([3, 7, 18 / 7, 6], rel=1e-4)
    saved = pl.read_csv("m.csv").filter(label="a")["multiplier"].item()
    assert saved == pytest.approx(shown["a"], rel=1e-5)


def test_solve_leaves_a_large_pricing_to_a_file(mrpop):
    mrpop("generate", "uniform", "--size", "2x13", "--out", "log.csv")
    ran = mrpop("solve", "log.csv", "--draw", "s.png", "--json")
    assert ran.json["status"] == "optimal"
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")
    assert "multiplier " not in mrpop("solve", "log.csv").out


@pytest.mark.parametrize("output", ["--draw s.jpg", "--multipliers m.xlsx", "--draw no/s.png"])
def test_solve_refuses_a_bad_output_before_it_reads(mrpop, output):
    ran = mrpop("solve", "missing.csv", *output.split())
    assert ran.code == 2
    assert output.split()[1] in ran.err[0]
