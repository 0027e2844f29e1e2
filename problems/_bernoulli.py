"""A Bernoulli input whose probability is the first variable."""

import numpy as np

import benchlib as bl

# At a probability of 0 a likelihood ratio is 0 and a score infinite, but their product is finite.
_LEAST_MASS = 1e-150


class BernoulliModel(bl.Model):
    """The input is 1 with probability x1, and 0 otherwise."""

    def draw(self, streams: bl.Streams) -> bl.Array:
        return streams.uniform("outcome")

    def transform(self, x: bl.Array, uniforms: bl.Array) -> bl.Array:
        return (uniforms < float(x[0])).astype(float)

    def log_density(self, x: bl.Array, outcomes: bl.Array) -> bl.Array:
        return np.log(self._mass(x, outcomes))

    def score(self, x: bl.Array, outcomes: bl.Array) -> bl.Array:
        score = np.zeros((len(outcomes), len(x)))
        score[:, 0] = (2 * outcomes - 1) / self._mass(x, outcomes)
        return score

    def _mass(self, x: bl.Array, outcomes: bl.Array) -> bl.Array:
        p = float(x[0])
        return np.where(outcomes, max(p, _LEAST_MASS), max(1 - p, _LEAST_MASS))
