import numpy as np
import pytest

from mrpop.languages import LANGUAGES

from samples import FORMULAS


@pytest.mark.parametrize("name", LANGUAGES)
def test_a_record_describes_its_formula(name):
    language, formula, multipliers = LANGUAGES[name], FORMULAS[name], [2.0, 8.0, 4.0]
    reserve = formula(multipliers)
    assert language.combine.reduce([*multipliers, language.neutral]) == reserve
    assert formula(np.multiply(multipliers, language.scaling(3, 3))) == 3 * reserve
    assert formula(language.uniform(6, 3)) == 6
    assert language.multiplies == (formula([6.0, 8.0, 4.0]) == 3 * reserve)
    assert language.keeps_powers == np.log2(reserve).is_integer()
    assert language.selects == {8: 1, 2: -1}.get(reserve, 0)
