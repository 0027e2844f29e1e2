"""The classic problems against simoptlib 1.2.4, whose measured means are in the CSV file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import benchlib as bl

from support import agrees, unlimited

MEASURED = pd.read_csv(Path(__file__).with_name("simoptlib_1_2_4.csv"))
QUIRKY = ("activity-network-constrained", "revenue-management", "dynamic-newsvendor")


def as_the_peer(name):
    return bl.get_problem(name, **({"compat": True} if name in QUIRKY else {}))


def matches(problem, rows):
    x = [float(value) for value in rows.x.iloc[0].split()]
    found = bl.evaluate(problem, x, 20_000)
    ours = {"objective": found} | {
        f"constraint{k}": each for k, each in enumerate(found.constraints)
    }
    assert set(rows.output) == set(ours)
    return all(
        abs(ours[row.output].mean - row.mean)
        <= 4 * np.hypot(ours[row.output].stderr, row.stderr) + 1e-9
        for row in rows.itertuples()
    )


@pytest.mark.parametrize(("name", "x"), MEASURED.groupby(["problem", "x"]).groups)
def test_means_agree_with_the_peers(name, x):
    assert matches(as_the_peer(name), MEASURED[(MEASURED.problem == name) & (MEASURED.x == x)])


@pytest.mark.parametrize("name", QUIRKY)
def test_the_intended_models_are_told_from_the_peers(name):
    rows = MEASURED[MEASURED.problem == name]
    assert not matches(bl.get_problem(name), rows[rows.x == rows.x.iloc[0]])


def test_the_intended_models_have_their_documented_values():
    network = bl.evaluate("activity-network-constrained", n=100_000).constraints[0]
    assert network.mean == pytest.approx(31.9, abs=0.05 + 4 * network.stderr)
    revenue = bl.evaluate("revenue-management", n=10**6)
    # The figure is itself from a simulation with a standard error of about 19.
    assert revenue.mean == pytest.approx(5020, abs=4 * np.hypot(revenue.stderr, 19))


def test_a_fluid_customer_buys_a_fraction_or_nothing():
    # One product as appealing as buying nothing: it sells what there is half the time.
    trial = unlimited("dynamic-newsvendor:products=1,customers=1")
    values = trial.evaluate([0.4], 20_000).values
    assert set(values.round(9)) == {2.0, -1.6}
    assert agrees(values, 2 - 9 * 0.4 / 2)
    assert bl.evaluate("dynamic-newsvendor").stderr > 0


@pytest.mark.parametrize(
    ("name", "x", "value"),
    [("burr-newsvendor", [0.187790], 0.463943), ("gamma-likelihood", [2, 5], -4.628714)],
)
def test_closed_form_optima(name, x, value):
    reference = bl.get_problem(name).reference
    assert [*reference.x, reference.value] == pytest.approx([*x, value], abs=1e-6)


@pytest.mark.parametrize(
    ("problem", "best_known"),
    [
        ("mm1-service-rate", [2.83]),
        (
            "activity-network",
            [1.03, 1.93, 1.74, 1.14, 2.07, 1.55, 1.32, 1.51, 1.58, 1.56, 1.22, 1.51, 1.28],
        ),
        ("ss-inventory", [610, 115]),
        ("iron-ore", [98.5, 98.4, 100.1]),
        ("dual-sourcing", [49, 115]),
        ("revenue-management:compat=true", [70, 17, 0]),
        ("message-network", [0, 0.3, 0.198, 0.14, 0.103, 0.079, 0.062, 0.049, 0.039, 0.03]),
    ],
)
def test_frozen_references_are_as_good_as_the_best_known_points(problem, best_known):
    trial, reference = unlimited(problem), bl.get_problem(problem).reference
    ours, theirs, start = (
        trial.evaluate(x, range(10_000)).values for x in (reference.x, best_known, trial.start)
    )
    assert (ours - theirs).mean() <= 0 or agrees(ours - theirs, 0)
    assert not agrees(start - theirs, 0)


@pytest.mark.parametrize(
    ("problem", "value"),
    [
        ("facility-sizing", 577.08),
        ("contamination", 2.89),
        ("activity-network-constrained", 18.54),
        ("activity-network-constrained:compat=true", 18.31),
    ],
)
def test_constrained_references_are_optimal_and_on_the_boundary(problem, value):
    reference = bl.get_problem(problem).reference
    assert reference.value == pytest.approx(value, rel=0.002)
    constraints = unlimited(problem).evaluate(reference.x, 100_000).constraints
    assert agrees(constraints[:, constraints.mean(axis=0).argmax()], 0)


@pytest.mark.parametrize("tasks", [4, 5, 37, 200])
def test_every_task_of_a_generated_network_can_delay_the_project(tasks):
    trial = unlimited(f"generated-activity-network:tasks={tasks}")
    assert trial.domain.dimension == tasks
    assert all(trial.evaluate(1 + 1e9 * move, 5).mean > 1e6 for move in np.eye(tasks))
