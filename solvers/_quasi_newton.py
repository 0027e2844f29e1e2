"""Minimising a deterministic function, such as a sample average, within the bounds."""

import math
from collections.abc import Callable

import numpy as np

import benchlib as bl

Objective = Callable[[bl.Array], tuple[float, bl.Array]]


def sample_average(trial: bl.Trial, oracle: bl.GradientOracle | str, sample: range) -> Objective:
    """The mean objective and gradient of fixed replications."""

    def objective(x: bl.Array) -> tuple[float, bl.Array]:
        gradient = trial.gradient(x, sample, oracle)
        return (gradient.sample or trial.evaluate(x, sample)).mean, gradient.mean

    return objective


def sample_average_cost(trial: bl.Trial, oracle: bl.GradientOracle | str) -> int:
    """What each of its replications costs at one point."""
    cost = trial.gradient_cost(oracle)
    # An oracle that simulates elsewhere leaves the value at the point still to be bought.
    return cost + (cost > 1)


def minimize(
    trial: bl.Trial,
    objective: Objective,
    start: bl.Array,
    tolerance: float = 1e-10,
    first_step: float = 0.2,
) -> bl.Array:
    """Run scipy's L-BFGS-B from `start`, recommending each improvement; return the best point.

    `tolerance` is relative to the first gradient, and `first_step` to the variables' scale.
    """
    from scipy import optimize

    domain, unit = trial.domain, first_step * trial.scale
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
