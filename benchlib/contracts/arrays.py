"""Array types shared by the contracts."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Outputs: TypeAlias = Mapping[str, NDArray[Any]] | NDArray[Any]
"""Arrays by output name, one row a replication. A bare array is the problem's objective."""


def freeze(arrays: Any) -> None:
    """Make an array, or the arrays in a tuple or dict, read-only."""
    if isinstance(arrays, np.ndarray):
        arrays.setflags(False)
    elif isinstance(arrays, tuple | dict):
        for part in arrays.values() if isinstance(arrays, dict) else arrays:
            if isinstance(part, np.ndarray):
                part.setflags(False)
