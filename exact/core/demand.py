"""An instance of any shape as arrays: each type's labels, and who buys at each of its bids."""

from typing import NamedTuple

import numpy as np

from exact.core.cells import buyers_of
from exact.core.scale import Scale
from mrpop import Instance
from mrpop.arrays import Floats, Ints
from mrpop.runtime.compiled import inlined


class Demand(NamedTuple):
    """Only atoms that can earn count, and only their labels, numbered feature by feature."""

    labels: Ints  # a row for each type
    starts: Ints  # Type t has the atoms from starts[t] to starts[t + 1], by rising bid.
    bids: Floats
    buyers: Floats  # the weight of this atom and of its type's higher ones
    places: Ints  # of each label, among all the instance's multipliers


def demand_of(instance: Instance) -> Demand:
    atoms = instance.earning
    starts = atoms.type_starts.astype(np.int64)
    places = atoms.codes[:, starts[:-1]].T + np.cumsum([0, *instance.shape[:-1]])
    used, labels = np.unique(places.ravel(), return_inverse=True)
    return Demand(labels.reshape(places.shape), starts, atoms.bids.copy(), buyers_of(atoms), used)


def rounded_down(demand: Demand, grid: Scale) -> Demand:
    """With one atom for each level of a type."""
    powers = grid.powers_below(demand.bids)
    is_first = np.r_[True, powers[1:] != powers[:-1]]
    is_first[demand.starts[:-1]] = True
    starts = np.r_[0, is_first.cumsum()][demand.starts]
    return demand._replace(starts=starts, bids=powers[is_first], buyers=demand.buyers[is_first])


def type_peaks(demand: Demand) -> Floats:
    """The most that each type can earn."""
    return np.maximum.reduceat(demand.bids * demand.buyers, demand.starts[:-1])


def atom_types(demand: Demand) -> Ints:
    return np.repeat(np.arange(len(demand.labels)), np.diff(demand.starts))


@inlined
def buyers_at(demand: Demand, type_: int, reserve: float) -> float:
    low, high = demand.starts[type_], demand.starts[type_ + 1]
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if demand.bids[middle] >= reserve else (middle + 1, high)
    return demand.buyers[low] if low < demand.starts[type_ + 1] else 0.0
