"""The answer: one multiplier for each label, and the formula that turns them into reserves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from mrpop.arrays import Floats, read_only
from mrpop.errors import InputError, require_choice
from mrpop.instance import Instance

LANGUAGES: dict[str, np.ufunc] = {
    "product": np.multiply,
    "sum": np.add,
    "max": np.maximum,
    "min": np.minimum,
}

# Good reserves sit exactly on bids, where one rounding error would lose the sale.
SHADE = 1 - 1e-12
# A bid this little below a power is on it: 1.21 is 1.1 squared, though not in floating point.
ON_GRID = 1e-13


@dataclass(frozen=True, eq=False)
class Multipliers:
    """One feature's multipliers. `default` serves any label that is not listed."""

    name: str
    labels: pl.Series
    values: Floats
    default: float = 1.0

    def __post_init__(self) -> None:
        values = read_only(np.asarray(self.values, np.float64))
        object.__setattr__(self, "values", values)
        if not (np.isfinite(values).all() and (values >= 0).all() and 0 <= self.default < np.inf):
            raise InputError(f"the multipliers of {self.name!r} must be finite and not negative")

    def to_dict(self) -> dict[str, float]:
        return dict(zip(self.labels, self.values.tolist(), strict=True))

    def of(self, labels: pl.Series) -> Floats:
        if labels is self.labels:
            return self.values
        listed = pl.Series(self.values)
        return labels.replace_strict(self.labels, listed, default=float(self.default)).to_numpy()


@dataclass(frozen=True, eq=False)
class Pricing:
    """The reserve of a type is `base` times the product (or sum, max, min) of its multipliers.

    >>> pricing = Pricing.from_dict({"slot": {"top": 4.0}, "geo": {"FR": 0.5}})
    >>> pricing.reserve({"slot": "top", "geo": "FR"})
    2.0
    """

    features: tuple[Multipliers, ...]
    base: float = 1.0
    language: str = "product"

    def __post_init__(self) -> None:
        require_choice("language", self.language, LANGUAGES)
        if not 0 <= self.base < np.inf:
            raise InputError(f"the base must be finite and not negative, not {self.base}")
        if not self.names or len(set(self.names)) < len(self.names):
            raise InputError(f"a pricing needs distinct features, not {list(self.names)}")

    @classmethod
    def from_dict(
        cls,
        multipliers: Mapping[str, Mapping[str, float]],
        base: float = 1.0,
        language: str = "product",
    ) -> Self:
        """From {feature: {label: multiplier}}; labels not listed get 1."""
        features = tuple(
            Multipliers(name, pl.Series(map(str, by), dtype=pl.String), np.array([*by.values()]))
            for name, by in multipliers.items()
        )
        return cls(features, base, language)

    @classmethod
    def for_instance(
        cls,
        instance: Instance,
        vectors: Sequence[Floats],
        defaults: Sequence[float],
        base: float = 1.0,
        language: str = "product",
    ) -> Self:
        """From one vector for each feature, in the order of the instance's labels."""
        parts = zip(instance.features, instance.labels, vectors, defaults, strict=True)
        return cls(tuple(Multipliers(*part) for part in parts), base, language)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(feature.name for feature in self.features)

    def __getitem__(self, name: str) -> Multipliers:
        require_choice("feature", name, self.names)
        return self.features[self.names.index(name)]

    def shaded(self) -> Self:
        """Lowered a hair, so that `bid >= reserve` holds in any order of rounding."""
        return replace(self, base=self.base * SHADE)

    def vectors(self, instance: Instance) -> list[Floats]:
        """The multiplier of each of the instance's labels, feature by feature."""
        if sorted(self.names) != sorted(instance.features):
            raise InputError(
                f"the pricing has the features {list(self.names)}, "
                f"but the bids have {list(instance.features)}"
            )
        pairs = zip(instance.features, instance.labels, strict=True)
        return [self[name].of(labels) for name, labels in pairs]

    def reserves(self, instance: Instance) -> Floats:
        """The reserve that each atom faces."""
        pairs = zip(self.vectors(instance), instance.codes, strict=True)
        return self.combine([vector[codes] for vector, codes in pairs])

    def reserve(self, labels: Mapping[str, str]) -> float:
        """The reserve of one type, given as {feature: label}."""
        if missing := [name for name in self.names if name not in labels]:
            raise InputError(f"no label is given for {missing}")
        multipliers = [f.of(pl.Series([str(labels[f.name])])) for f in self.features]
        return float(self.combine(multipliers)[0])

    def combine(self, multipliers: Sequence[Floats]) -> Floats:
        """Reserves from one column of multipliers for each feature."""
        reserves = multipliers[0].copy()
        with np.errstate(over="ignore", invalid="ignore"):  # An infinite reserve sells nothing.
            for column in multipliers[1:]:
                LANGUAGES[self.language](reserves, column, out=reserves)
            reserves *= self.base
        return reserves
