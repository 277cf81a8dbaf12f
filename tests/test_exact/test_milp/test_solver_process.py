"""The solver's own process, in whatever surroundings the calling program has."""

import math
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import psutil
import pulp
import pytest

from exact import solve
from exact.milp import process
from mrpop import InputError
from mrpop.runtime.budget import Budget

from samples import fixture

CBC = next((name for name in pulp.listSolvers(True) if name in ("PULP_CBC_CMD", "COIN_CMD")), None)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The only folder for temporary files, and the working one."""
    folder = tmp_path / "my files"
    folder.mkdir()
    for variable in ("TMPDIR", "TMP", "TEMP"):
        monkeypatch.setenv(variable, str(folder))
    monkeypatch.setattr(tempfile, "tempdir", None)
    monkeypatch.chdir(folder)
    return folder


@pytest.mark.slow
@pytest.mark.skipif(CBC is None, reason="CBC is not installed")
def test_cbc_works_with_a_space_in_its_folder_and_a_path_on_the_import_path(scratch, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, Path("somewhere")])
    instance = fixture("tiny-uniform-3x3")
    result = solve(instance, grid=1.5, engine="milp", solver=CBC)
    assert result.status == "optimal"
    assert result.revenue == pytest.approx(solve(instance, grid=1.5).revenue, rel=1e-9)
    assert not any(scratch.iterdir())


@pytest.mark.slow
def test_a_solver_that_dies_leaves_no_file(scratch):
    write_and_die = """
import os, pathlib, pulp
pathlib.Path(*pulp.COIN_CMD().create_tmp_files("", "mps")).touch()
pathlib.Path(witness).touch()
os._exit(1)"""
    witness = scratch.parent / "written"
    build = partial(exec, write_and_die, {"witness": str(witness)})
    with pytest.raises(InputError, match="without an answer"):
        process.maximise(build, math.inf, None, Budget())
    assert witness.exists()
    assert not any(scratch.iterdir())


@pytest.fixture
def windows(monkeypatch):
    pretended = SimpleNamespace(platform="win32", path=sys.path, executable=sys.executable)
    monkeypatch.setattr(process, "sys", pretended)


def test_on_windows_the_process_is_out_of_reach_of_ctrl_c(windows, monkeypatch):
    monkeypatch.setattr(process, "subprocess", launcher := Mock())
    process._start(None, "folder")
    assert launcher.Popen.call_args.kwargs["creationflags"] is launcher.CREATE_NEW_PROCESS_GROUP


def test_on_windows_the_solver_dies_with_the_process_that_started_it(windows):
    solver = [sys.executable, "-c", "import os; print(os.getpid(), flush=True); input()"]
    command = [sys.executable, "-c", f"import subprocess; subprocess.run({solver!r})"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        started = psutil.Process(int(child.stdout.readline()))
        process._kill(child.pid)
        child.wait()
        assert not started.is_running() or started.status() == psutil.STATUS_ZOMBIE
