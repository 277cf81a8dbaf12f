import json

import polars as pl
import pytest

from exact import solve
from experiments import plan, redraw, reproduce
from experiments.claims import gap
from experiments.findings import latex_table
from experiments.planning import CLAIMS, load_claim
from heuristics import fit_paper, fit_uniform
from mrpop import InputError, read_log

SMALL = [
    *("seeds=1", "families=uniform", "R=16", "gap.sizes=3,5", "stable.starts=3", "triangles=4,16"),
    *("tightness.sizes=3,6", "searched_R=4", "steps=20", "lower-bound.sizes=4,64", "sigmas=0.5"),
    *("dense_sizes=6", "sparse_sizes=10", "grids=2,1.1", "days=2", "bids_per_day=300"),
]

# For each check of each claim, in order: a column, and what to put in it so that the check fails.
DOCTORED = {
    "gap": [("best", pl.col("opt_high") * 1.001), ("paper", pl.col("paper") / 9)],
    "stable": [
        ("is_stable", False),
        ("revenue", pl.col("revenue") / 50),
        ("revenue", pl.col("welfare")),
    ],
    "tightness": [
        ("paper", pl.col("optimum")),
        ("optimum", pl.col("optimum") * 1.001),
        ("paper", pl.col("paper") * 1.001),
    ],
    "lower-bound": [("poor_share", 0.1), ("lucky_share", 0.1), ("loss", 0.9), ("loss", 2.0)],
    "hardness": [
        ("maxcut", pl.col("maxcut") + 1),
        ("verdict", pl.lit("refuted")),
        ("verdict", pl.lit("undecided")),
    ],
    "discretization": [
        ("grid_low", pl.col("opt_high") * 1.001),
        ("grid_high", pl.col("opt_low") / 2.1),
    ],
    "empirical": [
        ("paper", pl.col("uniform") * 0.99),
        ("next_best", pl.col("next_unrestricted") * 1.01),
    ],
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    return folder, reproduce(plan(settings=SMALL), folder)


def test_every_claim_holds_and_leaves_its_files(results):
    folder, findings = results
    assert [(f.name, f.verdict, f.problems) for f in findings] == [(n, "holds", []) for n in CLAIMS]
    plots = [folder / f"{f.name}-{plot.name}.pdf" for f in findings for plot in f.claim.plots]
    for path in plots:
        assert b"/FontFile2" in path.read_bytes()
        assert b"/Type3" not in path.read_bytes()
    assert (folder / "report.html").read_text("utf-8").count("data:image/png") == len(plots)
    assert all("\\toprule" in (folder / f"{name}.tex").read_text("utf-8") for name in CLAIMS)
    recorded = json.loads((folder / "manifest.json").read_text())["claims"]["gap"]
    assert [(task["size"], task["seed"]) for task in recorded["tasks"]] == [(3, 0), (5, 0)]


@pytest.mark.parametrize("name", CLAIMS)
def test_every_check_fails_on_doctored_rows(results, name):
    claim, rows = load_claim(name), pl.read_csv(results[0] / f"{name}.csv")
    for words, (column, value) in zip(claim.checks, DOCTORED[name], strict=True):
        assert any(
            words in found for found in claim.violations(rows.with_columns(**{column: value}))
        )


def test_a_wrong_solver_fails_the_claim(monkeypatch):
    monkeypatch.setattr(gap, "fit_best", lambda instance, seed: fit_uniform(instance))
    assert gap.CLAIM.violations(pl.DataFrame(gap.compute("uniform", 4, 100, 0, None, 60)))


def test_an_optimum_that_is_not_proved_stays_a_bracket(results):
    assert pl.read_csv(results[0] / "gap.csv")["opt_known"].to_list() == ["exact", "grid"]
    (row,) = gap.compute("uniform", 6, 100, 0, None, time_limit=0)
    assert row["opt_known"] == "unsolved"
    assert row["opt_low"] < row["opt_high"]


def test_a_saved_adversarial_instance_solves_to_its_row(results):
    row = pl.read_csv(results[0] / "tightness.csv").filter(kind="search").row(0, named=True)
    instance = read_log(results[0] / "tightness-R4-seed0.csv").instance
    assert (solve(instance).revenue, fit_paper(instance).revenue) == pytest.approx(
        (row["optimum"], row["paper"])
    )


def test_redrawing_checks_the_csv_again_and_exits_1(mrpop, tmp_path):
    assert (
        mrpop("reproduce", "hardness", "--set", "dense_sizes=6", "--set", "sparse_sizes=6").code
        == 0
    )
    path = tmp_path / "results" / "hardness.csv"
    pl.read_csv(path).with_columns(offset=0, family=pl.lit("<i>$x^$")).write_csv(path)
    ran = mrpop("reproduce", "--redraw", "--json")
    assert (ran.code, ran.json["claims"][0]["verdict"]) == (1, "fails")
    assert "<td>&lt;i&gt;$x^$</td>" in (tmp_path / "results" / "report.html").read_text("utf-8")


def test_the_study_runs_on_a_users_log(mrpop, tmp_path):
    (tmp_path / "log.csv").write_text("d,a,cpm\n2024-01-02,x,0\n2024-01-01,x,4\n2024-01-01,y,1\n")
    command = "reproduce", "empirical", "--data", "log.csv", "--bid", "cpm"
    assert "--date" in mrpop(*command).err[0]
    assert mrpop(*command, "--date", "d").code == 0
    rows = pl.read_csv(tmp_path / "results" / "empirical.csv").select("source", "uniform", "paper")
    assert rows.rows() == [("log", 4, 5), ("log", 0, 0)]


def test_latex_gets_text_as_text():
    assert r"50\% \& a\_b \textbackslash{}input\{x\} \$ \\" in latex_table(
        [[r"50% & a_b \input{x} $"]]
    )


@pytest.mark.parametrize(
    "setting", ["sizes", "nope=1", "other.sizes=3", "seeds=1,2", "seeds=0", "sizes=x", "families=y"]
)
def test_bad_settings_are_refused(setting):
    with pytest.raises(InputError):
        plan(["gap"], settings=[setting])


def test_a_manifest_of_a_later_version_is_refused(tmp_path):
    (tmp_path / "manifest.json").write_text('{"format": "mrpop-manifest", "version": 2}')
    with pytest.raises(InputError, match="upgrade"):
        redraw(tmp_path)
