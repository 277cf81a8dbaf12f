"""Help is whole on a narrow terminal, and a command names the files that it wrote."""

import re
from fnmatch import fnmatch
from pathlib import Path

import pytest
import typer

from mrpop_cli.app import app

from samples import FIXTURES

COMMANDS = typer.main.get_command(app).commands
SMALL = FIXTURES / "tiny-uniform-4x4.csv"
CUT_OFF = pytest.mark.xfail(reason="its first sentence is too long", strict=True)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[CUT_OFF] * (name == "solve")) for name in COMMANDS]
)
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
        "evaluate PRICING LOG --features row --reserves r.csv",
        "reduce cycle:3 --out log.csv --draw r.svg",
        "prove --draw g.svg",
        "verify complete:5 --anchor-weight 0.25 --save found",
        "reproduce tightness --set sizes=2 --set searched_R=2 --set steps=1 --jobs 1",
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


def test_a_command_that_writes_nothing_says_nothing_of_it(mrpop):
    assert "Wrote" not in mrpop("fit", SMALL).out
