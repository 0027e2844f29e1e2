"""Step rules and iterate averaging: the parts of stochastic approximation."""

import math
from typing import Protocol

import numpy as np

import benchlib as bl

TO_BOUND = 0.6


class StepRule(Protocol):
    def __call__(self, gradient: bl.Array) -> bl.Array:
        """The next step, to be subtracted from the iterate."""


class GainSequence:
    """The textbook step: `gain / (k + offset)^decay` times the gradient, for k = 1, 2, ..."""

    def __init__(self, gain: float | bl.Array, offset: float, decay: float, normalize: bool):
        self._gain, self._decay, self._normalize = gain, decay, normalize
        self._k = offset

    def __call__(self, gradient: bl.Array) -> bl.Array:
        self._k += 1
        factor: float = self._k**-self._decay
        if self._normalize:
            factor /= math.hypot(*gradient) or 1.0
        if isinstance(self._gain, float):
            return (self._gain * factor) * gradient
        return factor * (self._gain @ gradient)


class SelfScalingSteps:
    """Steps that start at a share of the variables' scale, whatever the objective's units.

    Gradients are measured against their own recent size. The gain falls only when two in a row
    disagree (Kesten, "Accelerated Stochastic Approximation"), so a long approach is not slowed.
    """

    def __init__(self, scale: bl.Array, share: float, offset: float, decay: float) -> None:
        self._scale, self._share, self._decay = scale, share, decay
        self._reversals = 1 + offset
        self._previous = np.zeros_like(scale)
        self._k, self._mean_square = 0, 0.0

    def __call__(self, gradient: bl.Array) -> bl.Array:
        scaled = gradient * self._scale
        square = float(scaled @ scaled)
        if square == 0:
            return scaled
        self._k += 1
        # One wild gradient must not freeze the search. The cap widens, so it adds no lasting bias.
        cap = (4 + self._k) * self._mean_square or square
        if square > cap:
            scaled, square = scaled * math.sqrt(cap / square), cap
        self._mean_square += (square - self._mean_square) * 4 / (self._k + 3)
        self._reversals += float(scaled @ self._previous) < 0
        self._previous = scaled
        gain: float = self._share * self._reversals**-self._decay
        return gain / math.sqrt(self._mean_square) * self._scale * scaled


class RunningAverage:
    """The Polyak-Ruppert mean of the iterates, with iterate k weighted about as k^recency."""

    def __init__(self, start: bl.Array, recency: float) -> None:
        self._mean, self._recency, self._k = start, recency, 0

    def __call__(self, x: bl.Array) -> bl.Array:
        self._k += 1
        self._mean = self._mean + (x - self._mean) * (self._recency + 1) / (self._k + self._recency)
        return self._mean


def advance(domain: bl.Domain, x: bl.Array, step: bl.Array) -> bl.Array:
    """`x - step` in the domain, going at most part of the way to any bound.

    Objectives often blow up at a bound. One that is optimal is still approached geometrically.
    """
    target = domain.project(x - step) if domain.has_linear else x - step
    least, most = x + TO_BOUND * (domain.lower - x), x + TO_BOUND * (domain.upper - x)
    if domain.has_linear:
        beyond = bool(((target < least) | (target > most)).any())
        return domain.project(x + (TO_BOUND if beyond else 1.0) * (target - x))
    return np.asarray(np.minimum(np.maximum(target, least), most))


class WeightedAverage:
    """The mean of iterates whose samples grow: each counts for its size, and old ones fade."""

    def __init__(self, start: bl.Array) -> None:
        self._mean, self._total = start, 0

    def __call__(self, x: bl.Array, size: int) -> bl.Array:
        self._total += size
        self._mean = self._mean + (x - self._mean) * min(1.0, 3 * size / self._total)
        return self._mean


def even_batch(trial: bl.Trial, cost: int, steps: int) -> int:
    """The samples a step with which the budget lasts for about so many steps."""
    return max(1, trial.budget // (steps * cost))
