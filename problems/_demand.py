"""Demand distributions with the closed forms that newsvendor problems need."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Gamma:
    shape: float
    scale: float

    def quantile(self, p: Any) -> Any:
        from scipy.special import gammaincinv

        return self.scale * gammaincinv(self.shape, p)

    def exceeds(self, level: float) -> float:
        """P(D > level)."""
        from scipy.special import gammaincc

        return float(gammaincc(self.shape, level / self.scale))

    def sales(self, level: float) -> float:
        """E[min(D, level)]."""
        from scipy.special import gammainc

        below = self.shape * self.scale * float(gammainc(self.shape + 1, level / self.scale))
        return below + level * self.exceeds(level)


@dataclass(frozen=True)
class Uniform:
    low: float
    high: float

    def quantile(self, p: Any) -> Any:
        return self.low + (self.high - self.low) * p

    def exceeds(self, level: float) -> float:
        return float(np.clip((self.high - level) / (self.high - self.low), 0, 1))

    def sales(self, level: float) -> float:
        top = min(level, self.high)
        return top - max(0.0, top - self.low) ** 2 / (2 * (self.high - self.low))


def read_demand(text: str) -> Gamma | Uniform:
    """The distribution written `gamma(shape,scale)` or `uniform(low,high)`."""
    number = r"\s*(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)\s*"
    if found := re.fullmatch(rf"\s*(gamma|uniform)\({number},{number}\)\s*", text):
        first, second = float(found[2]), float(found[3])
        if found[1] == "gamma" and first > 0 and second > 0:
            return Gamma(first, second)
        if found[1] == "uniform" and first < second:
            return Uniform(first, second)
    raise ValueError(
        f"cannot read the demand {text!r}: write gamma(shape,scale) with both positive, "
        "or uniform(low,high) with 0 <= low < high"
    )
