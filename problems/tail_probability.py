"""A normal tail probability."""

import math

import numpy as np

import benchlib as bl


class TailProbability(bl.Problem):
    """P(xi > x) for a standard normal xi: a test of estimators, on which IPA gives 0.

    xi is drawn as (Z1 + Z2) / sqrt 2, and the smoothed derivative conditions on Z1.
    """

    name = "tail-probability"
    source = 'Kim, "Gradient-Based Simulation Optimization", Example 1'
    domain = bl.Domain(-3, 3)
    claims = {"pathwise": "biased", "smoothed": "unbiased"}
    has_optimum = False

    def draw(self, streams: bl.Streams) -> bl.Array:
        return streams.normal("halves", size=2)

    def simulate(self, x: bl.Array, halves: bl.Array) -> bl.Outputs:
        return np.greater(halves[:, 0] + halves[:, 1], math.sqrt(2) * float(x[0]))

    def pathwise(self, x: bl.Array, halves: bl.Array) -> bl.Outputs:
        return np.zeros((len(halves), 1))

    def smoothed(self, x: bl.Array, halves: bl.Array) -> bl.Outputs:
        needed = math.sqrt(2) * x - halves[:, :1]
        density: bl.Array = np.exp(-(needed**2) / 2)
        return -density / math.sqrt(math.pi)

    def exact_objective(self, x: bl.Array) -> float:
        return math.erfc(x[0] / math.sqrt(2)) / 2

    def exact_gradient(self, x: bl.Array) -> list[float]:
        return [-math.exp(-(x[0] ** 2) / 2) / math.sqrt(2 * math.pi)]
