"""Simultaneous perturbation stochastic approximation."""

from pydantic import Field

import benchlib as bl
from benchlib.solvers._steps import RunningAverage, SelfScalingSteps, advance, even_batch


class Spsa(bl.Solver):
    """Stochastic approximation with one random perturbation of all the variables a step."""

    name = "spsa"
    source = (
        'Spall, "Multivariate Stochastic Approximation Using a Simultaneous Perturbation Gradient '
        'Approximation"'
    )

    rate: float = Field(0.15, gt=0, description="the first step, as a share of the scale")
    decay: float = Field(0.602, ge=0, description="how fast the steps shrink")
    replications: int | None = Field(
        None, ge=1, description="at each of a step's two points; by default, for 40 + 15 d steps"
    )

    def solve(self, trial: bl.Trial) -> None:
        size = self.replications or even_batch(trial, 2, 40 + 15 * trial.domain.dimension)
        oracle = bl.get_oracle("spsa", replications=size)
        x, average = trial.start, RunningAverage(trial.start, 3)
        # A step sees one direction in d, so d of them count as one of plain SA's.
        d = trial.domain.dimension
        rule = SelfScalingSteps(trial.scale, self.rate * d**self.decay, d - 1, self.decay)
        while True:
            x = advance(trial.domain, x, rule(trial.gradient(x, 1, oracle).mean))
            trial.recommend(trial.domain.project(average(x)))
