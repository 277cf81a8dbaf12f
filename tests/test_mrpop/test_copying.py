"""Every form in which a pricing leaves still earns its revenue when it is read back."""

import csv
import re
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

from mrpop import (
    Instance,
    Pricing,
    Result,
    fit_paper,
    fit_uniform,
    generate,
    load_catalogue,
    load_pricing,
    plot_solution,
    revenue,
    solution_cells,
    solve,
    write_log,
)
from mrpop.display import amount, spelled

from samples import FORMULAS

FAMILIES = ("uniform", "lognormal", "scattered", "multiscale", "zipf")
UNITS = (1, 0.1, 0.01, 1 / 3, 1e-7, 1e9, 0.007)
METHODS = ("paper", "best", "uniform", "robust")


def seeded(seed):
    bids = generate(FAMILIES[seed % 5], (2 + seed % 5, 2 + seed % 3), seed).to_frame()
    return Instance.from_frame(bids.with_columns(bids["bid"] * UNITS[seed % 7]))


def unshaded(base):
    """As a user would type it: 0.0999999999999 becomes 0.1, and any other number stays."""
    return (
        f"{base:.6g}"
        if float(f"{base:.6g}") == pytest.approx(base, rel=1e-11, abs=0)
        else repr(base)
    )


def as_typed(instance, texts, base, language):
    """The lesser of what they earn in a `Pricing`, and when multiplied by hand."""
    floats = {name: {label: float(x) for label, x in own.items()} for name, own in texts.items()}
    by_hand = 0
    for *labels, bid, weight in instance.to_frame().rows():
        parts = [Fraction(texts[n][key]) for n, key in zip(instance.features, labels, strict=True)]
        reserve = Fraction(base) * FORMULAS[language](parts)
        by_hand += weight * reserve * (reserve <= Fraction(repr(bid)))
    return min(by_hand, revenue(instance, Pricing.from_dict(floats, float(base), language)))


def read_terminal(instance, text):
    """What the printed multipliers earn, and the printed revenue."""
    base, language, table = re.search(
        r"is (?:(\S+) times )?the (\w+) of its.*\n((?:.+\n)+)", text
    ).groups()
    texts = {
        name: dict(re.findall(rf"\b({name[0]}\d+) +(\S+)", table)) for name in instance.features
    }
    printed = re.search(r"(?m)^(?:fit|optimum|best found) .* (\S+) +\S+%", text)[1]
    return as_typed(instance, texts, base or "1", language), float(printed.replace(",", ""))


def read_picture(instance, pricing):
    """What the multipliers along the edges earn, what the cells' reserves do, and the title."""
    ax = plot_solution(instance, pricing, Figure(figsize=(12, 8)).subplots())
    words = [text.get_text() for text in ax.texts]
    texts = {
        name: {label: words[words.index(label) + 1] for label in labels}
        for name, labels in zip(instance.features, instance.labels, strict=True)
    }
    base = re.search(r"reserve = ([\d.e-]+(?= ×))?", " ".join(words))[1] or "1"
    in_cells = [word for word in words[: words.index(instance.labels[0][0])] if "bid" not in word]
    reserves = np.array(in_cells, float).reshape(instance.shape)[tuple(instance.codes)]
    by_cells = (reserves * instance.weights)[instance.bids >= reserves].sum()
    title = float(ax.get_title().split()[1].replace(",", ""))
    return as_typed(instance, texts, base, pricing.language), by_cells, title


def run_seeded(mrpop, seed, language):
    """The command's output, with the pricing in p.json and m.csv."""
    write_log(instance := seeded(seed), "log.csv")
    command = ["fit", "--language", language, "--method", METHODS[seed % 4]]
    if language == "product" and seed % 3:
        command = ["solve", "--time-limit", 2, *["--grid", 1.1] * (seed % 3 == 2)]
    return instance, mrpop(*command, "log.csv", "--out", "p.json", "--multipliers", "m.csv").out


@pytest.mark.slow
@pytest.mark.parametrize("language", FORMULAS)
def test_the_terminal_the_picture_and_the_table(mrpop, sparse_seed, language):
    instance, printed = run_seeded(mrpop, sparse_seed, language)
    earned, shown = read_terminal(instance, printed)
    assert earned >= 0.9999 * shown
    pricing = load_pricing("p.json")
    *earned, shown = read_picture(instance, pricing)
    assert min(earned) >= 0.995 * shown

    with Path("m.csv").open() as file:  # as a spreadsheet reads it
        rows = [(*row[:3], f"{float(row[3]):.15g}") for row in [*csv.reader(file)][1:]]
    texts = {name: {r[2]: r[3] for r in rows if r[1] == name} for name in instance.features}
    for base in rows[0][3], unshaded(pricing.base):
        assert as_typed(instance, texts, base, language) >= revenue(instance, pricing) * (1 - 1e-9)


def test_the_readmes_multipliers_earn_its_revenue_to_the_cent(mrpop):
    write_log(instance := generate("uniform", (6, 6)), "log.csv")
    earned, shown = read_terminal(instance, mrpop("solve", "log.csv").out)
    assert round(float(earned), 2) == shown == 1444.61


@pytest.mark.parametrize(("bid", "shown"), [(0.3, "0.09999"), (0.4, "0.1")])
def test_a_round_multiplier_stays_round_only_where_that_is_safe(bid, shown):
    instance = Instance.from_table([[bid]])
    pricing = Pricing.from_dict({"row": {"r0": 0.1}, "column": {"c0": 3}}).shaded()
    ax = plot_solution(instance, pricing, Figure().subplots())
    assert shown in [text.get_text() for text in ax.texts]


