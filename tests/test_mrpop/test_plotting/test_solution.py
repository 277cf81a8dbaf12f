"""The cells of a solution, as a frame and as a picture."""

import itertools
import warnings
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import mrpop
from mrpop import InputError, Instance, Pricing, plot_solution, solution_cells
from mrpop.plotting.picture import draw_solution

from samples import FORMULAS, awkward, random_log

TABLE = Instance.from_table([[6, {1: 0.5, 12: 0.25, 20: 0.25}], [1, None]])
PRICING = Pricing.from_dict({"row": {"r0": 2, "r1": 0.7}, "column": {"c0": 3, "c1": 5}})
ODD = [r"$\oops$", "\x1b[31m", "", "東京", "a" * 300 + "1", "a" * 300 + "2"]


def plain_cells(instance, pricing):
    atoms = instance.to_frame().rows()
    for labels in itertools.product(*instance.labels):
        reserve = pricing.reserve(dict(zip(instance.features, labels, strict=True)))
        bids = {bid: weight for *own, bid, weight in atoms if tuple(own) == labels and bid * weight}
        buyers = [bid for bid in bids if bid >= reserve]
        state = "sold below a bid" if buyers else "priced out" if bids else "empty"
        if buyers and min(buyers) == pytest.approx(reserve, rel=1e-9):
            state = "tight"
        sold = sum(bids[bid] for bid in buyers)
        best = max((p * sum(w for b, w in bids.items() if b >= p) for p in bids), default=0)
        bid = min(buyers, default=max(bids, default=None))
        yield *labels, reserve, state, bid, sold, sum(bids.values()), sold * reserve, best


