"""Scheduling one extra bus."""

import numpy as np
from pydantic import Field

import benchlib as bl

Passengers = tuple[bl.Array, bl.Array]


class BusSchedule(bl.Problem):
    """Time a bus within the hour before another, to minimise the passengers' total wait.

    Moving it past an arrival changes that passenger's wait by a jump, which the pathwise derivative
    misses. Its mean is rate * x, so it leads a search to x = 0, a worst point.
    """

    name = "bus-schedule"
    source = (
        'Eckman and Henderson, "Biased Gradient Estimators in Simulation Optimization", section 2.2'
    )
    domain = bl.Domain(0, 1)
    start = (0.9,)
    claims = {"pathwise": "biased", "smoothed": "unbiased"}

    rate: float = Field(30.0, gt=0, le=1e6, description="Poisson arrivals an hour")

    @property
    def reference(self) -> bl.Reference:
        return bl.Reference([0.5], self.rate / 4, source="closed form")

    def draw(self, streams: bl.Streams) -> Passengers:
        counts = streams.poisson("count", self.rate)
        return counts, streams.uniform("arrivals", size=int(counts.max()))

    def simulate(self, x: bl.Array, inputs: Passengers) -> bl.Outputs:
        waits: bl.Array = _waits_and_riders(x[0], *inputs)[0]
        return waits

    def pathwise(self, x: bl.Array, inputs: Passengers) -> bl.Outputs:
        return _waits_and_riders(x[0], *inputs)[1, :, None]

    def smoothed(self, x: bl.Array, inputs: Passengers) -> bl.Outputs:
        # The jumps: passengers arrive at x at the given rate, and each is spared a wait of 1 - x.
        return _waits_and_riders(x[0], *inputs)[1, :, None] - self.rate * (1 - float(x[0]))

    def exact_objective(self, x: bl.Array) -> float:
        return self.rate / 2 * float(x[0] ** 2 + (1 - x[0]) ** 2)

    def exact_gradient(self, x: bl.Array) -> list[float]:
        return [self.rate * (2 * x[0] - 1)]


@bl.compiled
def _waits_and_riders(departure: float, counts: bl.Array, arrivals: bl.Array) -> bl.Array:
    """Each replication's total wait, and how many ride the first bus."""
    totals = np.zeros((2, len(counts)))
    for row in range(len(counts)):
        wait = riders = 0.0
        for arrival in arrivals[row, : int(counts[row])]:
            wait += (departure if arrival <= departure else 1.0) - arrival
            riders += arrival <= departure
        totals[0, row], totals[1, row] = wait, riders
    return totals
