"""The default oracle."""

import benchlib as bl
from benchlib.oracles.fd import FiniteDifferences
from benchlib.oracles.ipa import Pathwise
from benchlib.oracles.spa import Smoothed

_PREFERRED = (Pathwise(), Smoothed())
_FALLBACK = FiniteDifferences()


class Automatic(bl.GradientOracle):
    """The first of `ipa` and `spa` that the model has and does not call biased; else `fd`."""

    name = "auto"

    def estimate(self, trial: bl.Trial, query: bl.Query) -> bl.Gradient:
        if "chosen" not in query.memory:
            query.memory["chosen"] = _choose(trial.traits)
        chosen: bl.GradientOracle = query.memory["chosen"]
        return chosen.estimate(trial, query)

    def cost(self, traits: bl.Traits) -> int:
        return _choose(traits).cost(traits)

    def claim(self, traits: bl.Traits) -> str:
        return _choose(traits).claim(traits)


def _choose(traits: bl.Traits) -> bl.GradientOracle:
    for oracle in _PREFERRED:
        if not oracle.declines(traits) and oracle.claim(traits) != "biased":
            return oracle
    return _FALLBACK
