"""A SimPy model as a problem: how far apart should a clinic book its patients?

benchlib run --plugin examples/simpy_clinic.py -p clinic -s nelder-mead -s random-search
"""

from collections.abc import Generator
from typing import Any

import numpy as np
import simpy

import benchlib as bl

PATIENTS = 8


def session(x: bl.Array, rng: np.random.Generator) -> float:
    """Minutes that patients wait, plus three times the session's length, at a spacing of x."""
    clock, waits = simpy.Environment(), []
    doctor = simpy.Resource(clock)

    def patient(booked: float, duration: float) -> Generator[Any, Any, None]:
        yield clock.timeout(booked)
        with doctor.request() as turn:
            yield turn
            waits.append(clock.now - booked)
            yield clock.timeout(duration)

    # Drawn up front, so that each patient keeps the same numbers whatever the order of events.
    for place, duration in enumerate(rng.gamma(3, 5, PATIENTS)):
        clock.process(patient(place * x[0], duration))
    clock.run()
    return float(sum(waits) + 3 * clock.now)


bl.Problem.from_function(session, name="clinic", domain=bl.Domain(0, 40), start=[35], budget=300)
