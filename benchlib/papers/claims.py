"""A published figure beside ours, and the rule that judges whether they agree."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

STANDARD_ERRORS = 3.0
RULE = (
    "A figure agrees if it is within 3 standard errors of ours, the paper's own sampling error and "
    "rounding included. Two spreads are compared by the F test of the same level (0.27%). A claim "
    "of a sign agrees only if ours is 3 standard errors on that side."
)


@dataclass(frozen=True)
class Claim:
    text: str
    published: float
    measured: float
    stderr: float
    agrees: bool
    note: str = ""
    """Why they differ, or what else a reader should know."""

    def explained(self, why: str) -> "Claim":
        """With the reason attached, if it differs."""
        return self if self.agrees else replace(self, note=why)


def estimate(samples: ArrayLike) -> tuple[float, float]:
    """The mean of independent samples, and its standard error."""
    values = np.ravel(samples)
    return float(values.mean()), float(values.std(ddof=1) / math.sqrt(len(values)))


def equal(
    text: str,
    published: str | float,
    measured: tuple[float, float] | float,
    published_stderr: float = 0.0,
    note: str = "",
) -> Claim:
    """A figure given as text is rounded to its last digit; one given as a number is exact."""
    value, stderr = measured if isinstance(measured, tuple) else (measured, 0.0)
    allowed = STANDARD_ERRORS * math.hypot(stderr, published_stderr) + _rounding(published)
    agrees = abs(value - float(published)) <= allowed
    return Claim(text, float(published), float(value), stderr, bool(agrees), note)


def one_draw(text: str, published: str, repeats: ArrayLike, note: str = "") -> Claim:
    """The paper ran once what we repeated, so its error is the spread of our repeats."""
    return equal(text, published, estimate(repeats), float(np.ravel(repeats).std(ddof=1)), note)


def sign(
    text: str, side: Literal["above", "below"], measured: tuple[float, float], of: float = 0.0
) -> Claim:
    """The paper says only on which side of `of` something lies."""
    value, stderr = measured
    margin = value - of if side == "above" else of - value
    agrees = bool(margin > STANDARD_ERRORS * stderr)
    note = (
        "on that side, but the sample is too small to be sure" if margin > 0 and not agrees else ""
    )
    return Claim(f"{text} is {side}", of, value, stderr, agrees, note)


def spread(
    text: str, published: float, measured: float, freedoms: tuple[float, float], note: str = ""
) -> Claim:
    """Two root mean squares, with the degrees of freedom of the paper's and of ours."""
    from scipy.special import fdtr, ndtr

    below = float(fdtr(*freedoms, (published / measured) ** 2))
    agrees = min(below, 1 - below) >= ndtr(-STANDARD_ERRORS)
    return Claim(
        text, published, measured, measured / math.sqrt(2 * freedoms[1]), bool(agrees), note
    )


def _rounding(published: str | float) -> float:
    if isinstance(published, str):
        return 0.5 * 10.0 ** int(Decimal(published).as_tuple().exponent)
    return 1e-9
