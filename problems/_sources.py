"""The works that several problems come from."""

SPALL = 'Spall, "Introduction to Stochastic Search and Optimization"'
GREEN = 'Eckman and Feng, "Green Simulation Optimization Using Likelihood Ratio Estimators"'
AVRAMIDIS = 'Avramidis and Wilson, "Integrated Variance Reduction Strategies for Simulation"'


def classic(peer: str, origin: str = "") -> str:
    """The credit for a problem that follows one in the SimOpt library."""
    return f"SimOpt's {peer}" + (f", after {origin}" if origin else "")
