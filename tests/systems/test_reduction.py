"""State spaces of minimal order, and arithmetic on real systems."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ratderiv as rd

S = 1j * np.geomspace(0.05, 50, 150)


def response(matrices, s):
    a, b, c, d = matrices
    return c @ np.linalg.solve(s[:, None, None] * np.eye(len(a)) - a, b) + d


def system(seed, states, outputs, inputs, shift=-4):
    rng = np.random.default_rng(seed)
    shapes = (states, states), (states, inputs), (outputs, states), (outputs, inputs)
    a, b, c, d = (rng.normal(size=shape) for shape in shapes)
    return a + shift * np.eye(states), b, c, d


@pytest.mark.parametrize(
    ("x", "shift", "options"),
    [
        (S, -4, {"real": True, "poles": "stable"}),
        (S, 0, {"real": True}),
        (np.linspace(5, 9, 150), 0, {"degree": 6}),
    ],
)
def test_system_of_six_states_and_four_ports_gets_six(x, shift, options):
    y = response(system(0, 6, 4, 4, shift), x)
    r = rd.regress(x, y, **options)
    matrices = r.state_space(rtol=1e-8)
    assert (len(matrices[0]), matrices[0].dtype) == (6, float)
    assert len(r.state_space()[0]) == 4 * r.degree[1]
    assert np.abs(response(matrices, x) - y).max() < 1e-8 * np.abs(y).max()


@settings(max_examples=15)
@given(st.integers(0, 999), st.integers(1, 3), st.integers(1, 3), st.floats(-11, 0), st.booleans())
def test_reduced_system_is_stable_and_within_its_tolerance(seed, outputs, inputs, level, is_real):
    rng = np.random.default_rng(seed)
    poles = 10 ** rng.uniform(-1, 1.5, 5) * (1j - 10 ** rng.uniform(-2, 1, 5))
    residues = rng.normal(size=(5, outputs, inputs)) * 10.0 ** -np.arange(0, 10, 2)[:, None, None]
    if is_real:
        poles, residues = np.r_[poles, poles.conj()], np.r_[residues, residues]
    r = rd.Barycentric.from_poles(poles, residues)
    s = np.r_[S, -S, 1j * poles.imag]
    matrices = r.state_space(10**level)
    assert (np.linalg.eigvals(matrices[0]).real < 0).all()
    largest = np.abs(r(np.append(s, r.nodes))).max()
    assert np.abs(response(matrices, s) - r(s)).max() <= 10**level * largest


def test_weak_mode_is_dropped_only_if_the_tolerance_allows():
    r = rd.Barycentric.from_poles([-1, -30], [1, 3e-5])
    assert [len(r.state_space(rtol)[0]) for rtol in (0, 1e-9, 1e-4, 100)] == [2, 2, 1, 0]
    with pytest.raises(ValueError, match="rtol must not be negative"):
        r.state_space(-1)


@pytest.mark.parametrize("k", np.linspace(0.1, 2, 7))
def test_closed_loop_is_real_and_has_only_its_own_poles(k):
    s = 2j * np.pi * np.geomspace(0.01, 100, 200)
    plant = rd.regress(s, 40 / ((s + 1) * (s**2 + 1.2 * s + 36)), real=True, poles="stable")
    control = rd.regress(s, k * (0.3 * s + 0.6) / (s + 0.05), real=True, poles="stable")
    loop = plant * control / (1 + plant * control)
    roots = np.roots(np.polyadd(np.poly([-1, -0.05, *np.roots([1, 1.2, 36])]), [12 * k, 24 * k]))
    assert loop.degree == (4, 4)
    assert np.abs(loop.poles()[:, None] - roots).min(axis=0).max() < 1e-8
    assert loop(1 - 2j) == pytest.approx(np.conj(loop(1 + 2j)), rel=1e-13)
    assert np.isrealobj(loop.state_space()[0])


def test_fit_times_a_function_from_poles():
    plant = rd.regress(S, 1 / (S + 1), real=True, poles="stable")
    product = plant * rd.Barycentric.from_poles([-3], [2])
    assert product.poles() == pytest.approx([-3, -1])
