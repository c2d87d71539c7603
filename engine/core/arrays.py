"""The array types that the engine passes around, and a solve for stacks of matrices."""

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
