"""How far a value is from the optimum."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from benchlib.contracts.arrays import Array
from benchlib.contracts.errors import unknown


def optimality_gap(objective: ArrayLike, optimum: ArrayLike, sense: str = "minimize") -> Array:
    """How much worse than the optimum; negative if better, and never clipped."""
    if sense not in ("minimize", "maximize"):
        raise unknown("sense", sense, ("minimize", "maximize"))
    worse, better = (objective, optimum) if sense == "minimize" else (optimum, objective)
    gap: Array = np.subtract(worse, better, dtype=float)
    return gap


def relative_gap(gap: ArrayLike, initial_gap: ArrayLike, initial_stderr: ArrayLike = 0.0) -> Array:
    """The gap as a share of the start's. NaN where that is not two standard errors above zero."""
    defined = np.greater(initial_gap, np.multiply(2, initial_stderr))
    share: Array = np.divide(gap, np.where(defined, initial_gap, np.nan))
    return share


def is_feasible(excess: ArrayLike, stderr: ArrayLike, tolerance: ArrayLike) -> NDArray[np.bool_]:
    """Whether no constraint (the last axis) is over by its tolerance and two standard errors."""
    allowed = np.add(tolerance, np.multiply(2, stderr))
    return np.asarray(np.less_equal(excess, allowed).all(axis=-1))
