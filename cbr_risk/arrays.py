"""Array types and the helpers that the model, the geometry and the views share."""

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


def offsets_of(counts: IntArray) -> IntArray:
    """Where each group starts in a flat array, and the total last: [2, 3] gives [0, 2, 5]."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def expand(counts: IntArray) -> tuple[IntArray, IntArray]:
    """Group and place within it for every member: [2, 3] gives [0, 0, 1, 1, 1] and [0, 1, 0, 1, 2]."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - offsets_of(counts)[group]


def rebinned(amounts: FloatArray, ends: FloatArray, edges: FloatArray) -> FloatArray:
    """Amounts spread evenly over steps that run from zero to each of `ends`, summed between `edges` instead."""
    return np.diff(np.interp(edges, np.concatenate([[0.0], ends]), np.concatenate([[0.0], np.cumsum(amounts)])))
