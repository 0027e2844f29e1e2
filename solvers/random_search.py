"""Pure random search."""

import math

import numpy as np
from pydantic import Field

import benchlib as bl


class RandomSearch(bl.Solver):
    """Tries random points on common random numbers and keeps the best.

    Under stochastic constraints the best is the least violating, and then the lowest.
    """

    name = "random-search"
    handles = ("continuous", "integer", "linear", "stochastic")

    size: int | None = Field(
        None, ge=1, description="replications a point; by default a third of the budget's root"
    )

    def solve(self, trial: bl.Trial) -> None:
        common = range(self.size or max(1, round(math.sqrt(trial.budget) / 3)))
        best = _merit(trial.evaluate(trial.start, common))
        while True:
            x = trial.random_point()
            merit = _merit(trial.evaluate(x, common))
            if merit < best:
                best = merit
                trial.recommend(x)


def _merit(sample: bl.Sample) -> tuple[float, float]:
    if not sample.constraints.size:
        return 0.0, sample.mean
    return float(np.maximum(sample.constraints.mean(axis=0), 0).sum()), sample.mean
