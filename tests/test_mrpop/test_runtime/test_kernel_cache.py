"""A copy of the package is run, changed as an upgrade would change it, and run again."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
FILES = {
    "constant": "STEP = 1\n",
    "inner": "from mrpop.runtime.compiled import inlined\nfrom mrpop.constant import STEP\n"
    "@inlined\ndef more(x):\n    return x + STEP\n",
    "outer": "from mrpop import inner\nfrom mrpop.runtime.compiled import kernel\n"
    "@kernel\ndef run(x):\n    return inner.more(x)\n",
}


@pytest.fixture
def package(tmp_path):
    shutil.copytree(ROOT / "mrpop", tmp_path / "mrpop", ignore=lambda *_: ["__pycache__"])
    for name, text in {**FILES, "__init__": ""}.items():
        (tmp_path / "mrpop" / f"{name}.py").write_text(text)
    return tmp_path / "mrpop"


def run(package):
    """What the kernel returns, and whether it came from the cache."""
    code = "from mrpop.outer import run; print((run(1), bool(run.stats.cache_hits)))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(package.parent / "cache")}
    command = [sys.executable, "-B", "-c", code]
    return ast.literal_eval(
        subprocess.check_output(command, cwd=package.parent, env=environment, text=True)
    )


@pytest.mark.slow
def test_machine_code_is_reused_until_its_source_changes_or_it_is_damaged(package):
    assert [run(package), run(package)] == [(2, False), (2, True)]
    (package / "constant.py").write_text("STEP = 5\n")
    assert run(package) == (6, False)
    (stored,) = package.parent.glob("cache/*/*.nbc")
    for damaged in (b"", stored.read_bytes()[:-9] + bytes(9)):
        stored.write_bytes(damaged)
        assert run(package) == (6, False)
    assert run(package) == (6, True)


def test_kernels_import_our_code_only_in_the_way_that_the_cache_follows():
    packages = ("mrpop", "heuristics", "exact")
    for file in (file for package in packages for file in (ROOT / package).rglob("*.py")):
        for node in ast.parse(file.read_text("utf-8")).body:
            if isinstance(node, ast.Import):
                assert not any(name.name.startswith(packages) for name in node.names), file
            assert not getattr(node, "level", 0), file
