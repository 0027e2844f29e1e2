"""Stochastic activity networks."""

import math
import random
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import benchlib as bl
from benchlib.problems._points import lognormal_point
from benchlib.problems._references import FrozenProblem
from benchlib.problems._sources import AVRAMIDIS, classic

_TAILS = (1, 1, 2, 2, 2, 3, 4, 4, 5, 5, 6, 7, 8)
_HEADS = (2, 3, 3, 4, 6, 6, 5, 7, 6, 8, 9, 8, 9)


class Network(bl.Model):
    """Tasks on the arcs of a network take exponential times with means x.

    The outputs are when the last node is reached, and when each watched node is.
    """

    @cached_property
    def _arcs(self) -> NDArray[np.int64]:
        """Each task's tail and head, sorted by tail; every arc leads to a higher node."""
        return np.column_stack([_TAILS, _HEADS])

    @property
    def _watched(self) -> tuple[int, ...]:
        return ()

    @cached_property
    def _outputs(self) -> dict[str, int]:
        return {"objective": int(self._arcs.max())} | {f"node {v}": v for v in self._watched}

    def draw(self, streams: bl.Streams) -> bl.Array:
        return streams.exponential("durations", size=len(self._arcs))

    def simulate(self, x: bl.Array, durations: bl.Array) -> bl.Outputs:
        reached = _reach_times(self._arcs, x, durations)
        if not self._watched:
            return np.asarray(reached[-1])
        return {name: reached[node] for name, node in self._outputs.items()}

    def pathwise(self, x: bl.Array, durations: bl.Array) -> bl.Outputs:
        reached = _reach_times(self._arcs, x, durations)
        return {
            name: _critical_durations(self._arcs, x, durations, reached, node)
            for name, node in self._outputs.items()
        }


class ActivityNetwork(Network, FrozenProblem):
    """Choose 13 tasks' mean durations to minimise a project's length plus the sum of 1 / x."""

    name = "activity-network"
    source = classic("SAN-1", AVRAMIDIS)
    budget = 10_000
    claims = {"pathwise": "unbiased"}
    postreps = 4000

    @property
    def domain(self) -> bl.Domain:
        return bl.Domain([0.01] * len(self._arcs), math.inf)

    @property
    def start(self) -> tuple[float, ...]:  # type: ignore[override]
        return (8.0,) * len(self._arcs)

    def random_point(self, rng: np.random.Generator) -> bl.Array:
        return lognormal_point(rng, 0.1, 10, self.traits.domain)

    def known_cost(self, x: bl.Array) -> float:
        return math.fsum([1 / mean for mean in x.tolist()])

    def known_cost_gradient(self, x: bl.Array) -> bl.Array:
        return -1 / (x * x)


class FixedActivityNetwork(ActivityNetwork):
    """`activity-network` from a start of 10, as SimOpt has it a second time."""

    name = "fixed-activity-network"
    source = classic("FIXEDSAN-1", AVRAMIDIS)
    start = (10.0,) * len(_TAILS)


class ConstrainedActivityNetwork(ActivityNetwork):
    """`activity-network` with limits on the mean times at which nodes 6 and 8 are reached."""

    name = "activity-network-constrained"
    source = classic("SAN-2", AVRAMIDIS)
    postreps = 10_000

    limit: float = Field(5.0, gt=0, description="on each of the two mean times")
    compat: bool = Field(
        False, description="constrain node 7 in place of 6, as simoptlib 1.2.4 does"
    )

    @property
    def domain(self) -> bl.Domain:
        return bl.Domain([0.01] * len(_TAILS), 100, scale=8)

    @property
    def constraints(self) -> list[bl.Constraint]:
        return [bl.Constraint(f"node {v}", self.limit, self.limit / 100) for v in self._watched]

    @property
    def _watched(self) -> tuple[int, ...]:
        return (7 if self.compat else 6, 8)


class GeneratedActivityNetwork(ActivityNetwork):
    """`activity-network` on a generated network with any number of tasks.

    There are about half as many nodes as tasks. Every node has an arc in and an arc out, and an arc
    skips at most as many nodes as the square root of their number.
    """

    name = "generated-activity-network"
    source = f"our generalisation of {AVRAMIDIS}"

    tasks: int = Field(50, ge=4, le=1000, description="the number of arcs, and of variables")
    layout: int = Field(0, ge=0, description="which network of that size")

    @property
    def budget(self) -> int:  # type: ignore[override]
        return 500 * self.tasks

    @cached_property
    def _arcs(self) -> NDArray[np.int64]:
        # Python promises that random() gives the same numbers for a seed in every version.
        uniform, nodes = random.Random(self.layout).random, self.tasks // 2 + 1
        reach = math.isqrt(nodes) + 1

        def onward(tail: int) -> tuple[int, int]:
            return tail, tail + 1 + int(uniform() * min(reach, nodes - tail))

        arcs = [(v - 1 - int(uniform() * min(reach, v - 1)), v) for v in range(2, nodes + 1)]
        arcs += map(onward, sorted(set(range(1, nodes)) - {tail for tail, _ in arcs}))
        while len(arcs) < self.tasks:
            arcs.append(onward(1 + int(uniform() * (nodes - 1))))
        return np.array(sorted(arcs))


@bl.compiled
def _reach_times(arcs: NDArray[np.int64], means: bl.Array, durations: bl.Array) -> bl.Array:
    """The longest path to each node, `(nodes + 1, n)`."""
    reached = np.zeros((arcs.max() + 1, len(durations)))
    for i in range(len(arcs)):
        before, after = reached[arcs[i, 0]], reached[arcs[i, 1]]
        for row in range(len(durations)):
            after[row] = max(after[row], before[row] + means[i] * durations[row, i])
    return reached


@bl.compiled
def _critical_durations(
    arcs: NDArray[np.int64], means: bl.Array, durations: bl.Array, reached: bl.Array, last: int
) -> bl.Array:
    """The derivatives of a node's time: the standard durations on its longest path, else 0."""
    slopes, node = np.zeros(durations.shape), np.full(len(durations), last)
    for i in range(len(arcs) - 1, -1, -1):
        tail, head = arcs[i]
        for row in range(len(durations)):
            arrival = reached[tail, row] + means[i] * durations[row, i]
            critical = (node[row] == head) & (arrival == reached[head, row])
            slopes[row, i] = durations[row, i] * critical
            node[row] += (tail - head) * critical
    return slopes
