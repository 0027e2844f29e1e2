"""What oracles share for steady-state models.

The options are those of L'Ecuyer, Giroux and Glynn, "Experimental Results for Gradient Estimation
and Optimization of a Markov Chain in Steady-State".
"""

from collections.abc import Sequence
from typing import Any, Literal

from pydantic import Field

import benchlib as bl

_DEFAULTS = {"state": "carry", "accumulator": "carry", "cycles": False, "decompose": False}


class SubrunOracle(bl.GradientOracle):
    """An oracle whose samples, in steady state, are the transitions of a subrun."""

    state: Literal["carry", "reset"] = Field(
        "carry", description="in steady state, whether a subrun begins where the last one ended"
    )

    def declines(self, traits: bl.Traits) -> str | None:
        chosen = [key for key, usual in _DEFAULTS.items() if getattr(self, key, usual) != usual]
        if chosen and not traits.steady_state:
            return f"{self.label} needs a steady-state model for its option {chosen[0]}"
        return super().declines(traits)


class SingleRunOracle(SubrunOracle):
    """An oracle that simulates at the point alone."""

    cycles: bool = Field(
        False, description="in steady state, count regenerative cycles and not transitions"
    )

    def simulate(self, trial: bl.Trial, query: bl.Query, derivatives: Sequence[Any]) -> bl.Sample:
        if self.state == "reset":
            trial.state = None
        evaluate = trial.evaluate_cycles if self.cycles else trial.evaluate
        return evaluate(query.x, query.replications, derivatives=derivatives)
