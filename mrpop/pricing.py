"""The answer: one multiplier for each label, and the formula that turns them into reserves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from mrpop import display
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

_LABELS_IN_REPR = 6


@dataclass(frozen=True, eq=False, repr=False)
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

    def __repr__(self) -> str:
        first = zip(self.labels[:_LABELS_IN_REPR], self.values, strict=False)
        parts = [f"{display.clipped(label, 12)}={value:.4g}" for label, value in first]
        if more := len(self.values) - len(parts):
            parts.append(f"{more} more")
        parts.append(f"default {self.default:.4g}")
        return f"Multipliers({display.clipped(self.name)}: {', '.join(parts)})"

    def _repr_html_(self) -> str:
        rows = zip(self.labels[: display.SHOWN_ROWS], self.values, strict=False)
        rest = display.rest_note(len(self.values), "labels")
        note = f"{rest} Unlisted labels get {self.default:.4g}.".strip()
        return display.html_table(self.name, ["label", "multiplier"], rows, note)


@dataclass(frozen=True, eq=False, repr=False)
class Pricing:
    """The reserve of a type is `base` times the product (or sum, max, min) of its multipliers.

    Attributes:
        features: Each feature's multipliers. `pricing[name]` picks one, which has `labels`,
            `values`, `to_dict()`, and a `default` for the labels that it does not list.
        base: A factor of every reserve. Solvers put 1 − 1e-12 into it, so that rounding cannot lift
            a reserve above the bid that it sits on.
        language: How multipliers combine: "product", "sum", "max" or "min".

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
        """From multipliers by name.

        Args:
            multipliers: {feature: {label: multiplier}}. Labels that are not listed get 1.
            base: A factor of every reserve.
            language: How multipliers combine: "product", "sum", "max" or "min".
        """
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
        defaults: Sequence[float] | None = None,
        base: float = 1.0,
        language: str = "product",
    ) -> Self:
        """From one vector for each feature.

        Args:
            instance: Gives the features and their labels.
            vectors: Each feature's multipliers, in the order of `instance.labels`.
            defaults: Each feature's multiplier for any other label. Default: 1.
            base: A factor of every reserve.
            language: How multipliers combine: "product", "sum", "max" or "min".
        """
        if tuple(np.shape(vector) for vector in vectors) != tuple((n,) for n in instance.shape):
            raise InputError(f"give a list of vectors, with the lengths {instance.shape}")
        defaults = [1.0] * len(vectors) if defaults is None else defaults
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
        """The multiplier of each label of the `instance`, feature by feature."""
        if sorted(self.names) != sorted(instance.features):
            raise InputError(
                f"the pricing has the features {list(self.names)}, "
                f"but the bids have {list(instance.features)}"
            )
        pairs = zip(instance.features, instance.labels, strict=True)
        return [self[name].of(labels) for name, labels in pairs]

    def reserves(self, instance: Instance) -> Floats:
        """The reserve that each atom of the `instance` faces."""
        pairs = zip(self.vectors(instance), instance.codes, strict=True)
        return self.combine([vector[codes] for vector, codes in pairs])

    def reserve(self, labels: Mapping[str, str]) -> float:
        """The reserve of one type, whose `labels` are given as {feature: label}."""
        if missing := [name for name in self.names if name not in labels]:
            raise InputError(f"no label is given for {missing}")
        multipliers = [f.of(pl.Series([str(labels[f.name])])) for f in self.features]
        return float(self.combine(multipliers)[0])

    def combine(self, multipliers: Sequence[Floats]) -> Floats:
        """Reserves from `multipliers`, which has one column of them for each feature."""
        reserves = multipliers[0].copy()
        with np.errstate(over="ignore", invalid="ignore"):  # An infinite reserve sells nothing.
            for column in multipliers[1:]:
                LANGUAGES[self.language](reserves, column, out=reserves)
            reserves *= self.base
        return reserves

    def to_frame(self) -> pl.DataFrame:
        """A row for each listed label: `feature`, `label` and `multiplier`. The base is apart."""
        return pl.concat(
            pl.DataFrame({"label": each.labels, "multiplier": each.values}).select(
                pl.lit(each.name).alias("feature"), pl.all()
            )
            for each in self.features
        )

    def __repr__(self) -> str:
        sizes = display.label_counts(self.names, [len(each.values) for each in self.features])
        return f"Pricing({self.language}, base={self.base:.10g}; {sizes})"

    def _repr_html_(self) -> str:
        formula = f"{self.base:.10g} × the {self.language} of one multiplier from each table"
        tables = (feature._repr_html_() for feature in self.features)
        return display.html_facts("Pricing", {"reserve": formula}) + display.html_beside(tables)
