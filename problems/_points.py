"""Distributions of random points."""

import math

import numpy as np

import benchlib as bl


def lognormal_point(
    rng: np.random.Generator, low: float, high: float, domain: bl.Domain
) -> bl.Array:
    """Each coordinate lognormal with 95% of it between `low` and `high`, kept in the domain."""
    centre, spread = math.log(low * high) / 2, math.log(high / low) / 3.92
    return domain.project(rng.lognormal(centre, spread, domain.dimension))
