import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import benchlib as bl

SIMPLEX = bl.Domain([0] * 4, 1, equalities=([[1] * 4], [1]))
ORDERED = bl.Domain([0] * 3, np.inf, integer=True, inequalities=([[-1, 1, 0], [0, -1, 1]], [0, 0]))


@pytest.mark.parametrize(
    ("domain", "x", "cause"),
    [
        (bl.Domain(0, 1), [1, 2], "expected 1 variables, got 2"),
        (bl.Domain(0, 1), [1.5], r"x1 = 1.5 is not within \[0, 1\]"),
        (bl.Domain(0, 1), [np.nan], "NaN"),
        (bl.Domain(0, np.inf), [np.inf], "inf"),
        (bl.Domain(0, 1), "one", "list of numbers"),
        (ORDERED, [3, 1.4, 0], "must be an integer, such as 1"),
        (ORDERED, [1, 2, 0], "<= 0 fails by 1"),
        (SIMPLEX, [0.2] * 4, "= 1 fails by 0.2"),
    ],
)
def test_a_bad_point_is_refused_with_the_cause(domain, x, cause):
    with pytest.raises(bl.InputError, match=cause):
        domain.check(x)


@given(st.lists(st.floats(-1e6, 1e6), min_size=4, max_size=4))
def test_projection_onto_a_simplex_is_the_nearest_point(x):
    nearest = SIMPLEX.project(x)
    assert SIMPLEX.contains(nearest)
    # No vertex lies at an acute angle to the way back.
    assert ((np.eye(4) - nearest) @ (x - nearest) <= 1e-6 * (1 + np.abs(x).max())).all()


@given(st.lists(st.floats(-100, 100), min_size=3, max_size=3))
def test_projection_gives_ordered_integers(x):
    assert ORDERED.contains(ORDERED.project(x))


def test_empty_domains_are_refused():
    with pytest.raises(bl.InputError, match="no point lies"):
        bl.Domain(0.2, 0.8, integer=True)
    with pytest.raises(bl.InputError, match="no point meets"):
        bl.Domain([0, 0], 1, equalities=([1, 1], 3)).project([0, 0])


def test_scale_is_the_width_or_else_the_start():
    domain = bl.Domain([0, 0, 0], [4, np.inf, np.inf])
    assert domain.scale_from(np.array([1.0, 600, 0])).tolist() == [4, 600, 1]
