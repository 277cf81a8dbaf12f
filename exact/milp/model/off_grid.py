"""The program for sum, max and min without a grid: multipliers are continuous variables.

Each type picks the stretch between two of its bids that holds its reserve. Within a stretch the
same bids buy, so the revenue is linear.
"""

import math
from typing import Any

import pulp

from exact.milp.model.model import Expression, Model, TypeBids, require_small
from exact.milp.model.ranges import Range
from mrpop import InputError, Instance

# A program has no strict inequality, so "above a bid" means by this share of the largest amount.
_MARGIN = 1e-7
_WIDEST_SPAN = 2e6  # from the least positive bid to the largest amount, which keeps margins small
_PLAIN_AMOUNTS = 1, 1e4  # Outside these, variables get a unit, since tolerances are absolute.


def build(instance: Instance, language: str, ranges: dict[str, Range]) -> Model:
    highs = [high for _, high in ranges.values()]
    largest = max(*highs, float(instance.bids.max())) or 1.0
    _check_size(instance, language, largest)
    is_plain = _PLAIN_AMOUNTS[0] <= largest <= _PLAIN_AMOUNTS[1]
    unit = 1.0 if is_plain else 10.0 ** (math.floor(math.log10(largest)) - 2)
    ceiling = (sum(highs) if language == "sum" else max(highs)) / unit
    model = Model(instance)
    model.legend = [
        f"multiplier_FEATURE_LABEL is that label's multiplier, in units of {unit:g}",
        "stretch_LABELS_K is 1 if just K of that type's bids are below its reserve",
        "reserve_LABELS_K is then the reserve, in the same units, and otherwise 0",
        f"a reserve that is above a bid is above it by at least {_MARGIN * largest:g}",
    ]
    if language != "sum":
        model.legend.append("sets_LABELS_FEATURE is 1 if that feature's multiplier is the reserve")
    amounts = {}
    for feature, label, name in model.labels():
        low, high = (end / unit for end in ranges[feature])
        amounts[feature, label] = model.problem.add_variable(f"multiplier_{name}", low, high)
        model.multiplier[feature][label] = unit * amounts[feature, label]
    for own in model.types():
        reserve = _pick_stretch(model, own, unit, _MARGIN * largest / unit, ceiling)
        sides = zip(instance.features, own.labels, strict=True)
        parts = {model.feature_words[side[0]]: amounts[side] for side in sides}
        _combine(model.problem, model.name_of(own.labels), reserve, parts, language, ceiling)
    return model


def _pick_stretch(
    model: Model, own: TypeBids, unit: float, margin: float, ceiling: float
) -> Expression:
    """The type's reserve, in units."""
    problem, name, bids = model.problem, model.name_of(own.labels), (own.bids / unit).tolist()
    picks, reserves, sold = [], [], []
    stretches = zip([0.0, *(bid + margin for bid in bids)], [*bids, ceiling], strict=True)
    for below, (low, high) in enumerate(stretches):
        if low <= high:
            pick = problem.add_variable(f"stretch_{name}_{below}", cat="Binary")
            reserve = problem.add_variable(f"reserve_{name}_{below}", 0, high)
            problem += reserve >= low * pick, f"from_{name}_{below}"
            problem += reserve <= high * pick, f"up_to_{name}_{below}"
            weight = float(own.weights[below:].sum())
            picks.append(pick)
            reserves.append(reserve)
            sold.append(weight * pick)
            model.payments.append(weight * unit * reserve)
    problem += pulp.lpSum(picks) == 1, f"one_stretch_{name}"
    model.reserve[own.labels] = unit * pulp.lpSum(reserves)
    model.sold[own.labels] = pulp.lpSum(sold)
    return pulp.lpSum(reserves)


def _combine(
    problem: Any,
    name: str,
    reserve: Expression,
    multipliers: dict[str, Expression],
    language: str,
    ceiling: float,
) -> None:
    if language == "sum":
        problem += reserve == pulp.lpSum(multipliers.values()), f"sum_{name}"
        return
    setters = []
    for feature, multiplier in multipliers.items():
        distance = reserve - multiplier if language == "max" else multiplier - reserve
        setters.append(problem.add_variable(f"sets_{name}_{feature}", cat="Binary"))
        problem += distance >= 0, f"{language}_{name}_{feature}"
        problem += distance <= ceiling * (1 - setters[-1]), f"equal_if_set_{name}_{feature}"
    problem += pulp.lpSum(setters) == 1, f"one_setter_{name}"


def _check_size(instance: Instance, language: str, largest: float) -> None:
    types = len(instance.type_starts) - 1
    setters = 0 if language == "sum" else types * len(instance.features)
    variables = sum(instance.shape) + 2 * (len(instance.bids) + types) + setters
    require_small(variables, "use fewer labels or fewer distinct bids")
    least = float(instance.earning.bids.min(initial=largest))
    if largest > _WIDEST_SPAN * least:
        raise InputError(
            f"the bids and multipliers span {least:g} to {largest:g}, too much for a solver's "
            "tolerance; use a grid or a narrower range"
        )
