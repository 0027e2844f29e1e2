"""Telling solvers apart, in any colour vision and in print."""

from collections.abc import Iterable
from typing import NamedTuple

# Okabe and Ito's colours, "Color Universal Design", without the yellow that fades on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ((), (4, 1.6), (1, 1.4), (5, 1.5, 1, 1.5))
_MARKERS = "os^Dv<>PX*hp"


class Look(NamedTuple):
    colour: str
    dashes: tuple[float, ...]
    marker: str


def looks(names: Iterable[str]) -> dict[str, Look]:
    """No two of the first 28 names share both colour and dash, nor of the first 12 a marker."""
    return {
        name: Look(
            COLOURS[i % len(COLOURS)],
            _DASHES[i // len(COLOURS) % len(_DASHES)],
            _MARKERS[i % len(_MARKERS)],
        )
        for i, name in enumerate(sorted(set(names)))
    }
