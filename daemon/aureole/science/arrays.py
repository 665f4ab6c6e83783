"""The array types that the science functions take and give, and two light statistics."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]


# NumPy's own unique, quantile and median load numpy.ma, which slows the start of every command.
def distinct(values: Array) -> Array:
    """In order. They must not be NaN."""
    ordered = np.sort(values, axis=None)
    return ordered[np.diff(ordered, prepend=-np.inf) > 0]


def quantile(values: Array, share: float) -> float:
    """With linear interpolation. They must not be NaN."""
    return float(np.interp(share * (values.size - 1), np.arange(values.size), np.sort(values)))
