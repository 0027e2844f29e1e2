"""Smoothed perturbation analysis."""

import benchlib as bl


class Smoothed(bl.GradientOracle):
    """Smoothed perturbation analysis: the derivative after conditioning has removed the jumps."""

    name = "spa"
    source = (
        'Fu and Hu, "Conditional Monte Carlo: Gradient Estimation and Optimization Applications"'
    )
    needs = ("smoothed",)

    def estimate(self, trial: bl.Trial, query: bl.Query) -> bl.Gradient:
        sample = trial.evaluate(query.x, query.replications, derivatives=("smoothed",))
        constraints = sample.constraint_derivatives.get("smoothed")
        return bl.Gradient(sample.derivatives["smoothed"], sample, constraints)
