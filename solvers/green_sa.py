"""Stochastic approximation that reuses its earlier replications."""

from benchlib.solvers.sa import StochasticApproximation


class GreenStochasticApproximation(StochasticApproximation):
    """`sa` over the `green` oracle, which reweighs every earlier replication at each step."""

    name = "green-sa"
    source = 'Eckman and Feng, "Green Simulation Optimization Using Likelihood Ratio Estimators"'

    oracle = "green"
