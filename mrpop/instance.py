"""The problem: bids and their weights, by type."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from mrpop import display, limits
from mrpop.arrays import Flags, Floats, Ints, read_only
from mrpop.atoms import Atoms, AtomStream, merge
from mrpop.errors import InputError, described, first_line
from mrpop.labels import as_text


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A sparse, immutable list of atoms (type, bid, weight), sorted by type and then by bid.

    Build one with `read_log`, `generate` or a `from_` method. A type has one label for each
    feature.

    Attributes:
        features: The features' names.
        labels: Each feature's labels, as text.
        codes: Atom a has the label `labels[f][codes[f, a]]` for feature f.
        bids: Each atom's bid.
        weights: Each atom's probability, or its number of auctions.
        counted: Whether the weights count rows of a log.

    >>> Instance.from_arrays({"slot": ["top", "top", "side"]}, bids=[5, 5, 2])
    Instance(slot: 2 labels; 2 atoms)
    """

    features: tuple[str, ...]
    labels: tuple[pl.Series, ...]
    codes: Ints
    bids: Floats
    weights: Floats
    counted: bool = False

    def __post_init__(self) -> None:
        for name in ("codes", "bids", "weights"):
            object.__setattr__(self, name, read_only(np.ascontiguousarray(getattr(self, name))))

    @classmethod
    def from_arrays(
        cls, features: Mapping[str, Any], bids: ArrayLike, weights: ArrayLike | None = None
    ) -> Self:
        """From one entry for each auction. Entries of the same type and bid add up.

        Args:
            features: Each feature's name, and its label in each auction. Labels become text.
            bids: The top bid of each auction, zero or more.
            weights: How many auctions each entry stands for, or its probability. Default: 1.
        """
        check_feature_count(len(features))
        checked_bids = _as_amounts("bid", bids)
        if not len(checked_bids):
            raise InputError("there are no bids")
        masses = np.ones(len(checked_bids)) if weights is None else _as_amounts("weight", weights)
        columns = [_as_labels(name, values) for name, values in features.items()]
        sizes = [*map(len, columns), len(masses)]
        for name, size in zip([*features, "weights"], sizes, strict=True):
            if size != len(checked_bids):
                raise InputError(f"{name} has {size} entries for {len(checked_bids)} bids")
        stream = AtomStream(len(columns))
        stream.add(columns, checked_bids, masses)
        labels, atoms = stream.finish()
        return cls(tuple(map(str, features)), labels, *atoms, counted=weights is None)

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        features: Sequence[str] | None = None,
        bid: str = "bid",
        weight: str | None = None,
    ) -> Self:
        """From a row for each auction, with the defaults that a log has.

        Args:
            frame: A Polars or pandas frame.
            features: The feature columns. Default: all but the bid and the weight.
            bid: The column of top bids.
            weight: The column of weights. Default: "weight" if there is one, else 1 for each row.
        """
        columns = list(frame.columns)
        if weight is None and "weight" in columns and "weight" not in (bid, *(features or ())):
            weight = "weight"
        if features is None:
            features = [name for name in columns if name not in (bid, weight)]
        for name in [*features, bid, weight or bid]:
            if name not in columns:
                raise InputError(f"no column {name!r}; the columns are {columns}")
        weights = frame[weight] if weight else None
        return cls.from_arrays({name: frame[name] for name in features}, frame[bid], weights)

    @classmethod
    def from_table(cls, table: Sequence[Sequence[Mapping[float, float] | float | None]]) -> Self:
        """From a table. The features are "row" and "column", with labels r0, r1… and c0, c1….

        Args:
            table: Rows of cells. A cell is a distribution {bid: probability}, one sure bid, or
                None. Probabilities are weights, and need not add up to 1.
        """
        cells = [(i, j, cell) for i, row in enumerate(table) for j, cell in enumerate(row)]
        atoms = [(i, j, *atom) for i, j, cell in cells for atom in _atoms_of(cell)]
        if not atoms:
            raise InputError("there are no bids")
        rows, columns, bids, weights = zip(*atoms, strict=True)
        # Not `from_arrays`: it numbers labels as they appear, which an empty cell would reorder.
        sides = [np.unique(side, return_inverse=True) for side in (rows, columns)]
        labels = tuple(
            mark + pl.Series(used).cast(pl.String)
            for mark, (used, _) in zip("rc", sides, strict=True)
        )
        codes = np.array([places for _, places in sides], np.int32)
        listed = Atoms(codes, _as_amounts("bid", bids), _as_amounts("weight", weights))
        return cls(("row", "column"), labels, *merge(listed, [*map(len, labels)]))

    def to_frame(self) -> pl.DataFrame:
        """The atoms as a log: a column for each feature, then `bid` and `weight`."""
        if {"bid", "weight"} & set(self.features):
            raise InputError("a feature named 'bid' or 'weight' would clash with those columns")
        columns = zip(self.features, self.labels, self.codes, strict=True)
        labelled = {name: labels.gather(codes) for name, labels, codes in columns}
        return pl.DataFrame({**labelled, "bid": self.bids, "weight": self.weights})

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of labels of each feature."""
        return tuple(len(labels) for labels in self.labels)

    def select(self, atoms: Flags) -> "Instance":
        """The atoms at which the Boolean array `atoms` is true, under the same labels and codes."""
        codes = np.stack([column[atoms] for column in self.codes])
        return replace(self, codes=codes, bids=self.bids[atoms], weights=self.weights[atoms])

    @cached_property
    def earning(self) -> "Instance":
        """The atoms that can earn something: those with a positive bid and weight."""
        can_earn = (self.bids > 0) & (self.weights > 0)
        return replace(self) if can_earn.all() else self.select(can_earn)

    @cached_property
    def type_starts(self) -> Ints:
        """Where the atoms of each type begin, and last the number of atoms."""
        begins = np.ones(len(self.bids) + 1, bool)
        begins[1:-1] = (self.codes[:, 1:] != self.codes[:, :-1]).any(axis=0)
        return np.flatnonzero(begins)

    def __repr__(self) -> str:
        sizes = display.label_counts(self.features, self.shape)
        return f"Instance({sizes}; {len(self.bids)} atoms)"

    def _repr_html_(self) -> str:
        first = slice(display.SHOWN_ROWS)
        sides = zip(self.labels, self.codes, strict=True)
        columns = [labels.gather(codes[first]) for labels, codes in sides]
        rows = zip(*columns, self.bids[first], self.weights[first], strict=True)
        note = display.rest_note(len(self.bids), "atoms; to_frame() has all")
        return display.html_table(repr(self), [*self.features, "bid", "weight"], rows, note)


def require_instance(value: object) -> None:
    """Refuse what is no `Instance`, and name the call that would make one of it."""
    if isinstance(value, Instance):
        return
    if isinstance(value, str | os.PathLike):
        advice = "for a file, use read_log(path).instance"
    elif isinstance(getattr(value, "instance", None), Instance):
        advice = "use its .instance"
    elif isinstance(value, Iterable | pl.LazyFrame):
        advice = (
            "use Instance.from_table for a table of bids, "
            "or Instance.from_frame for a frame with a row for each auction"
        )
    else:
        advice = "make one with read_log(path).instance, generate or Instance.from_table"
    raise InputError(f"an Instance is needed, not {described(value)}; {advice}")


def _atoms_of(cell: Mapping[float, float] | float | None) -> list[tuple[float, float]]:
    if isinstance(cell, Mapping):
        return list(cell.items())
    if np.ndim(cell):  # type: ignore[arg-type]
        raise InputError("a cell with several bids is a dict, {bid: probability}, and not a list")
    return [] if cell is None else [(cell, 1.0)]


def check_feature_count(count: int) -> None:
    if not 1 <= count <= limits.MAX_FEATURES:
        raise InputError(
            f"there must be 1 to {limits.MAX_FEATURES} features, not {count}; "
            "name them with --features"
        )


def first_bad_amount(role: str, values: Floats) -> tuple[int, str] | None:
    """The position of the first bid or weight that cannot be used, and what is wrong with it."""
    low, high = limits.RANGES[role]
    usable = ((values >= low) & (values <= high)) | (values == 0)
    if usable.all():
        return None
    position = int(usable.argmin())
    value = values[position]
    if np.isnan(value):
        return position, "is not a number"
    if value < 0:
        return position, "is negative"
    return position, "is infinite" if np.isinf(value) else f"is outside {low:g} to {high:g}"


def as_floats(numbers: pl.Series) -> pl.Series:
    """64-bit floats. By way of text, a 32-bit 0.7 becomes the 0.7 that its CSV twin holds."""
    is_narrow = numbers.dtype.is_float() and numbers.dtype != pl.Float64
    return (numbers.cast(pl.String) if is_narrow else numbers).cast(pl.Float64)


def _widened(values: Any) -> Any:
    """The values, with floats of fewer than 64 bits replaced as `as_floats` does."""
    array = np.asarray(values)
    if array.dtype.kind == "f" and array.itemsize < 8 and array.ndim == 1:
        return as_floats(pl.Series(array.astype(np.float32))).to_numpy()
    is_mixed = array.ndim == 1 and (array.dtype == object or isinstance(values, list | tuple))
    if is_mixed and np.float32 in set(map(type, values)):
        return [float(str(value)) if type(value) is np.float32 else value for value in values]
    return array


def _as_amounts(role: str, values: ArrayLike) -> Floats:
    try:
        amounts = np.array(_widened(values), np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"every {role} must be a number: {first_line(error)}") from None
    if amounts.ndim != 1:
        raise InputError(f"the {role}s must be a flat list")
    if bad := first_bad_amount(role, amounts):
        raise InputError(f"{role} {amounts[bad[0]]} at position {bad[0]} {bad[1]}")
    return amounts


def _as_labels(name: str, values: Any) -> pl.Series:
    if isinstance(values, pl.Series) or (isinstance(values, np.ndarray) and values.dtype != object):
        series = pl.Series(values)
    else:  # A list may mix types, and pandas marks a missing label with NaN.
        missing = values.isna() if hasattr(values, "isna") else [v is None for v in values]
        if hasattr(values, "isna") and (array := np.asarray(values)).dtype == np.float32:
            values = array  # Going over the series itself would widen them.
        pairs = zip(values, missing, strict=True)
        series = pl.Series(["" if gone else str(value) for value, gone in pairs], dtype=pl.String)
    try:
        return pl.select(as_text(pl.lit(series))).to_series()
    except pl.exceptions.PolarsError:
        raise InputError(f"the labels of {name} must be text or numbers") from None
