import importlib.util
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from mrpop import InputError
from mrpop.runtime.userfiles import changed, load_file, loaded_code, running_users_code


def folder_with(path, value):
    path.mkdir(exist_ok=True)
    (path / "beside.py").write_text(f"VALUE = {value}\n")
    (path / "main.py").write_text("from beside import VALUE\n")
    return path / "main.py"


def test_a_file_imports_from_beside_it_as_it_is_now(tmp_path):
    assert load_file(folder_with(tmp_path / "a", 1))["VALUE"] == 1
    code = loaded_code()
    assert load_file(folder_with(tmp_path / "a", 2))["VALUE"] == 2
    assert changed(code) == [str(tmp_path / "a" / "beside.py")]
    assert load_file(folder_with(tmp_path / "b", 3))["VALUE"] == 3


@pytest.mark.parametrize("text", ["1 +", "import nowhere", "raise SystemExit", None])
def test_a_file_that_cannot_run_is_bad_input(tmp_path, text):
    if text:
        (tmp_path / "main.py").write_text(text)
    with pytest.raises(InputError, match="cannot load"):
        load_file(tmp_path / "main.py")


def test_loading_leaves_the_program_as_it_was(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    (tmp_path / "programs_own.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    before = [*sys.path], [*sys.argv], [*sys.meta_path]
    load_file(folder_with(tmp_path / "a", 1))
    own = importlib.import_module("programs_own")
    load_file(folder_with(tmp_path / "a", 2))
    assert (sys.path, sys.argv, sys.meta_path) == before
    assert not sys.dont_write_bytecode
    assert sys.modules.pop("programs_own") is own
    assert importlib.util.find_spec("main") is None
    assert sorted(path.name for path in (tmp_path / "a").iterdir()) == ["beside.py", "main.py"]


@pytest.mark.parametrize("is_on_path", [False, True])
@pytest.mark.parametrize("folder", ["", "experiments"])
def test_an_edit_that_keeps_the_date_and_size_is_seen(tmp_path, monkeypatch, folder, is_on_path):
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    if is_on_path:
        monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / folder).mkdir(exist_ok=True)
    statement = "from experiments import late" if folder else "import late"
    (tmp_path / "main.py").write_text(f"def value():\n    {statement}\n    return late.VALUE\n")
    for value in (1, 2):
        (module := tmp_path / folder / "late.py").write_text(f"VALUE = {value}")
        os.utime(module, (1e9, 1e9))
        with running_users_code():
            assert load_file(tmp_path / "main.py")["value"]() == value


def test_the_dlls_of_windows_are_not_a_users_code(monkeypatch):
    files = [str(Path(sys.base_exec_prefix, name, "_ssl.pyd")) for name in ("DLLs", "mine")]
    for file in files:
        monkeypatch.setitem(sys.modules, file, SimpleNamespace(__file__=file))
    assert [file in loaded_code() for file in files] == [False, True]
