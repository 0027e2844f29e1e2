"""Nevergrad's optimisers."""

import numpy as np
from pydantic import Field

import benchlib as bl
from benchlib.solvers._adapters import Adapter, from_units, unit_bounds


class Nevergrad(Adapter):
    """Any of Nevergrad's optimisers, on one fixed sample's average. It needs the `solvers` extra.

    Some of them draw on numpy's global generator, and are then not reproducible: `check` tells.
    """

    name = "nevergrad"
    source = 'Rapin and Teytaud, "Nevergrad: A Gradient-Free Optimization Platform"'
    library, points = "nevergrad", 40

    optimizer: str = Field("OnePlusOne", description="a name in nevergrad.optimizers.registry")

    def declines(self, traits: bl.Traits) -> str | None:
        reason = super().declines(traits)
        import nevergrad as ng

        if self.optimizer not in ng.optimizers.registry:
            raise bl.InputError(f"{self.optimizer!r} is not in nevergrad.optimizers.registry")
        return reason

    def solve(self, trial: bl.Trial) -> None:
        import nevergrad as ng

        sample = range(self.sample_size(trial))
        space = ng.p.Array(init=np.zeros_like(trial.start)).set_mutation(sigma=0.15)
        space.random_state = np.random.RandomState(trial.rng.integers(2**32))
        space.set_bounds(*np.clip(unit_bounds(trial), -1e9, 1e9), full_range_sampling=False)
        search = ng.optimizers.registry[self.optimizer](space, max(1, trial.budget // len(sample)))
        while True:
            asked = search.ask()
            search.tell(asked, trial.evaluate(from_units(trial, asked.value), sample).mean)
            trial.recommend(from_units(trial, search.provide_recommendation().value))
