"""Finding atoms by level, and the best of a run of them, in logarithmic time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mrpop.arrays import Floats
from mrpop.runtime.compiled import inlined


def segment_tree(values: Floats) -> Floats:
    """The leaves are the second half, and node k is the larger of nodes 2k and 2k + 1."""
    layers = [np.pad(values, (0, (1 << len(values).bit_length()) - len(values)))]
    while len(layers[0]) > 1:
        layers.insert(0, np.maximum(layers[0][::2], layers[0][1::2]))
    return np.concatenate([np.zeros(1), *layers])


@inlined
def range_peak(tree: Floats, first: int, end: int) -> float:
    first, end, most = first + len(tree) // 2, end + len(tree) // 2, 0.0
    while first < end:
        most = max(most, tree[first], tree[end - 1])
        first, end = (first + 1) // 2, end // 2
    return most


@inlined
def first_at_least(heights: NDArray[Any], first: int, end: int, height: float) -> int:
    count = end - first
    while count > 1:
        half = count // 2
        first += half * (heights[first + half - 1] < height)
        count -= half
    return first + (count > 0 and heights[first] < height)
