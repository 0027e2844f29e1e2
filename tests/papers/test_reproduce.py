import json

import numpy as np
import pytest

import benchlib as bl
from benchlib.papers import claims, steady_state

# Differences that docs/papers.md explains.
STANDING = ("half-width at (0, 20)", "without noise")


def test_the_quick_reproduction_covers_the_papers_and_explains_each_difference(cli, tmp_path):
    rows = json.loads(cli("reproduce", "--quick", "--json").stdout)
    assert len({row["paper"] for row in rows}) == 5
    table_1 = {
        row["claim"].rpartition(", cost")[0] for row in rows if row["paper"] == "steady-state"
    }
    assert len(table_1) == 29
    for row in rows:
        assert np.isfinite([row["published"], row["measured"], row["stderr"]]).all()
        if row["verdict"] != "agrees":
            assert any(text in row["claim"] for text in STANDING), row
            assert row["note"]
    assert len(list(tmp_path.glob("results/papers/*.png"))) == 11


def test_an_unknown_paper_suggests_the_right_one():
    with pytest.raises(bl.InputError, match="'steady-state'"):
        bl.reproduce("steadystate")


def test_the_rule_allows_for_both_errors_and_for_rounding():
    assert claims.equal("", 10, (11.4, 0.3), 0.4).agrees
    assert not claims.equal("", 10, (11.6, 0.3), 0.4).agrees
    assert claims.equal("", "0.33", 0.334).agrees
    assert not claims.equal("", "0.330", 0.334).agrees
    assert [claims.sign("", "below", (m, 1)).agrees for m in (-4, -2, 4)] == [True, False, False]


@pytest.mark.parametrize("bias", [0, 2])
def test_table_1s_rule_keeps_its_level_and_catches_a_wrong_spread(bias):
    rng, verdicts, wrong = np.random.default_rng(0), [], []
    for theirs, ours in zip(
        rng.normal(bias, size=(3000, 10)), rng.normal(bias, size=(3000, 20)), strict=True
    ):
        cell = steady_state.Cell("", "", "", theirs.std(ddof=1), np.sqrt(np.mean(theirs**2)), False)
        verdicts.append([claim.agrees for claim in steady_state._compare(cell, ours, 10**6)])
        wrong.append([claim.agrees for claim in steady_state._compare(cell, 3 * ours, 10**6)])
    least = 0.9973 - 4 * np.sqrt(0.0027 / 3000)
    assert (np.mean(verdicts, axis=0) >= least).all()
    assert (np.mean(wrong, axis=0) < least).all()
