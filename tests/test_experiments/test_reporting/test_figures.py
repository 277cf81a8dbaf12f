import itertools
import shutil

import matplotlib
import polars as pl
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.text import Text

import experiments
from experiments.reporting.findings import examine
from experiments.reporting.intervals import half_width
from experiments.reporting.tables import latex_table, spell

from samples import FIXTURES

RESULTS = FIXTURES / "results-0ce1824"
PLOTS = {
    "gap": ["guarantee", "algorithm_loss", "language_loss", "methods"],
    "empirical": ["daily_revenue", "daily_share", "next_day"],
    "stable": ["stable_solutions", "stable_triangle"],
    "lower-bound": ["lower_bound_loss", "lower_bound_luck", "lower_bound_bits"],
    "hardness": ["hardness_identity"],
    "discretization": ["grid_share"],
    "tightness": ["tightness"],
}
NAMED = [(claim, name) for claim, names in PLOTS.items() for name in names]


@pytest.mark.parametrize("pair", [*zip(NAMED, NAMED[1:] + NAMED, strict=False)][::2], ids=str)
def test_two_plots_sit_side_by_side_at_10_points(pair):
    with matplotlib.rc_context({"font.size": 10, "legend.fontsize": 10}):
        figure = Figure(figsize=(7, 3), layout="constrained")
        for axes, (claim, name) in zip(figure.subplots(1, 2), pair, strict=True):
            assert getattr(experiments, f"plot_{name}")(RESULTS / f"{claim}.csv", ax=axes) is axes
        figure.draw_without_rendering()
    left, right = (axes.get_tightbbox() for axes in figure.axes)
    assert not left.overlaps(right)
    assert not figure.legends
    for axes in figure.axes:
        legend = axes.get_legend().get_window_extent()
        assert all(axes.bbox.contains(*corner) for corner in legend.corners())
        assert {text.get_fontsize() for text in axes.get_legend().get_texts()} == {10}
        for line in axes.lines:
            assert not legend.count_contains(line.get_transform().transform(line.get_xydata()))


def test_a_method_is_named_in_the_legend_as_it_is_spelled():
    rows = pl.read_csv(RESULTS / "gap.csv").with_columns(pl.col("uniform").alias("_my$x^$"))
    axes = experiments.plot_methods(rows, Figure().subplots())
    axes.figure.draw_without_rendering()
    assert "_my$x^$" in [text.get_text() for text in axes.get_legend().get_texts()]


@pytest.mark.parametrize("known", ["exact", "unsolved"])
@pytest.mark.parametrize("plot", ["methods", "algorithm_loss", "language_loss"])
def test_the_legend_shows_each_series_as_it_is_drawn(plot, known):
    rows = pl.read_csv(RESULTS / "gap.csv").with_columns(opt_known=pl.lit(known))
    axes = getattr(experiments, f"plot_{plot}")(rows, Figure().subplots())
    drawn = {line.get_label(): line for line in axes.lines if line.get_label()[0] != "_"}
    legend = axes.get_legend()
    shown = dict(
        zip((t.get_text() for t in legend.get_texts()), legend.legend_handles, strict=True)
    )
    assert drawn
    for label, line in drawn.items():
        assert shown[label].get_marker() == line.get_marker()
        assert shown[label].get_markeredgecolor() == line.get_markeredgecolor()


def test_an_authors_formula_is_typeset_and_the_datas_is_not(tmp_path):
    drawn = []

    def draw(axes, rows):
        axes.bar(rows["label"], rows["n"], label=f"from {rows['label'][0]}")
        axes.set(xlabel="$n$", ylabel="in $ or $^$")
        drawn.append(axes.legend().figure)

    (tmp_path / "mine.csv").write_text("label,n\n$5 to $9,1\n$x^$,2\n")
    claim = experiments.Claim(
        **dict.fromkeys(["title", "statement", "standing", "tasks", "compute"], ""),
        quick={},
        checks={},
        summarise=str,
        tabulate=lambda rows: rows,
        plots=[experiments.Plot("bars", "", draw)],
    )
    examine("mine", claim, tmp_path, [])
    texts = drawn[0].findobj(Text)
    assert {t.get_text() for t in texts if t.get_parse_math() and "$" in t.get_text()} == {"$n$"}


def test_a_style_sets_the_size_of_the_figures(mrpop, tmp_path):
    shutil.copy(RESULTS / "tightness.csv", tmp_path)
    (tmp_path / "manifest.json").write_text(
        '{"format": "mrpop-manifest", "version": 1, "machine": {}, "versions": {}, "claims": '
        '{"tightness": {"source": "tightness", "settings": {}, "failed_tasks": []}}}'
    )
    (tmp_path / "own.mplstyle").write_text("figure.figsize: 5, 4\nsavefig.dpi: 50\n")
    assert mrpop("reproduce", "--redraw", "--out=.", "--style=own.mplstyle").code == 0
    assert imread(tmp_path / "tightness-ratio.png").shape[:2] == (200, 250)
    assert mrpop("reproduce", "--redraw", "--out=.", "--style=absent.mplstyle").code == 2


@pytest.mark.parametrize(("count", "student"), [(2, 12.706), (8, 2.365), (20, 2.093)])
def test_intervals_are_students(count, student):
    sample = pl.Series(range(count))
    assert half_width(sample) == pytest.approx(student * sample.std() / count**0.5, rel=1e-3)


def test_a_column_has_one_precision():
    table = pl.DataFrame(
        {"a": [0.5, 0.01234], "b": [1234.5, 2.0], "c": [1e-9, 2e-30], "d": [1, None]}
    )
    assert spell(table)[1:] == [["0.500", "1,234", "1.0e-09", "1"], ["0.012", "2", "2.0e-30", "–"]]


def test_latex_gets_text_as_text_in_pieces_of_a_page():
    assert r"50\% \& a\_b \textbackslash{}input\{x\} \$ \\" in latex_table(
        [[r"50% & a_b \input{x} $"]]
    )
    assert latex_table([["n"], *itertools.repeat(["1"], 90)]).count(r"\toprule") == 3


def test_a_table_is_starred_only_if_one_column_cannot_hold_it():
    narrow, wide = (latex_table([["a share"] * count, ["0.123"] * count]) for count in (4, 9))
    assert ("table*" in narrow, wide.startswith(r"\begin{table*}")) == (False, True)


def test_formulas_are_typeset_as_formulas():
    table = latex_table([["R", "P(≥ 2n)", "size"], ["-2.5", "1.0e-09", "3×3"]])
    assert r"$R$ & $\Pr[\ge 2n]$ & size" in table
    assert r"$-$2.5 & $1.0 \cdot 10^{-9}$ & 3$\times$3" in table