@pytest.mark.parametrize("seed", range(24))
def test_cells_agree_with_a_plain_count(seed):
    instance = awkward(seed) if seed % 2 else random_log(seed, 1 + seed % 3, rows=30)
    result = mrpop.fit_paper(instance, language=[*FORMULAS][seed // 2 % 4])
    expected = [*plain_cells(instance, result.pricing)]
    cells = solution_cells(instance, result, with_empty=True)
    assert cells.rows() == [pytest.approx(cell) for cell in expected]
    assert solution_cells(instance, result).equals(cells.filter(cells["state"] != "empty"))
    assert cells["revenue"].sum() == pytest.approx(result.revenue)


def test_a_feature_may_have_a_columns_name():
    instance = Instance.from_arrays({"state": ["OR"], "state_": ["x"]}, [1])
    cells = solution_cells(instance, mrpop.fit_uniform(instance))
    assert cells.select("state_", "state__", "state").rows() == [("OR", "x", "tight")]


def drawn(instance, solution, size=(5, 4), layout=None, **options):
    """The Axes, once it is known that all the text is inside it and that none overlaps."""
    figure = Figure(figsize=(2 * size[0], size[1]), dpi=150, layout=layout)
    ax, other = figure.subplots(1, 2)
    with warnings.catch_warnings(action="error"):
        assert plot_solution(instance, solution, ax, **options) is ax
        figure.draw_without_rendering()
    assert (figure.axes, figure.legends, figure.texts) == ([ax, other], [], [])
    assert not other.has_data()
    boxes = [part.get_window_extent() for part in [*ax.texts, ax.get_legend()]]
    assert all(ax.bbox.padded(1).contains(*corner) for box in boxes for corner in box.corners())
    cores = [box.padded(-1.5) for box in boxes]
    assert all(box.count_overlaps(cores) == 1 for box in cores)
    return ax


def texts_of(ax):
    return [text.get_text() for text in ax.texts]


def test_the_picture_has_each_cell_in_its_place():
    ax = drawn(TABLE, PRICING)
    legend = ax.get_legend()
    states = {patch.get_facecolor(): patch.get_label() for patch in legend.get_patches()}
    found = [
        [states[cell.get_facecolor()]]
        + [t.get_text() for t in ax.texts if cell.get_bbox().contains(*t.get_position())]
        for cell in ax.patches
    ]
    assert found == [
        ["tight", "6", "bid 6"],
        ["sold below a bid", "10", "bid 12"],
        ["priced out", "2.1", "bid 1"],
        ["empty", "3.5"],
    ]
    at = {text.get_text(): text.get_position() for text in ax.texts}
    assert (at["2"][1], at["0.7"][1]) == (at["r0"][1], at["r1"][1])
    assert (at["3"][0], at["5"][0]) == (at["c0"][0], at["c1"][0])
    assert ax.get_title() == "Revenue 11.00"


def test_states_differ_in_grey():
    looks = [
        (0.3 * red + 0.59 * green + 0.11 * blue, patch.get_hatch())
        for patch in drawn(TABLE, PRICING).get_legend().get_patches()
        for red, green, blue, _ in [patch.get_facecolor()]
    ]
    assert all(abs(a[0] - b[0]) > 0.2 or a[1] != b[1] for a, b in itertools.combinations(looks, 2))


def test_a_large_table_shows_its_richest_labels_and_says_so():
    instance = Instance.from_table([[row * column for column in range(1, 31)] for row in range(40)])
    ax = drawn(instance, mrpop.fit_paper(instance), most_labels=3)
    labels = [text for text in texts_of(ax) if text[0] in "rc" and text[1:].isdigit()]
    assert labels == ["r39", "r38", "r37", "c29", "c28", "c27"]
    assert "the 3 richest of 40 rows and the 3 richest of 30 columns" in " ".join(texts_of(ax))
    small = drawn(instance, mrpop.fit_paper(instance), size=(3.3, 2.8), layout="constrained")
    assert 4 < len(small.patches) < 144
    assert small.texts[0].get_fontsize() >= 5.5


@pytest.mark.parametrize(
    ("features", "language", "words"),
    [(1, "product", "= multiplier"), (2, "sum", "row + column"), (3, "max", "max of its labels'")],
)
def test_other_features_and_languages(features, language, words):
    instance = random_log(1, features, rows=14, labels=3)
    result = mrpop.fit_paper(instance, language=language)
    ax = drawn(instance, result, size=(7, 4))
    assert words in " ".join(texts_of(ax))
    bids = [text for text in texts_of(ax) if text.startswith("bid ")]
    assert sorted(bids) == sorted(f"bid {b:g}" for b in solution_cells(instance, result)["bid"])


def test_odd_labels_stay_text():
    instance = Instance.from_arrays({"$a$": ODD, "b" * 99: ODD[::-1]}, [1e-9, 1, 2, 3e7, 4, 5e40])
    texts = texts_of(drawn(instance, mrpop.fit_paper(instance), size=(7, 6)))
    assert {r"$\oops$", r"\x1b[31m", '""', "$a$", "aaaaaaaaa…aaaaaaa2"} <= set(texts)


@pytest.mark.parametrize("features", [1, 2, 3])
def test_bids_that_earn_nothing(features):
    instance = Instance.from_arrays({f"f{k}": ["a"] for k in range(features)}, [0])
    assert len(drawn(instance, mrpop.fit_uniform(instance)).patches) == 1
    assert solution_cells(instance, mrpop.fit_uniform(instance)).is_empty()


def test_the_title_speaks_of_the_bids_that_are_drawn():
    result = mrpop.solve(Instance.from_table([[3, 3]]))
    assert drawn(Instance.from_table([[9, 1]]), result).get_title() == "Revenue 3.00"


def test_a_new_figure_and_a_file(tmp_path):
    pyplot.switch_backend("agg")
    settings = dict(matplotlib.rcParams)
    ax = plot_solution(TABLE, PRICING)
    assert ax.figure is pyplot.gcf()
    pyplot.close(ax.figure)
    assert ax.texts[0].get_fontsize() == settings["font.size"]
    draw_solution(TABLE, PRICING, tmp_path / "a.png")
    assert Path(tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert dict(matplotlib.rcParams) == settings


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: plot_solution(PRICING, TABLE), "Instance comes first"),
        (lambda: solution_cells(PRICING, TABLE), "Instance comes first"),
        (lambda: plot_solution(TABLE, {"row": {}}), "Result or a Pricing"),
        (lambda: plot_solution(TABLE, Pricing.from_dict({"a": {}})), "features"),
        (lambda: plot_solution(TABLE, PRICING, most_labels=0), "most_labels"),
        (lambda: draw_solution(TABLE, PRICING, "a.txt"), r"\.png"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_huge_table_is_not_listed_whole():
    instance = Instance.from_arrays({"a": range(4000), "b": range(4000)}, [1] * 4000)
    with pytest.raises(InputError, match="16,000,000 cells"):
        solution_cells(instance, mrpop.fit_uniform(instance), with_empty=True)
