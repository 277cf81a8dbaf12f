"""What a user sees of an object: its repr, its table in a notebook, and its help."""

import inspect
import pickle
import re
from dataclasses import replace
from fractions import Fraction
from xml.etree import ElementTree

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mrpop
from experiments.reporting.findings import Finding
from experiments.running.planning import load_claim
from mrpop.display import bound, clipped, spelled
from mrpop.families import FAMILIES, family_options
from mrpop.formats.tables.options import LogOptions
from mrpop.public_names import homes

ODD = "<script>$&\x1b\n"


def cells_of(value):
    """The text of each element. Parsing fails on any markup that was left unescaped."""
    page = ElementTree.fromstring(f"<body>{value._repr_html_()}</body>")
    assert page.find(".//script") is None
    return [element.text for element in page.iter() if element.text]


@pytest.fixture(scope="module")
def shown():
    labels = [ODD + "x" * 900 + str(number) for number in range(300)]
    instance = mrpop.Instance.from_arrays({ODD * 9: labels, "b": [ODD] * 300}, range(1, 301))
    result = mrpop.solve(instance)
    edge = nx.Graph()
    edge.add_edges_from([("u", "a"), ("v", "b")], bids={1: 1})
    edge.add_edges_from([("v", "a"), ("u", "b")], bids={3: 1})
    survey = mrpop.verify_reduction(
        lambda graph: mrpop.Instance.from_arrays({ODD: [ODD], "b": ["b"]}, [3]),
        lambda graph, cut: cut,
        graphs=[nx.path_graph([ODD, 1])],
    )
    table = [[ODD, "b"], [ODD, "1"]]
    return [
        *(instance, result, result.pricing, result.pricing.features[0], result.exact),
        *(survey, survey.counterexample, survey.counterexample.verification),
        replace(mrpop.prove({1: 2, 3: 1}, edge, anchor_weight=0.25), reason=ODD),
        Finding(ODD, load_claim("tightness"), "fails", ODD, [ODD] * 99, table),
    ]


def test_a_repr_is_one_short_line(shown):
    reduction = mrpop.reduce_maxcut(nx.petersen_graph())
    wide = mrpop.generate("zipf", [2] * 32)
    others = reduction, wide, mrpop.fit_uniform(wide).pricing, *mrpop.plan(["tightness"])
    for value in [*shown, *others, load_claim("gap"), mrpop.load_catalogue()]:
        assert repr(value).startswith(f"{type(value).__name__}(")
        assert repr(value).isprintable()
        assert len(repr(value)) < 200


def test_a_table_is_short_and_keeps_users_text_as_text(shown):
    for value in shown:
        assert any(r"<script>$&\x1b\n" in cell for cell in cells_of(value))
        assert len(value._repr_html_()) < 12_000
    assert all("first 12 of 300" in value._repr_html_() for value in shown[:5])


def test_a_result_says_what_is_proved():
    instance = mrpop.Instance.from_table([[3, 7], [5, 6]])
    result = mrpop.solve(instance)
    assert repr(result).startswith(f"Result(optimal, revenue={float(result.exact.revenue):.10g},")
    assert {"optimal", str(result.exact.revenue)} <= set(cells_of(result))
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    on_grid = mrpop.solve(instance, grid=2)
    assert all("optimal on the powers of 2" in t for t in (repr(on_grid), on_grid._repr_html_()))
    nearly = replace(result, status="time_limit", upper_bound=result.revenue * (1 + 1e-7))
    assert "gap=1e-05%" in repr(nearly)
    assert "first row to 1" in result.exact._repr_html_()
    assert result.exact.multipliers["row"]["r0"] == 1


def test_a_pricing_as_a_frame():
    pricing = mrpop.Pricing.from_dict({"label": {"x": 2, "y": 3}, "none": {}, "c": {"z": 0.5}})
    assert pricing.to_frame().rows() == [("label", "x", 2), ("label", "y", 3), ("c", "z", 0.5)]


def test_long_numbers_and_labels_are_shortened():
    assert spelled(Fraction(3**20000 + 1, 3**20000 * 4)) == "≈0.25"
    assert spelled(Fraction(25 * 10**9000)) == "≈2.5e+9001"
    assert [clipped("abcdefgh", most) for most in (8, 7, 4)] == ["abcdefgh", "abc…fgh", "ab…h"]


@given(
    st.floats(-1e12, 1e12, allow_subnormal=False),
    st.sampled_from([".3f", ",.2f", ".1%", ".1e", ".3g", ",.7g"]),
)
def test_a_bound_is_shown_as_the_nearest_number_on_its_safe_side(value, form):
    def read(text):
        return Fraction(text.replace(",", "").rstrip("%")) / (100 if "%" in form else 1)

    low, high = bound(value, "lower", form), bound(value, "upper", form)
    assert read(low) <= Fraction(repr(value)) <= read(high)
    assert format(value, form) in (low, high)


def test_noise_alone_does_not_move_a_bound():
    assert [bound(1 - 1e-12, "lower", ".3f", noise) for noise in (0, 1e-9)] == ["0.999", "1.000"]
    assert [bound(1e-12 - 1, "upper", ".3f", noise) for noise in (0, 1e-9)] == ["-0.999", "-1.000"]


def test_a_certificate_shows_its_bound_rounded_up():
    checked = mrpop.CertificateCheck(True, 1.0, 4 / 3)
    assert "1.333333334" in cells_of(checked)


def is_explained(name, text):
    return re.search(rf"`{name}\b|^ +{name}:", text, re.MULTILINE)


@pytest.mark.parametrize("name", homes())
def test_help_explains_each_argument(name):
    value = getattr(mrpop, name)
    own = vars(value) if inspect.isclass(value) else ()
    methods = filter(callable, (getattr(value, n) for n in own if n[0] != "_"))
    for part in [] if value in (mrpop.InputError, mrpop.InfeasibleError) else [value, *methods]:
        if "<lambda>" not in part.__name__:
            arguments = {n for n in inspect.signature(part).parameters if n[0] != "_"} - {"self"}
            text = inspect.getdoc(part) or ""
            assert not [each for each in arguments if not is_explained(each, text)], part


def test_help_explains_each_familys_options_and_each_log_option():
    for family, build in FAMILIES.items():
        text = re.search(rf"(?m)^ {{4}}{family}:.*(\n {{8}}.*)*", inspect.getdoc(mrpop.generate))[0]
        for option in family_options(family):
            default = inspect.signature(build).parameters[option].default
            assert f"`{option}`" + f" ({default})" * bool(default) in " ".join(text.split())
    options = inspect.signature(LogOptions).parameters
    assert all(is_explained(option, mrpop.read_log.__doc__) for option in options)
