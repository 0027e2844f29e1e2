"""One search: all that a solver sees, and the only thing that spends."""

import functools
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from benchlib.contracts.arrays import Array
from benchlib.contracts.errors import InputError, PluginError
from benchlib.contracts.ledger import Ledger
from benchlib.contracts.model import ChainState, Derivative
from benchlib.contracts.oracle import GradientOracle, Query, get_oracle
from benchlib.contracts.plugin import Spec
from benchlib.contracts.problem import Problem, get_problem
from benchlib.contracts.samples import Gradient, Sample
from benchlib.contracts.simulator import Simulator
from benchlib.contracts.streams import StreamFamily

_LAST_REPLICATION = 2**62


class Trial:
    """A budgeted view of a problem, always to be minimised.

    Replications are numbered. Where a method takes `n`, a count means that many never used before
    (independent numbers), and a `range` means those very replications (common random numbers).
    A request that costs more than `remaining` raises `BudgetExhausted` and is not charged.

    Attributes:
        domain, start: where to search, and from where.
        scale: a typical distance in each variable, for steps that need no tuning.
        budget: what may be spent in all, in replications or, in steady state, transitions.
        traits: what kind of problem this is.
    """

    def __init__(
        self,
        problem: Problem | Spec,
        *,
        budget: int | None = None,
        seed: int = 0,
        macrorep: int = 0,
    ) -> None:
        found = get_problem(problem, **({} if budget is None else {"budget": budget}))
        self.traits = found.traits
        self.domain = found.traits.domain
        self.start = self.domain.check(found.start)
        self.scale = self.domain.scale_from(self.start)
        self.budget = found.budget
        self._ledger = Ledger(found.budget, self.start)
        self._simulator = Simulator(found, seed, "search", macrorep)
        self._choices = StreamFamily(seed, "solver", found.name, macrorep)
        self._unused = 0
        self._oracles: dict[GradientOracle | str, _OracleUse] = {}

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        """The generator for the solver's own choices."""
        return self._choices.generator()

    @property
    def spent(self) -> int:
        return self._ledger.spent

    @property
    def remaining(self) -> int:
        self._ledger.note_idle_call()
        return self._ledger.budget - self._ledger.spent

    @property
    def recommendation(self) -> Array:
        """The point last recommended; at first the start."""
        return self._ledger.recommendation

    @property
    def state(self) -> ChainState | None:
        """In steady state, where the next subrun begins. Set it to None to start afresh."""
        return self._simulator.state

    @state.setter
    def state(self, state: ChainState | None) -> None:
        self._simulator.state = state

    def recommend(self, x: ArrayLike) -> None:
        """Name the best point so far. Only recommendations are scored, and the last one stands."""
        self._ledger.note_idle_call()
        self._ledger.recommendation = self.domain.check(x)

    def random_point(self) -> Array:
        """A point of the domain, from the problem's distribution for global search."""
        self._ledger.note_idle_call()
        return np.array(self._simulator.problem.random_point(self.rng), dtype=np.float64)

    def fresh(self, n: int) -> range:
        """Reserve `n` replications not used before, to share among several points."""
        return self._replications(n)

    def evaluate(
        self, x: ArrayLike, n: int | range = 1, *, derivatives: Sequence[Derivative] = ()
    ) -> Sample:
        """Simulate at `x`, for one unit a replication. The model's `derivatives` come free."""
        point = self.domain.check(x)
        replications = self._replications(n)
        if derivatives:
            self._admit(derivatives)
        ledger = self._ledger
        ledger.charge(len(replications))
        ledger.simulating = True
        try:
            return self._simulator.sample(point, replications, derivatives)
        finally:
            ledger.simulating = False

    def gradient(
        self, x: ArrayLike, n: int | range = 1, oracle: GradientOracle | str = "auto"
    ) -> Gradient:
        """`n` gradient samples at `x`, for at most `n * gradient_cost(oracle)`."""
        use = self._use(oracle)
        point = self.domain.check(x)
        replications = self._replications(n)
        self._ledger.note_idle_call()
        self._ledger.require(len(replications) * use.cost)
        use.iterations += 1
        result = use.oracle.estimate(self, Query(point, replications, use.iterations, use.memory))
        if not isinstance(result, Gradient) or result.samples.shape[1:] != point.shape:
            raise PluginError(
                f"{use.oracle.label} must return a Gradient with samples of shape (n, {len(point)})"
            )
        return result

    def gradient_cost(self, oracle: GradientOracle | str = "auto") -> int:
        """The most that one of the oracle's samples spends."""
        return self._use(oracle).cost

    def _use(self, oracle: GradientOracle | str) -> "_OracleUse":
        use = self._oracles.get(oracle)
        if use is None:
            found = get_oracle(oracle)
            if reason := found.declines(self.traits):
                raise InputError(reason)
            use = self._oracles[oracle] = _OracleUse(found, found.cost(self.traits))
        return use

    def _admit(self, derivatives: Sequence[str]) -> None:
        provides = self.traits.provides
        for kind in [derivatives] if isinstance(derivatives, str) else derivatives:
            if kind not in provides and not (kind == "direct" and "score" in provides):
                raise InputError(f"the model has no {kind!r} derivative; see trial.traits.provides")
        if isinstance(derivatives, str):
            raise InputError(f"derivatives is a list: write [{derivatives!r}]")
        self._ledger.used_derivatives = True

    def _replications(self, n: int | range) -> range:
        if not isinstance(n, range):
            try:
                count = operator.index(n)
            except TypeError:
                raise InputError(f"n must be a whole number or a range, not {n!r}") from None
            if count < 1:
                raise InputError(f"n must be at least 1, not {count}")
            n = range(self._unused, self._unused + count)
        if n.step != 1 or not 0 <= n.start < n.stop <= _LAST_REPLICATION:
            raise InputError(f"replications are consecutive numbers from 0 to 2**62, not {n}")
        if n.stop > self._unused:
            self._unused = n.stop
        return n


class _OracleUse:
    def __init__(self, oracle: GradientOracle, cost: int) -> None:
        self.oracle, self.cost = oracle, cost
        self.iterations = 0
        self.memory: dict[str, Any] = {}


def ledger_of(trial: Trial) -> Ledger:
    """The trial's accounts, for the engine that runs it."""
    return trial._ledger
