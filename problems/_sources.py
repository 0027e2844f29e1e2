"""The works that several problems come from."""

SPALL = 'Spall, "Introduction to Stochastic Search and Optimization"'
GREEN = 'Eckman and Feng, "Green Simulation Optimization Using Likelihood Ratio Estimators"'
