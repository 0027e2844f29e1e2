"""Preventive replacement of ageing components."""

import math

import numpy as np
from pydantic import Field

import benchlib as bl
from benchlib.problems._references import FrozenProblem
from benchlib.problems._sources import SPALL

_YOUNGEST = 0.1


class ComponentReplacement(FrozenProblem):
    """Replace a component when it fails or reaches age x1, and with it all those aged x2 or more.

    The example gives no figures, so these are ours: five components, new at first, with Weibull
    lifetimes of scale 1 and shape 3, over a time of 10. A failure costs 10, an intervention 2 and a
    component 1. The cost only ever jumps, so its pathwise derivative is 0.
    """

    name = "component-replacement"
    source = f"{SPALL}, Example 15.1"
    domain = bl.Domain([_YOUNGEST, _YOUNGEST], [2, 2], inequalities=([-1, 1], 0))
    start = (1.5, 1.0)
    claims = {"pathwise": "biased"}
    postreps = 500

    components: int = Field(5, ge=1, le=1000, description="how many there are")
    horizon: float = Field(10.0, gt=0, le=1000, description="the time over which costs count")
    shape: float = Field(3.0, ge=1, description="of the Weibull lifetimes")
    failure_cost: float = Field(10.0, ge=0, description="for each failure")
    fixed_cost: float = Field(2.0, ge=0, description="for each intervention")
    replacement_cost: float = Field(1.0, ge=0, description="for each component replaced")

    def draw(self, streams: bl.Streams) -> bl.Array:
        # The most planned replacements there can be, and failures far past any likely number.
        lives = math.ceil(self.horizon / _YOUNGEST + self.horizon + 8 * math.sqrt(self.horizon) + 8)
        return streams.exponential("hazards", size=(lives, self.components))

    def simulate(self, x: bl.Array, hazards: bl.Array) -> bl.Outputs:
        prices = (self.failure_cost, self.fixed_cost, self.replacement_cost)
        return _costs(x[0], x[1], hazards, self.shape, self.horizon, prices)

    def pathwise(self, x: bl.Array, hazards: bl.Array) -> bl.Outputs:
        return np.zeros((len(hazards), 2))


@bl.compiled
def _costs(
    limit: float,
    threshold: float,
    hazards: bl.Array,
    shape: float,
    horizon: float,
    prices: tuple[float, float, float],
) -> bl.Array:
    """A life ends when its cumulative hazard, age^shape, reaches the next entry of `hazards`."""
    n, lives, components = hazards.shape
    costs, survived = np.zeros(n), limit**shape
    born, due, life = np.empty(components), np.empty(components), np.empty(components, np.int64)
    for row in range(n):
        now, trigger = 0.0, -1
        life[:] = -1
        while now < horizon:
            if trigger >= 0:
                failed = hazards[row, life[trigger], trigger] < survived
                costs[row] += prices[1] + prices[0] * failed
            for i in range(components):
                if trigger < 0 or due[i] == now or now - born[i] >= threshold:
                    life[i] = (life[i] + 1) % lives
                    hazard = hazards[row, life[i], i]
                    born[i] = now
                    due[i] = now + (hazard ** (1 / shape) if hazard < survived else limit)
                    costs[row] += prices[2] * (trigger >= 0)
            trigger = int(due.argmin())
            now = due[trigger]
    return costs
