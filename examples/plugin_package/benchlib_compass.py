"""A solver that benchlib finds by entry point once this package is installed."""

import numpy as np
from pydantic import Field

import benchlib as bl


class CompassSearch(bl.Solver):
    """Steps along each axis in turn; when no step helps, halves them and doubles the sample."""

    name = "compass-search"
    size: int = Field(5, ge=1, description="the first sample size")

    def solve(self, trial: bl.Trial) -> None:
        steps, size = trial.scale / 4, self.size
        while True:
            best = centre = trial.evaluate(trial.recommendation, range(size))
            for move in np.vstack([np.diag(steps), -np.diag(steps)]):
                tried = trial.evaluate(trial.domain.project(best.x + move), range(size))
                if tried.mean < best.mean:
                    best = tried
                    trial.recommend(best.x)
            if best is centre:
                steps, size = steps / 2, 2 * size
