"""An output that cannot be written is refused before any work."""

import os
import sys
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

import experiments
from mrpop import InputError

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it sets POSIX permissions")
NOBODY = 65534


@pytest.fixture
def folder():
    """Not under pytest's own folder, which only its owner may enter."""
    with TemporaryDirectory() as name:
        Path(name).chmod(0o777)
        yield Path(name)


@contextmanager
def locked(folder, mode=0o555):
    """Root may write anywhere, so for the while it acts as another user."""
    folder.mkdir(exist_ok=True)
    folder.chmod(mode)
    user = os.geteuid()
    os.seteuid(user or NOBODY)
    try:
        yield
    finally:
        os.seteuid(user)
        folder.chmod(0o755)


# Each has bad input too, which a command that went on to work would complain of instead.
@pytest.mark.parametrize(
    "arguments",
    [
        "solve absent.csv --out OUT/p.json",
        "solve absent.csv --multipliers OUT/m.csv",
        "solve absent.csv --draw OUT/s.png",
        "solve absent.csv --export OUT/m.lp",
        "solve absent.csv --certificate OUT/c.json",
        "fit absent.csv --out OUT/p.json",
        "fit absent.csv --multipliers OUT/m.csv",
        "evaluate absent.json absent.csv --reserves OUT/r.csv",
        "generate absent --out OUT/log.csv",
        "reduce absent.txt --out OUT/log.csv",
        "reduce absent.txt --out FREE/log.csv --draw OUT/r.png",
        "prove absent.py --draw OUT/g.png",
        "verify absent.txt --save OUT",
        "verify absent.txt --save OUT/new",
        "reproduce empirical --data absent.csv --out OUT",
        "reproduce empirical --data absent.csv --out OUT/new/results",
        "reproduce --redraw --out OUT",
    ],
)
@pytest.mark.parametrize("mode", [0o555, 0o000], ids=["read-only", "closed"])
def test_a_locked_folder_is_refused_first(mrpop, folder, monkeypatch, arguments, mode):
    monkeypatch.chdir(folder)
    words = arguments.replace("OUT", "out").replace("FREE", ".").split()
    (folder / "out").mkdir()
    assert "cannot write" not in mrpop(*words).err[0]
    with locked(folder / "out", mode):
        ran = mrpop(*words)
    assert ran.code == 2
    assert "cannot write out" in ran.err[0]
    assert "Permission denied" in ran.err[0]
    assert [*folder.rglob("*")] == [folder / "out"]


@pytest.mark.parametrize("name", ["loop.json", "x" * 300], ids=["a loop of links", "too long"])
def test_a_name_that_the_system_refuses_gets_one_line(mrpop, name):
    Path("loop.json").symlink_to("loop.json")
    ran = mrpop("fit", "absent.csv", "--out", name)
    assert ran.code == 2
    assert f"cannot write {name}" in ran.err[0]


@pytest.mark.parametrize("name", [".", "tasks"])
def test_reproduce_runs_nothing_for_a_locked_folder_of_earlier_results(folder, monkeypatch, name):
    monkeypatch.setattr("experiments.study.run_sweeps", lambda *_: pytest.fail("it ran"))
    sweeps = experiments.plan(["stable"])
    (folder / "tasks").mkdir()
    (folder / "tasks").chmod(0o777)
    with locked(folder / name), pytest.raises(InputError, match="cannot write"):
        experiments.reproduce(sweeps, folder)
