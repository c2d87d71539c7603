"""The array types that the engine passes around, and stand-ins for a few of numpy's functions."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


def solved(matrices: Floats, right: Floats) -> Floats:
    """`numpy.linalg.solve`, but a singular matrix gives NaN and spares the others."""
    try:
        found = np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        singular = (np.linalg.slogdet(matrices)[0] == 0)[..., None, None]
        found = np.linalg.solve(np.where(singular, np.eye(matrices.shape[-1]), matrices), right)
        found = np.where(singular, np.nan, found)
    return np.asarray(found, dtype=float)


def sorted_distinct(values: Floats) -> Floats:
    """`numpy.unique`, which alone would import numpy.ma and delay the workbench's first plot."""
    return np.unique(values, return_index=True)[0]


def plain_median(values: Floats) -> float:
    """`numpy.median` of one or more numbers, none of them NaN, also without numpy.ma."""
    ordered = np.sort(values)
    return float(ordered[(ordered.size - 1) // 2 : ordered.size // 2 + 1].mean())
