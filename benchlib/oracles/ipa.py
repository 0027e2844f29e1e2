"""Infinitesimal perturbation analysis."""

import benchlib as bl


class Pathwise(bl.GradientOracle):
    """Infinitesimal perturbation analysis: the derivative of each sample path.

    It is biased where the paths jump, and is used as told even there.
    """

    name = "ipa"
    source = 'Kim, "Gradient-Based Simulation Optimization", section 3'
    needs = ("pathwise",)

    def estimate(self, trial: bl.Trial, query: bl.Query) -> bl.Gradient:
        sample = trial.evaluate(query.x, query.replications, derivatives=("pathwise",))
        constraints = sample.constraint_derivatives.get("pathwise")
        return bl.Gradient(sample.derivatives["pathwise"], sample, constraints)