def tables_of(value):
    """{feature: {label: text}} from a notebook's tables."""
    page = ElementTree.fromstring(f"<body>{value._repr_html_()}</body>")
    return {
        part[0].text: {label.text: x.text for label, x in part.findall("table/tbody/tr")}
        for part in page.iter("div")
        if part.find("table/thead") is not None
    }


@pytest.mark.parametrize("language", FORMULAS)
def test_what_python_shows_needs_no_shading_in_the_base(sparse_seed, language):
    instance = seeded(sparse_seed)
    result = fit_paper(instance, language=language)
    pricing, least = result.pricing, result.revenue * (1 - 1e-8)
    base = unshaded(pricing.base)
    dicts = {name: pricing[name].to_dict() for name in pricing.names}
    assert revenue(instance, Pricing.from_dict(dicts, float(base), language)) >= least
    assert pricing.to_frame().rows() == [(n, *pair) for n in dicts for pair in dicts[n].items()]
    assert as_typed(instance, tables_of(result), base, language) >= least
    reprs = {name: dict(re.findall(r"(\w+)=([^,]+)", repr(pricing[name]))) for name in dicts}
    assert as_typed(instance, reprs, base, language) >= 0.9999 * result.revenue
    cells = solution_cells(instance, result).filter(state="tight")
    assert all(float(f"{x:.15g}") <= bid for x, bid in cells["reserve", "bid"].rows())


def test_round_multipliers_and_a_users_own_leave_unchanged():
    solved = solve(Instance.from_table([[4, 1], [1, 4]]), grid=2).pricing
    assert solved["row"].to_dict() == dict(zip(["r0", "r1"], solved["row"].values, strict=True))
    own = Pricing.from_dict({"a": {"x": 0.1, "y": 2 / 3}})
    assert own["a"].to_dict() == {"x": 0.1, "y": 2 / 3}
    assert repr(own["a"]) == "Multipliers(a: x=0.1, y=0.666666, default 1)"


def test_a_base_is_never_shown_above_itself():
    pricing = fit_uniform(Instance.from_table([[2 / 3]])).pricing
    for text in (repr(pricing), pricing._repr_html_()):
        assert 0.66666666 < float(re.search(r"0\.6\d+", text)[0]) <= 2 / 3


def test_the_catalogues_pricings_survive_being_copied():
    for entry in load_catalogue().values():
        dicts = {each.name: each.to_dict() for each in entry.pricing.features}
        copied = Pricing.from_dict(dicts, float(unshaded(entry.pricing.base)))
        assert revenue(entry.instance, copied) >= entry.revenue * (1 - 1e-9)


def test_the_fractions_earn_the_optimum_as_they_are_and_as_text(mrpop, sparse_seed):
    instance = generate("uniform", (6, 6) if sparse_seed == 0 else (4, 4), sparse_seed)
    write_log(instance, "log.csv")
    result, in_json = solve(instance), mrpop("solve", "log.csv", "--json").json
    for form in result.exact.multipliers, in_json["exact_multipliers"], tables_of(result.exact):
        assert revenue(instance, Pricing.from_dict(form)) == pytest.approx(result.revenue, rel=1e-9)


def test_fractions_beyond_floats_and_of_any_length():
    step, size = 10**9, 50  # Each row is so much dearer than the one before.
    rows = [*range(size), *range(1, size)]
    columns = [*range(size), *range(size - 1)]
    bids = [1] * size + [step] * (size - 1)
    instance = Instance.from_arrays({"a": rows, "b": columns}, bids, [1 / bid for bid in bids])
    exact = solve(instance).exact
    assert max(exact.multipliers["a"].values()) > 10**400
    earned = revenue(instance, Pricing.from_dict(exact.multipliers))
    assert earned == pytest.approx(2 * size - 1, rel=1e-9)
    assert Pricing.from_dict({"a": {"x": f"{'6' * 5000}/{'3' * 5000}"}}).reserve({"a": "x"}) == 2
    assert spelled(Fraction(2 * 10**60, 3 * 10**60 + 1)) == "≈0.6666666666"


def test_exact_decimals_lose_no_sale_to_floats():
    pricing = Pricing.from_dict({"row": {"r0": Decimal("0.1")}, "column": {"c0": "3"}})
    assert revenue(Instance.from_table([[0.3]]), pricing) == pytest.approx(0.3)


def test_a_bound_is_never_shown_below_itself(mrpop):
    assert [amount(x, "upper") for x in (1234.561, 1.00001, 0.1234561, 56.0)] == [
        *("1,234.57", "1.0001", "0.123457", "56.00")
    ]
    result = Result(Pricing.from_dict({"a": {}}), 1.0, 4 / 3, "time_limit", 0)
    assert "upper_bound=1.333333334" in repr(result)
    assert "2.333333334" in replace(result, continuous_upper_bound=7 / 3)._repr_html_()
    write_log(Instance.from_table([[100.001, 50], [50, 100]]), "log.csv")
    bound = mrpop("solve", "log.csv", "--grid", 2, "--json").json["continuous_upper_bound"]
    printed = re.search(r"all multipliers +(\S+)", mrpop("solve", "log.csv", "--grid", 2).out)
    assert bound <= float(printed[1]) < bound + 0.01
