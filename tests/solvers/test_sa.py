import numpy as np
import pytest

import benchlib as bl

from support import Bowl


class Slope(Bowl):
    """A gradient of (3, 4) everywhere."""

    start = [5, 5]

    def pathwise(self, x, z):
        return np.tile([3.0, 4.0], (len(z), 1))


def moved(options, budget):
    return 5 - bl.solve(Slope(), f"sa:oracle=ipa,{options}", budget=budget).x


def test_the_gain_sequence_is_the_textbook_one():
    gains = 0.1 / (np.arange(1, 6) + 2) ** 0.7
    expected = gains.sum() * np.array([3, 4])
    assert moved("gain=0.1,offset=2,decay=0.7,batch=3", 15) == pytest.approx(expected)


def test_normalised_steps_have_the_gains_length():
    assert moved("gain=0.5,decay=0,normalize=true,batch=1", 4) == pytest.approx([1.2, 1.6])


def test_plain_averaging_recommends_the_mean_iterate():
    options = "gain=0.1,decay=0,batch=1,average=true,recency=0"
    assert moved(options, 5) == pytest.approx([0.9, 1.2])


def test_iterates_are_projected():
    assert moved("gain=100,batch=1", 1) == pytest.approx([10, 10])


def test_a_small_step_stops_the_search():
    assert bl.solve(Slope(), "sa:gain=1,batch=1,tolerance=0.9").spent == 6


def test_common_numbers_converge_on_one_sample_paths_minimum():
    x = bl.solve(Bowl(), "sa:gain=0.25,decay=0,batch=1,common=true").x
    assert bl.Trial(Bowl()).evaluate(x, range(1)).mean == pytest.approx(0, abs=1e-12)


def test_ipa_is_used_as_told_and_leads_the_bus_to_its_worst_point():
    assert bl.solve("bus-schedule", "sa:oracle=ipa").x[0] < 0.01
    assert bl.solve("bus-schedule", "sa:oracle=fd").x[0] == pytest.approx(0.5, abs=0.05)
