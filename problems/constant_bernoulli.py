"""A constant objective with a Bernoulli input."""

import numpy as np

import benchlib as bl
from benchlib.problems._bernoulli import BernoulliModel
from benchlib.problems._sources import GREEN


class ConstantBernoulli(BernoulliModel, bl.Problem):
    """The output is 1 whatever its Bernoulli(x) input: any other estimate is the estimator's error.

    At x = 0 or 1 one outcome cannot occur, and the score no longer has mean zero.
    """

    name = "constant-bernoulli"
    source = f"{GREEN}, section 3.2"
    domain = bl.Domain(0, 1)
    claims = {"score": "unbiased"}
    has_optimum = False

    def simulate(self, x: bl.Array, outcomes: bl.Array) -> bl.Outputs:
        return np.ones(len(outcomes))

    def exact_objective(self, x: bl.Array) -> float:
        return 1.0

    def exact_gradient(self, x: bl.Array) -> list[float]:
        return [0.0]
