"""Minimising a deterministic function, such as a sample average, within the bounds."""

import math
from collections.abc import Callable

import numpy as np

import benchlib as bl

_FIRST_STEP = 0.2

Objective = Callable[[bl.Array], tuple[float, bl.Array]]


def sample_average(trial: bl.Trial, oracle: bl.GradientOracle | str, sample: range) -> Objective:
    """The mean objective and gradient of fixed replications."""

    def objective(x: bl.Array) -> tuple[float, bl.Array]:
        gradient = trial.gradient(x, sample, oracle)
        return (gradient.sample or trial.evaluate(x, sample)).mean, gradient.mean

    return objective


def minimize(
    trial: bl.Trial, objective: Objective, start: bl.Array, tolerance: float = 1e-10
) -> bl.Array:
    """Run scipy's L-BFGS-B from `start`, recommending each improvement; return the best point."""
    from scipy import optimize

    domain, unit = trial.domain, _FIRST_STEP * trial.scale
    first, slope = objective(start)
    # In these units the first step has length 1, which is what L-BFGS-B expects.
    size = math.hypot(*(slope * unit)) or 1.0
    best, least = start, first

    def rescaled(z: bl.Array) -> tuple[float, bl.Array]:
        nonlocal best, least
        x = domain.project(start + z * unit)
        value, gradient = objective(x) if z.any() else (first, slope)
        if value < least:
            best, least = x, value
            trial.recommend(x)
        return (value - first) / size, gradient * unit / size

    bounds = optimize.Bounds((domain.lower - start) / unit, (domain.upper - start) / unit)
    options = {"ftol": tolerance**2, "gtol": tolerance}
    optimize.minimize(
        rescaled, np.zeros_like(start), jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return best
