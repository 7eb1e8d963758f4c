"""`from_poles` on multiple poles that rounding has split, and on close poles that are distinct."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

import ratderiv as rd

from_poles = rd.Barycentric.from_poles


def test_scipys_split_triple_pole_warns():
    residues, poles, direct = signal.residue([1e6], np.poly([-100] * 3))
    with pytest.warns(UserWarning, match="repeated.*rising powers"):
        from_poles(poles, residues, direct)


@given(
    st.integers(2, 5),
    st.floats(-3, 9),
    st.sampled_from([[-1], [2], [-0.3 + 1j, -0.3 - 1j], [1j, -1j]]),
    st.sampled_from([[], [-3], [0, -0.1], [-5 + 2j, -5 - 2j]]),
)
def test_multiple_pole_warns_at_any_scale(multiplicity, digits, repeated, others):
    scale = 10**digits
    bottom = np.poly(scale * np.array(repeated * multiplicity + others))
    residues, poles, direct = signal.residue([1, 7 * scale], bottom, tol=1e-12 * scale)
    is_split_off_the_axis = poles[np.abs(poles / scale - repeated[0]) < 0.01].imag.all()
    # A real double pole that splits so cannot be told from a narrow line.
    assume(not (multiplicity == 2 and len(repeated) == 1 and is_split_off_the_axis))
    with pytest.warns(UserWarning, match="repeated"):
        from_poles(poles, residues, direct[:0])


def test_narrow_line_is_silent():
    r = from_poles([1 + 1e-8j, 1 - 1e-8j], [-1e-8j, 1e-8j])
    assert r(1 + 1e-8) == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e9])
@pytest.mark.parametrize(
    "poles",
    [[-1, -1 - 1e-5], [-1, -1.0001, -1.0002], [-1 + 1e-4j, -1 - 1e-4j, -3], -np.arange(1.0, 13)],
)
def test_close_poles_that_rounding_does_not_explain_are_silent(poles, scale):
    poles = scale * np.array(poles)
    residues = 1 / (poles[:, None] - poles + np.eye(poles.size)).prod(axis=1)
    s = scale * np.array([0.5j, 1j])
    assert_allclose(from_poles(poles, residues)(s), 1 / (s[:, None] - poles).prod(axis=1), 1e-4)


def test_cluster_whose_residues_do_not_cancel_is_silent():
    poles = -100 + 6e-4 * np.exp(2j * np.pi * np.arange(3) / 3)
    assert_allclose(from_poles(poles, [1, 2, 3])(1j), (1 / (1j - poles)) @ [1, 2, 3], 1e-10)
