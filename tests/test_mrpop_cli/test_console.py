"""Progress lines, and the bounds that the commands print."""

import re
import sys
from types import SimpleNamespace

import pytest

from mrpop import Pricing, Progress, Result
from mrpop_cli import console
from mrpop_cli.check import certified_claim
from mrpop_cli.comparison import print_comparison


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(console, "time", clock)
    return clock


@pytest.mark.parametrize("reused", [0, 900])
def test_the_time_left_waits_for_a_pace_and_ignores_the_start(clock, capsys, reused):
    """Workers take 20 s to start, and then a second for each of 100 tasks."""
    with console.status_line(reused + 100) as show:
        for task in range(1, 101):
            clock.now = 20 + task
            show("gap", reused + task)
    lines = capsys.readouterr().err.splitlines()
    assert lines[0] == f"mrpop: 21 s: gap: {reused + 1} of {reused + 100}"
    estimates = [re.search(r"(\d+) s: .* about (\d+) s left", line) for line in lines[2:]]
    assert {int(found[1]) + int(found[2]) for found in estimates} == {120}


@pytest.mark.parametrize(("done", "estimates"), [(2, []), (51, ["49"])])
def test_a_terminal_gets_the_same_estimate(clock, capsys, monkeypatch, done, estimates):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")
    with console.status_line(100) as show:
        for clock.now in (1, done):
            show("gap", clock.now)
    assert re.findall(r"(\d+) s left", capsys.readouterr().err)[-1:] == estimates


def test_the_solvers_progress_rounds_its_gap_up(clock, capsys):
    with console.solver_progress() as report:
        clock.now = 10
        report(Progress("searching", 1000.0, 1000.001))
    assert "bound 1,000.01, gap 0.001%" in capsys.readouterr().err


def compared(capsys, status, upper_bound, paper_share):
    result = Result(Pricing.from_dict({"a": {}}), 500.0, upper_bound, status, 0)
    fields = {"guarantee": 333.339, "uniform": 400, "paper": 499.999, "unrestricted": 1000}
    print_comparison(result, fields | {"paper_share": paper_share}, 2.991)
    return " ".join(capsys.readouterr().out.split())


def test_the_table_rounds_each_bound_and_its_share_outward(capsys):
    shown = compared(capsys, "time_limit", 600.001, 0.8333199)
    assert "H_R = 3.00) 333.33 33.33%" in shown
    assert "all multipliers 600.01 60.01%" in shown
    assert "within 16.667% of the bound" in shown
    assert "at least 83.331% of the optimum" in shown


@pytest.mark.parametrize(("share", "shown"), [(0.999998, "99.99%"), (1 - 1e-10, "100.00%")])
def test_only_an_optimal_pricing_earns_all_of_the_optimum(capsys, share, shown):
    assert f"earns {shown} of the optimum" in compared(capsys, "optimal", 500.0, share)


def test_a_certificates_gap_is_rounded_up():
    assert "a gap of at most 33.4%" in certified_claim(2.0, 3.0, None)
