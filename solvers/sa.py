"""Projected stochastic approximation."""

import math

import numpy as np
from pydantic import Field

import benchlib as bl
from benchlib.solvers._steps import GainSequence, RunningAverage, SelfScalingSteps, StepRule

_FIRST_STEP = 0.15


class StochasticApproximation(bl.Solver):
    """Projected stochastic approximation over any gradient oracle.

    With a `gain` it is the textbook recursion x <- project(x - gain / (k + offset)^decay * g) for
    k = 1, 2, ...; over `fd`, whose step shrinks with k, that is Kiefer-Wolfowitz. Without one, the
    steps scale themselves to the domain and the gradients, and the iterates are averaged.
    """

    name = "sa"
    source = 'Kim, "Gradient-Based Simulation Optimization", section 4'
    handles = ("continuous", "linear")

    oracle: bl.OracleChoice = Field("auto", description="where gradients come from")
    gain: float | None = Field(None, gt=0, description="a; by default the steps scale themselves")
    decay: float | None = Field(None, ge=0, description="by default 1 with a gain, 0.7 without")
    offset: float = Field(0.0, ge=0, description="added to k, to calm the first steps")
    normalize: bool = Field(False, description="step along the gradient's direction alone")
    batch: int | None = Field(None, ge=1, description="samples a step; by default, for 100 steps")
    common: bool = Field(False, description="use the same replications at every step")
    average: bool | None = Field(None, description="recommend the mean iterate; on without a gain")
    recency: float = Field(3.0, ge=0, description="weighs iterate k by k^recency; 0 is plain")
    tolerance: float = Field(0.0, ge=0, description="stop after a step shorter than this")

    def solve(self, trial: bl.Trial) -> None:
        x, project, rule = trial.start, trial.domain.project, self._step_rule(trial)
        averaged = self.gain is None if self.average is None else self.average
        average = RunningAverage(x, self.recency) if averaged else None
        batch = self.batch or max(1, trial.budget // (100 * trial.gradient_cost(self.oracle)))
        while True:
            gradient = trial.gradient(x, range(batch) if self.common else batch, self.oracle)
            step = rule(gradient.mean)
            x = project(x - step)
            trial.recommend(project(average(x)) if average else x)
            if self.tolerance and math.hypot(*step) < self.tolerance:
                return

    def _step_rule(self, trial: bl.Trial) -> StepRule:
        decay = self.decay if self.decay is not None else 0.7 if self.gain is None else 1.0
        if self.gain is None and not self.normalize:
            return SelfScalingSteps(trial.scale, _FIRST_STEP, self.offset, decay)
        gain = self.gain or _FIRST_STEP * float(np.linalg.norm(trial.scale))
        return GainSequence(gain, self.offset, decay, self.normalize)
