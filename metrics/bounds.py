"""Bounds on how far a solution is from the optimum."""

import math

import numpy as np
from numpy.typing import ArrayLike

from benchlib.contracts.errors import InputError
from benchlib.metrics.gaps import optimality_gap
from benchlib.metrics.intervals import check_level, student_quantile


def neighbourhood_bound(
    gradient_norm: float, sampling_error: float, bias: float, convexity: float
) -> float:
    """The most that the gap can be where a search with biased gradients stops.

    Proposition 1 of Eckman and Henderson, "Biased Gradient Estimators in Simulation Optimization".
    The arguments are the norm of the estimated gradient there, uniform bounds on the estimate's
    sampling error and on its bias, and the objective's modulus of strong convexity.
    """
    if not (convexity > 0 and all(e >= 0 for e in (gradient_norm, sampling_error, bias))):
        raise InputError("the convexity must be positive, and the three errors at least 0")
    return (gradient_norm + sampling_error + bias) ** 2 / (2 * convexity)


def sample_path_bound(solver_error: ArrayLike, covariance: ArrayLike, level: float = 0.9) -> float:
    """A distance to the optimum that a sample-path solution stays within with probability `level`.

    Equation (15.14) of Spall, "Introduction to Stochastic Search and Optimization". `solver_error`
    bounds each coordinate's distance from the sample's own minimiser, which is normal about the
    optimum with the given `covariance`.
    """
    from scipy import optimize, special, stats

    check_level(level)
    errors, matrix = np.array(solver_error, float, ndmin=1), np.array(covariance, float, ndmin=2)
    d = len(errors)
    if matrix.shape != (d, d) or not np.allclose(matrix, matrix.T):
        raise InputError(f"the covariance must be a symmetric {d} by {d} matrix")
    variances = np.linalg.eigvalsh(matrix)
    if variances[0] < -1e-12 * abs(variances[-1]) or variances[-1] <= 0:
        raise InputError("the covariance must be positive semidefinite, and not zero")
    # The squared distance is a chi-square times the variance along an independent random direction.
    squares = special.ndtri(stats.qmc.Sobol(d, seed=0).random_base2(14)) ** 2
    along = squares @ np.maximum(variances, 0) / squares.sum(axis=1)
    most = 2 * variances[-1] * stats.chi2.ppf(level, d)
    square = optimize.brentq(lambda t: special.chdtr(d, t / along).mean() - level, 0, most)
    return math.hypot(*errors) + math.sqrt(square)


def saa_gap_bound(
    candidate: ArrayLike, optimal: ArrayLike, *, level: float = 0.95, sense: str = "minimize"
) -> float:
    """An upper confidence limit on a candidate's optimality gap.

    Mak, Morton and Wood, "Monte Carlo Bounding Techniques for Determining Solution Quality in
    Stochastic Programs". For each of several independent samples, `candidate` is the sample average
    at the candidate and `optimal` is that same average's optimum, which is optimistic on average.
    """
    check_level(level)
    if np.shape(candidate) != np.shape(optimal) or np.size(candidate) < 2:
        raise InputError("give the two values for each of at least two samples")
    gaps = optimality_gap(candidate, optimal, sense).ravel()
    one_sided = student_quantile(len(gaps) - 1, 2 * level - 1)
    return float(gaps.mean() + one_sided * gaps.std(ddof=1) / math.sqrt(len(gaps)))
