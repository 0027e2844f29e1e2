"""Measure the bias audit's false alarms and its power, and write them into docs/bias.md."""

from collections import Counter

from pages import DOCS, publish, table

import benchlib as bl

TRIALS = 1000


class Stretched(bl.GradientOracle):
    """The pathwise derivative, too long by a known share."""

    excess: float

    def estimate(self, trial: bl.Trial, query: bl.Query) -> bl.Gradient:
        return bl.Gradient((1 + self.excess) * trial.gradient(query.x, query.replications).samples)


UNBIASED = [
    ("newsvendor", "ipa", [11.446], 2000, "a stationary point"),
    ("newsvendor", "ipa", [49], 2000, "a rare event"),
    ("exponential-mean", "lr", [1], 100, "skewed"),
    ("exponential-mean", "lr", [1], 2000, "skewed"),
    ("exponential-mean", "lr", [1], 100_000, "skewed"),
    ("normal-quadratic", "lr", [-2], 500, "skewed"),
    ("noisy-quadratic:dimension=20", "ipa", [1] * 20, 20_000, "20 components"),
    ("resource-newsvendor:case=3", "ipa", [7, 20], 2000, "reference by differences"),
    ("mm1-steady", "ipa", [0.7], 20_000, "steady state"),
]
BIASED = [
    *(("bus-schedule", "ipa", [0.9], n, "12.5%") for n in (200, 2000)),
    ("tail-probability", "ipa", [0], 200, "100%"),
    *(("uniform-support", "lr", [1.1], n, "3.4%") for n in (2000, 50_000)),
    *(("newsvendor", Stretched(excess=0.05), [5], n, "5%") for n in (2000, 10_000, 50_000)),
]


def verdicts(cases: list[tuple], trials: int) -> list[tuple]:
    rows = []
    for problem, oracle, x, n, about in cases:
        found = bl.get_problem(problem)
        counts = Counter(
            bl.metrics.bias(found, oracle, x, n, seed=s).verdict for s in range(trials)
        )
        name = oracle if isinstance(oracle, str) else "stretched ipa"
        point = ", ".join(map(str, x[:2])) + (", ..." if len(x) > 2 else "")
        shares = [f"{counts[v] / trials:.1%}" for v in ("biased", "inconclusive", "unbiased")]
        rows.append((f"{name} on `{problem}` at {point}", about, f"{n:,}", f"{trials:,}", *shares))
    return rows


def main() -> None:
    columns = ("n", "trials", "`biased`", "`inconclusive`", "`unbiased`")
    publish(
        "bias.md", "false", table(("unbiased estimator", "", *columns), verdicts(UNBIASED, TRIALS))
    )
    rows = verdicts(BIASED, TRIALS) + verdicts([("ambulance", "ipa", [5, 5], 200_000, "5.5%")], 10)
    publish("bias.md", "power", table(("biased estimator", "bias", *columns), rows))
    audits = bl.metrics.bias_map("ambulance", "ipa", 30_000)
    bl.plots.bias_map(audits, "ambulance").savefig(DOCS / "figures" / "bias-map.png", dpi=100)


if __name__ == "__main__":
    main()
