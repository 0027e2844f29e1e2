"""Problems that spend as little as a stochastic constraint allows."""

import math

import numpy as np

import benchlib as bl
from benchlib.problems._references import FrozenProblem


class LinearCostProblem(FrozenProblem):
    """The objective is the sum of x. The constraints are indicators, with no derivative."""

    claims = {"pathwise": "unbiased"}
    budget = 10_000
    postreps = 20_000

    def pathwise(self, x: bl.Array, inputs: bl.Array) -> bl.Outputs:
        return np.zeros((len(inputs), len(x)))

    def known_cost(self, x: bl.Array) -> float:
        return math.fsum(x.tolist())

    def known_cost_gradient(self, x: bl.Array) -> bl.Array:
        return np.ones(len(x))

    def exact_objective(self, x: bl.Array) -> float:
        return self.known_cost(x)

    def exact_gradient(self, x: bl.Array) -> bl.Array:
        return self.known_cost_gradient(x)
