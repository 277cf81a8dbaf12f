"""The best single price, written as a pricing."""

import numpy as np

from heuristics.finish import to_result
from mrpop import Instance, Pricing, Result
from mrpop.baselines import uniform_price
from mrpop.errors import require_choice
from mrpop.instance import require_instance
from mrpop.languages import LANGUAGES
from mrpop.runtime.budget import Budget


def fit_uniform(instance: Instance, *, language: str = "product") -> Result:
    """The best single price. It is the pricing's base, and the multipliers combine to exactly 1.

    Args:
        instance: The bids.
        language: How multipliers combine: "product", "sum", "max" or "min".
    """
    require_instance(instance)
    require_choice("language", language, LANGUAGES)
    budget, record = Budget(), LANGUAGES[language]
    # Only in a sum do ones combine to more than 1.
    ones = [1.0] + [1.0 if record.keeps_powers else record.neutral] * (len(instance.shape) - 1)
    vectors = [np.full(size, one) for size, one in zip(instance.shape, ones, strict=True)]
    pricing = Pricing.for_instance(instance, vectors, ones, uniform_price(instance)[0], language)
    return to_result(instance, pricing, "converged", budget)
