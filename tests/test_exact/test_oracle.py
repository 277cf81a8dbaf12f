"""The oracle beyond products of two features, against known optima and plain enumeration."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

from exact import oracle_optimum
from exact.oracle.bids import read_types
from exact.oracle.levels import best_on_grid
from exact.oracle.vertices import best_product
from mrpop import InputError, Instance, generate
from mrpop.languages import LANGUAGES

from samples import awkward


def parity(last_bid):
    labels = {"a": [0, 0, 1, 1], "b": [0, 1, 0, 1], "c": [0, 1, 1, 0]}
    return Instance.from_arrays(labels, [1, 1, 1, last_bid])


def tiny(seed):
    """One to three features of two labels, often sparse, with bids up to 4."""
    random = np.random.default_rng(seed)
    labels = {f"f{k}": random.integers(0, 2, 9) for k in range(1 + seed % 3)}
    return Instance.from_arrays(labels, random.integers(0, 5, 9), random.integers(1, 4, 9))


def best_among(values, instance, language):
    starts = np.cumsum([0, *instance.shape])
    pricings = np.array(list(itertools.product(values, repeat=starts[-1])))
    reserves = LANGUAGES[language].combine.reduce(
        pricings[:, instance.codes + starts[:-1, None]], axis=1
    )
    return ((reserves * (reserves <= instance.bids)) @ instance.weights).max()


def test_bids_on_a_grid_can_need_multipliers_off_it():
    assert (oracle_optimum(parity(2)), oracle_optimum(parity(2), grid=2)) == (5, Fraction(9, 2))


def test_an_irrational_optimum_is_rounded_down():
    labels = {"a": [0, 0, 1, 1, 0], "b": [0, 1, 0, 1, 0], "c": [0, 1, 1, 0, 1]}
    instance = Instance.from_arrays(labels, [1, 1, 1, 2, 1], [9, 9, 9, 9, 1])
    root = oracle_optimum(instance) - 45
    assert Fraction(1, 2) - Fraction(1, 10**38) < root**2 < Fraction(1, 2)


def test_no_window_of_levels_is_assumed():
    assert oracle_optimum(parity(2**80), grid=2) == 2**80 + 3


@pytest.mark.parametrize("language", ["max", "min", "sum"])
def test_other_languages_agree_with_enumeration(language, sparse_seed):
    instance = tiny(sparse_seed)
    has_halves = language == "sum" and len(instance.features) == 3
    values = np.arange(0, 4.5, 0.5) if has_halves else np.arange(6.0)
    assert oracle_optimum(instance, language=language) == best_among(values, instance, language)


def test_a_grid_agrees_with_enumeration(sparse_seed):
    instance = tiny(sparse_seed)
    on_grid = oracle_optimum(instance, grid=2)
    assert on_grid == best_among(2.0 ** np.arange(-3, 5), instance, "product")
    assert on_grid <= oracle_optimum(instance) <= 2 ** len(instance.features) * on_grid


def test_the_methods_for_more_features_agree_with_that_for_two(sparse_seed):
    instance = awkward(sparse_seed, largest=2)
    if types := read_types(instance):
        assert best_product(types) == oracle_optimum(instance)
    assert best_on_grid(types, Fraction(3, 2)) == oracle_optimum(instance, grid=1.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"language": language}, "would try over") for language in LANGUAGES),
        ({"language": "sum", "grid": 2}, "a sum on a grid"),
        ({"language": "mean"}, "unknown language"),
        ({"grid": 1.000001}, "too fine"),
    ],
)
def test_what_is_out_of_reach_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        oracle_optimum(generate("uniform", (4, 4, 4)), **options)
