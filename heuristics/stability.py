"""Whether any one feature's vector can be replaced at a profit."""

from dataclasses import dataclass

import numpy as np

from heuristics.ascent import Ascent
from heuristics.layout import lay_out
from mrpop import Instance, Pricing
from mrpop.pricing import SHADE


@dataclass(frozen=True)
class Move:
    """Setting this label's multiplier to `multiplier` earns `gain` more."""

    feature: str
    label: str
    multiplier: float
    gain: float


def improving_move(instance: Instance, pricing: Pricing, tolerance: float = 1e-9) -> Move | None:
    """The label whose move gains most, or None if none gains over `tolerance` of the revenue.

    A vector's labels are independent, so a pricing is stable exactly when no single label can gain.

    >>> all_ones = Pricing.from_dict({"row": {}, "column": {}})
    >>> improving_move(Instance.from_table([[4]]), all_ones).gain
    3.0
    """
    layout = lay_out(instance, pricing.language)
    base = pricing.base
    if base == 0:
        return None  # Every reserve is 0 whatever the multipliers.
    in_base_units = layout._replace(bids=layout.bids / base, weights=layout.weights * base)
    ascent = Ascent(in_base_units, np.concatenate(pricing.vectors(instance)))
    ascent.best_feature()
    label = int(ascent.gains.argmax())
    if ascent.gains[label] <= tolerance * ascent.history[0]:
        return None
    feature = int(layout.offsets.searchsorted(label, "right")) - 1
    return Move(
        instance.features[feature],
        instance.labels[feature][label - int(layout.offsets[feature])],
        float(ascent.responses[label]) * SHADE,
        float(ascent.gains[label]),
    )
