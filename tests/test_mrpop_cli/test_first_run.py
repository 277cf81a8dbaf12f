"""The second process that compiles on a first run."""

import os

import pytest

from mrpop import generate
from mrpop_cli import first_run
from mrpop_cli.first_run import compiling_helper


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NUMBA_CACHE_DIR", "cache")
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    monkeypatch.setattr(first_run, "_REHEARSAL", 600)
    return tmp_path / "cache"


def rehearse(instance):
    with compiling_helper(True) as helper:
        helper.rehearse(instance, None)
        assert helper.wait()


def test_it_compiles_the_search_that_the_instance_needs_and_only_on_a_first_run(cache):
    rehearse(generate("uniform", (3, 3)))
    compiled = set(cache.glob("*/*.nbc"))
    files = {path.name.split(".")[0] for path in compiled}
    assert "trees" in files
    assert not files & {"boxes", "annealing", "ascent"}
    rehearse(generate("lognormal", (3, 3)))  # This would need the boxes.
    assert set(cache.glob("*/*.nbc")) == compiled


def test_a_helper_that_dies_or_is_never_used_does_no_harm(cache):
    with compiling_helper(True) as helper:
        helper._process.kill()
        helper.rehearse(generate("lognormal", (50, 50)), None)
        assert helper.wait()
    with compiling_helper(True) as helper:
        assert helper._process.poll() is None
    assert helper._process.poll() is not None
