"""The one evaluator. Every revenue that the project reports for a pricing comes from here."""

import numpy as np

from mrpop.arrays import Floats
from mrpop.errors import InputError
from mrpop.instance import Instance
from mrpop.pricing import Pricing
from mrpop.result import Result


def revenue(instance: Instance, pricing: Pricing | Result) -> float:
    """Each atom pays its reserve, times its weight, if its bid is at least the reserve.

    Args:
        instance: The bids.
        pricing: A `Pricing`, or a `Result` that has one. Its features must be the instance's. A
            label that it lacks gets its default.

    >>> revenue(Instance.from_table([[3, 1]]), Pricing.from_dict({"row": {"r0": 3}, "column": {}}))
    3.0
    """
    return float(payments(instance, pricing_for(instance, pricing)).sum())


def pricing_for(instance: Instance, solution: Result | Pricing) -> Pricing:
    if not isinstance(instance, Instance):
        raise InputError(f"the Instance comes first, not a {type(instance).__name__}")
    pricing = solution.pricing if isinstance(solution, Result) else solution
    if not isinstance(pricing, Pricing):
        raise InputError(f"a Result or a Pricing is needed, not a {type(solution).__name__}")
    return pricing


def payments(instance: Instance, pricing: Pricing) -> Floats:
    """What each atom pays."""
    paid = pricing.reserves(instance)
    paid[~(instance.bids >= paid)] = 0
    paid *= instance.weights
    return paid


def unseen_share(instance: Instance, pricing: Pricing) -> float:
    """The share of the weight with a label that the pricing does not list."""
    unseen = np.zeros(len(instance.bids), bool)
    for name, labels, codes in zip(instance.features, instance.labels, instance.codes, strict=True):
        unseen |= ~labels.is_in(pricing[name].labels.implode()).to_numpy()[codes]
    return float(instance.weights[unseen].sum() / (instance.weights.sum() or 1.0))
