"""Means and variances of more rows than fit in memory."""

import math

import numpy as np

from benchlib.contracts.arrays import Array
from benchlib.metrics.intervals import student_quantile


class Moments:
    """Column by column, merged as in Chan, Golub and LeVeque, "Updating Formulae and a Pairwise
    Algorithm for Computing Sample Variances"."""

    def __init__(self) -> None:
        self.n = 0
        self.mean: Array = np.zeros(())
        self._squares: Array = np.zeros(())
        self._least: Array = np.array(np.inf)
        self._most: Array = np.array(-np.inf)

    def add(self, rows: Array) -> None:
        # Shifted first, so that a constant column has a variance of exactly zero.
        shifted = np.ascontiguousarray((rows - rows[0]).T)
        n, centre = len(rows), shifted.mean(axis=-1)
        squares = ((shifted.T - centre) ** 2).sum(axis=0)
        step, share = rows[0] + centre - self.mean, n / (self.n + n)
        self._squares = self._squares + squares + step**2 * (self.n * share)
        self.mean = self.mean + step * share
        self.n += n
        self._least = np.minimum(self._least, shifted.min(axis=-1) + rows[0])
        self._most = np.maximum(self._most, shifted.max(axis=-1) + rows[0])

    @property
    def reach(self) -> Array:
        """The furthest that any row lay from the mean."""
        return np.asarray(np.maximum(self._most - self.mean, self.mean - self._least))

    @property
    def variance(self) -> Array:
        return self._squares / (self.n - 1) if self.n > 1 else self._squares * np.nan

    @property
    def stderr(self) -> Array:
        return np.sqrt(self.variance / self.n)

    def half_width(self, risk: float, unseen: Array | float, n: int | None = None) -> Array:
        """Of an interval for each mean that misses with probability `risk`, were there `n` rows.

        Student's interval alone fails on skewed samples and on rare events. So, as in an empirical
        Bernstein bound, room is left for the few rows that may have been missed, each as large as
        the largest seen or as `unseen`.
        """
        n = n or self.n
        missed = math.log(2 / risk) * np.maximum(self.reach, unseen) / n
        return np.asarray(student_quantile(n - 1, 1 - risk) * np.sqrt(self.variance / n) + missed)
