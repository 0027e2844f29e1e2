"""SimOpt's generator interface over benchlib's streams."""

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np


def their_generator(generators: Iterable[np.random.Generator]) -> Any:
    """An `MRG32k3a` whose uniforms are ours. Each subsubstream is the next of `generators`."""
    return _generator_class()(generators)


@functools.cache
def _generator_class() -> Any:
    from mrg32k3a.mrg32k3a import MRG32k3a

    class Bridged(MRG32k3a):  # type: ignore[misc]
        def __new__(cls, generators: Iterable[np.random.Generator]) -> Any:
            return super().__new__(cls)

        def __init__(self, generators: Iterable[np.random.Generator]) -> None:
            self._generators = iter(generators)
            self._current = next(self._generators)

        def random(self) -> float:
            return self._current.random()

        def advance_subsubstream(self) -> None:
            self._current = next(self._generators, self._current)

        def __deepcopy__(self, memo: Any) -> Any:
            return self

    return Bridged
