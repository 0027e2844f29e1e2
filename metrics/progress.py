"""Progress over the budget."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from benchlib.contracts.arrays import Array
from benchlib.metrics._frames import by_checkpoint, holding_times, require, shared_stderr
from benchlib.metrics.intervals import mean_interval, quantile_interval, widened


def progress_curves(
    curves: pd.DataFrame,
    value: str = "relative_gap",
    *,
    quantile: float | None = None,
    level: float = 0.95,
    seed: int = 0,
) -> pd.DataFrame:
    """The mean, or a quantile, of a column of `Results.curves` over macroreplications.

    Returns `problem`, `solver`, `budget_fraction`, `estimate`, the pointwise band `low` and `high`,
    and the number of `runs`. Runs where the value is undefined are left out.
    """
    require(curves, "problem", "solver", "macrorep", "budget_fraction", value)
    pieces = []
    for (problem, solver), pair in curves.groupby(["problem", "solver"], sort=False):
        grid = by_checkpoint(pair, value)
        if grid.empty:
            continue
        if quantile is None:
            interval = mean_interval(grid.to_numpy(), level=level, seed=seed)
        else:
            interval = quantile_interval(grid.to_numpy(), quantile, level=level)
        shared = shared_stderr(pair, value).groupby(pair.budget_fraction).mean()
        band = widened(interval, shared.to_numpy(), level)._asdict()
        labels = {"problem": problem, "solver": solver, "budget_fraction": grid.columns}
        pieces.append(pd.DataFrame({**labels, **band, "runs": len(grid)}))
    columns = ["problem", "solver", "budget_fraction", "estimate", "low", "high", "runs"]
    return pd.concat(pieces, ignore_index=True) if pieces else pd.DataFrame(columns=columns)


def area_under_curve(fractions: ArrayLike, values: ArrayLike) -> Array:
    """The mean height of step curves over the budget; the last axis runs over `fractions`.

    A value holds from its fraction until the next, and the last until 1.
    """
    heights = np.asarray(values, dtype=float)
    area: Array = (heights * holding_times(np.asarray(fractions, dtype=float))).sum(axis=-1)
    return area
