import json
from typing import NamedTuple

import pytest
from hypothesis import settings

from mrpop_cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--instances", type=int, default=45, help="random instances to cross-check")


def pytest_generate_tests(metafunc):
    if "instance_seed" in metafunc.fixturenames:
        metafunc.parametrize("instance_seed", range(metafunc.config.getoption("instances")))
    if "sparse_seed" in metafunc.fixturenames:  # For slower checks: a fifth as many.
        metafunc.parametrize("sparse_seed", range(metafunc.config.getoption("instances") // 5))


class Ran(NamedTuple):
    code: int
    out: str
    err: list[str]

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def mrpop(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder. Notes and progress are left out of `err`."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        lines = err.splitlines()
        return Ran(
            code, out, [x for x in lines if x.startswith(("mrpop: error", "mrpop: warning"))]
        )

    return run
