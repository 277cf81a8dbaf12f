"""`import mrpop` offers every public name, and says so when a user's file hides one."""

import ast
import importlib
import inspect
import os
import pickle
import re
import subprocess
import sys
from pathlib import Path

import pytest

import mrpop
from mrpop.public_names import homes
from mrpop.runtime.hiding import HiddenPackageError

ROOT = Path(__file__).parents[2]
BEHIND = ("heuristics", "exact", "reductions", "experiments")
EAGER = {
    alias.name
    for line in ast.parse((ROOT / "mrpop" / "__init__.py").read_text("utf-8")).body
    if isinstance(line, ast.ImportFrom) and line.module != "mrpop"
    for alias in line.names
}


def python(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("name", BEHIND)
def test_the_list_is_in_step_with_each_package(name):
    package = importlib.import_module(name)
    offered = [public for public, home in homes().items() if home == name]
    assert sorted(offered) == sorted(package.__all__), "edit mrpop/__init__.pyi"
    assert all(getattr(mrpop, public) is getattr(package, public) for public in offered)


def test_star_dir_and_pickle_know_every_name():
    names = {}
    exec("from mrpop import *", names)
    del names["__builtins__"]
    assert EAGER < set(names) == set(homes()) == {n for n in dir(mrpop) if n[0] != "_"}
    assert all(pickle.loads(pickle.dumps(value)) is value for value in names.values())
    assert not any(map(inspect.ismodule, names.values()))
    assert not hasattr(mrpop, "nonesuch")


def test_type_checkers_see_each_name_as_exported():
    for line in ast.parse((ROOT / "mrpop" / "__init__.pyi").read_text("utf-8")).body:
        assert all(alias.asname == alias.name for alias in line.names)


def test_nothing_loads_before_it_is_used(tmp_path):
    code = f"""
import sys, mrpop
loaded = lambda: print(*(m for m in {(*BEHIND, "networkx", "matplotlib")} if m in sys.modules))
dir(mrpop), mrpop.__all__, loaded()
mrpop.solve, loaded()
from mrpop import *
print("matplotlib" in sys.modules)
"""
    assert python(tmp_path, "-c", code).stdout.splitlines() == ["", "heuristics exact", "False"]


def test_the_project_itself_never_uses_the_lazy_names():
    """`lint-imports` and the kernel cache would take such a use for one of `mrpop` alone."""
    lazy = {*homes(), "*"} - EAGER
    for file in (f for p in ("mrpop", "mrpop_cli", *BEHIND) for f in (ROOT / p).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module == "mrpop":
                assert not lazy & {alias.name for alias in node.names}, file
            if isinstance(node, ast.Import):
                assert "mrpop" not in {alias.name.partition(".")[0] for alias in node.names}, file


@pytest.fixture
def users_folder(tmp_path, monkeypatch):
    """A folder first on the path, as a script's is, with only `mrpop` imported so far."""
    monkeypatch.syspath_prepend(tmp_path)
    for name in BEHIND:
        importlib.import_module(name)
    for name in BEHIND:
        monkeypatch.delitem(sys.modules, name)
    for name in set(homes()) - EAGER:
        vars(mrpop).pop(name, None)
    return tmp_path


def hide(folder, file):
    (folder / file).parent.mkdir(exist_ok=True)
    (folder / file).write_text("raise SystemExit('the file of the user was run')\n")
    importlib.invalidate_caches()
    return re.escape(str(folder / Path(file).parts[0])) + " hides .* rename it"


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("heuristics.py", "fit_paper"),
        ("heuristics.py", "solve"),
        ("exact.py", "verify"),
        ("reductions/__init__.py", "prove"),
        ("experiments.py", "reproduce"),
    ],
)
def test_a_hiding_file_is_named_and_not_run(users_folder, file, name):
    with pytest.raises(ImportError, match=hide(users_folder, file)):
        getattr(mrpop, name)


@pytest.mark.parametrize("package", ["exact", "reductions", "experiments"])
def test_a_packages_own_import_names_the_file_too(users_folder, package):
    with pytest.raises(HiddenPackageError, match=hide(users_folder, "heuristics.py")):
        importlib.import_module(package)


def test_a_folder_of_data_hides_nothing(users_folder):
    (users_folder / "heuristics").mkdir()
    assert mrpop.fit_paper.__module__ == "heuristics.paper"


@pytest.mark.slow
def test_a_script_called_experiments_loses_only_that_package(tmp_path):
    script = "from mrpop import *\nprint(solve.__name__)\nimport mrpop\nmrpop.plan\n"
    (tmp_path / "experiments.py").write_text(script)
    ran = python(tmp_path.parent, tmp_path / "experiments.py")
    said = [line for line in ran.stderr.splitlines() if "experiments.py hides" in line]
    assert ran.stdout == "solve\n"
    assert ["Warning" in line for line in said] == [True, False]


@pytest.mark.slow
def test_the_command_is_not_hidden_from_the_current_folder(tmp_path):
    for package in BEHIND:
        hide(tmp_path, f"{package}.py")
    ran = python(tmp_path, "-m", "mrpop_cli", "prove")
    assert (ran.returncode, ran.stderr) == (0, "")


@pytest.mark.slow
def test_a_users_folder_of_modules_shares_our_packages_name(tmp_path):
    files = [f"{package}/mine.py" for package in BEHIND]
    for file in [*files, "experiments/study.py", "exact/solve.py", "experiments/claims/a.csv"]:
        (tmp_path / file).parent.mkdir(exist_ok=True)
        (tmp_path / file).write_text(f"NAME = {file!r}")
    code = f"""
import experiments.study, mrpop
import {", ".join(f"{package}.mine" for package in BEHIND)}
print({", ".join(f"{package}.mine.NAME" for package in BEHIND)})
try:
    import exact.solve
except ImportError as error:
    print(error)
print(hasattr(experiments.study, "reproduce"), callable(mrpop.solve))
"""
    ran = python(tmp_path, "-c", code)
    found, refused, kept = ran.stdout.splitlines()
    assert (found.split(), kept) == (files, "True True")
    assert refused.startswith(f"{tmp_path / 'exact' / 'solve.py'} is hidden by mrpop's own")
    hidden = re.findall(r"is hidden by mrpop's own (\S+);", ran.stderr)
    assert hidden == ["exact.solve", "experiments.study"]
