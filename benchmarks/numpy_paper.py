"""The paper's algorithm in plain vectorised NumPy, one lexsort for each best response.

Run as `python -m benchmarks.numpy_paper LOG.parquet`. It shares no code with `heuristics`.
"""

import json
import sys
from typing import Any

import numpy as np
import polars as pl

Array = Any


def best_vector(codes: Array, others: Array, bids: Array, current: Array) -> Array:
    largest = bids.max()
    tight = np.minimum(bids / others, largest)
    order = np.lexsort((-tight, codes))
    codes, tight = codes[order], tight[order]
    starts = np.flatnonzero(np.diff(codes, prepend=-1))
    sold = np.cumsum(others[order])
    sold -= np.r_[0, sold][starts][codes]
    revenues = np.where(tight >= 1 / largest, tight * sold, 0)
    is_peak = (revenues == np.maximum.reduceat(revenues, starts)[codes]) & (revenues > 0)
    vector = current.copy()
    vector[codes[is_peak][::-1]] = tight[is_peak][::-1]
    return vector


def paper_algorithm(codes: list[Array], bids: Array, threshold: float = 1e-6) -> list[float]:
    """The revenue at the start and after each step, for two features and one auction a row."""

    def earned(vectors: list[Array]) -> float:
        reserves = vectors[0][codes[0]] * vectors[1][codes[1]]
        return float(reserves[reserves <= bids * (1 + 1e-12)].sum())

    vectors = [np.ones(column.max() + 1) for column in codes]
    history, movable = [earned(vectors)], [0, 1]
    while True:
        trials = {}
        for side in movable:
            trial = list(vectors)
            others = vectors[1 - side][codes[1 - side]]
            trial[side] = best_vector(codes[side], others, bids, vectors[side])
            trials[earned(trial)] = side, trial
        if max(trials) <= history[-1] * (1 + threshold):
            return history
        history.append(max(trials))
        side, vectors = trials[history[-1]]
        movable = [1 - side]  # The side that just moved is still at its best.


if __name__ == "__main__":
    log = pl.read_parquet(sys.argv[1])
    labels = [
        (log[name].rank("dense") - 1).to_numpy().astype(np.int64) for name in ("row", "column")
    ]
    revenues = paper_algorithm(labels, log["bid"].to_numpy().astype(float))
    print(json.dumps({"revenue": revenues[-1], "history": revenues}))
