"""State spaces, evaluated by plain linear algebra, and functions from partial fractions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

import ratderiv as rd

from ..calculus.cases import power_of_pole, with_poles
from ..helpers import METHODS, square, true_error

S = 1j * np.geomspace(1e-2, 1e3, 30)
from_poles = rd.Barycentric.from_poles


def checked_state_space(r, x, dtype=float, tolerance=1e-10):
    a, b, c, d = matrices = r.state_space()
    assert [(m.ndim, m.dtype) for m in matrices] == [(2, dtype)] * 4
    values = np.array([c @ np.linalg.solve(z * np.eye(len(a)) - a, b) + d for z in x])
    assert true_error(r, x, values.reshape(r(x).shape)) < tolerance
    return matrices


def random_system(seed, pairs, damping, shape=()):
    rng = np.random.default_rng(seed)
    angles = np.arccos(damping * rng.uniform(0.3, 1, pairs))
    poles = -(10 ** rng.uniform(-1, 3, pairs)) * np.exp(1j * angles)
    residues = (rng.normal(size=(*shape[::-1], pairs, 2)) @ [1, 1j] * poles.real).T
    real = rng.normal(size=(1, *shape))
    return np.r_[poles, poles.conj(), -2], np.concatenate([residues, residues.conj(), real])


@settings(max_examples=25)
@given(
    st.integers(0, 2**32),
    st.integers(0, 12),
    st.sampled_from([1e-4, 0.05, 1]),
    st.sampled_from([(), (3,), (1, 3), (2, 3), (3, 2)]),
    st.sampled_from([1e-9, 1, 1e11]),
)
def test_a_real_stable_system_survives_from_poles_and_state_space(
    seed, pairs, damping, shape, unit
):
    poles, residues = (unit * array for array in random_system(seed, pairs, damping, shape))
    r, s = from_poles(poles, residues, 0.5), unit * np.r_[S, -S]
    assert true_error(r, s, np.tensordot(1 / (s[:, None] - poles), residues, 1) + 0.5) < 1e-12
    assert_allclose(r.poles(), np.sort(poles), rtol=1e-12)
    a, _, _, d = checked_state_space(r, s)
    assert d.shape == (*shape, 1, 1)[:2]
    assert len(a) == poles.size * min(d.shape)
    assert np.linalg.eigvals(a).real.max() < 0


@pytest.mark.parametrize("damping", [0.01, 1])
def test_a_system_of_high_order(damping):
    a, _, _, _ = checked_state_space(from_poles(*random_system(0, 124, damping)), S[::4])
    assert np.linalg.eigvals(a).real.max() < 0


@pytest.mark.parametrize(
    "poles",
    [
        [-1, -1],
        [-1, -1 - 1e-7, -1 - 2e-7],
        [-0.1 + 3j, -0.1 - 3j] * 2,
        [-1 + 1e-9j, -1 - 1e-9j, -30],
        [-1, -1e6, -2e6],
    ],
)
def test_poles_where_partial_fractions_cancel(poles):
    count = len(poles) + 1
    nodes = 1j * np.linspace(-4, 4, count).round(3)
    a, _, _, _ = checked_state_space(with_poles(poles, nodes=nodes), S[:16])
    assert np.linalg.eigvals(a).real.max() < 0


@pytest.mark.parametrize("order", [2, 4, 6])
def test_an_exactly_multiple_pole(order):
    checked_state_space(power_of_pole(order), S)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("f", "domain", "dtype"),
    [
        (lambda x: 1 / (1.1 + np.sin(3 * x) ** 2), (-1, 1), float),
        (lambda x: 1 / (x - 2j) + 3, (-1, 1), complex),
        (lambda s: 1 / (s + 1) ** 2 / (s * s + s + 4), (-9j, 9j), float),
    ],
)
def test_fits_of_either_form(method, f, domain, dtype):
    r = rd.approximate(f, domain, method=method)
    if np.isfinite(r(np.inf)):
        checked_state_space(r, np.linspace(*domain, 20), dtype, 1e-9)
    else:
        assert r.degree[0] > r.degree[1]


@pytest.mark.parametrize("domain", [rd.Circle(), (-1.5j, 1.5j)])
@pytest.mark.parametrize("f", [np.exp, np.cos, lambda z: np.log(2 + z), lambda z: (1.2 + z) ** 0.5])
def test_a_symmetric_fit_whose_poles_are_not_conjugate_gives_a_real_model(f, domain):
    x = np.linspace(*domain, 20) if isinstance(domain, tuple) else np.exp(1j * np.arange(20))
    a, b, c, d = rd.approximate(f, domain).state_space()
    assert a.dtype == float
    values = [(c @ np.linalg.solve(z * np.eye(len(a)) - a, b) + d).item() for z in x]
    assert_allclose(values, f(x), rtol=1e-10)


def test_a_double_integrator():
    checked_state_space(rd.Barycentric([1, 2, 3], [1, 1 / 4, 1 / 9], [1, -8, 9]), S)


def test_scipy_simulates_the_step_response():
    t, y = signal.step(from_poles([-1, -2], [2, -2]).state_space(), T=np.linspace(0, 5, 20))
    assert_allclose(y, (1 - np.exp(-t)) ** 2, atol=1e-12)


def test_a_constant_has_no_states_and_a_strictly_proper_function_no_direct_term():
    a, b, c, d = from_poles([], [], 2).state_space()
    assert (a.shape, b.shape, c.shape) == ((0, 0), (0, 1), (1, 0))
    assert_allclose(d, [[2]])
    assert from_poles([-1, -2], [1, 3]).state_space()[3] == 0


def test_what_has_no_state_space_is_explained():
    for r in (square(), rd.Thiele([0, 1], [0, 2]), rd.approximate(np.square, method="thiele")):
        with pytest.raises(ValueError, match="improper"):
            r.state_space()
    with pytest.raises(ValueError, match="scalar, vector or matrix"):
        from_poles([-1], np.ones((1, 2, 2, 2))).state_space()
    with pytest.warns(RuntimeWarning, match=r"D = r\(inf\)"):
        with_poles([-1e3] * 3, numerator=lambda x: x**3).state_space()


@pytest.mark.parametrize(
    "poles",
    [
        [0, -1, -2],
        [2j, -2j],
        [1 + 2j, -3j],
        -np.arange(1, 30),
        -np.logspace(-8, 8, 50),
    ],
)
def test_from_poles_is_the_sum_of_its_fractions(poles):
    residues = np.abs(poles) + 0.0 + np.equal(poles, 0)
    r, s = from_poles(poles, residues), S + 0.01
    assert_allclose(r(s), 1 / (s[:, None] - poles) @ residues, rtol=1e-10)
    assert_allclose(r(s, 1), -1 / (s[:, None] - poles) ** 2 @ residues, rtol=1e-8)
    assert r.dtype == np.result_type(np.asarray(poles), float)


def test_from_poles_keeps_single_precision_and_explains_bad_shapes():
    assert from_poles(np.float32([-1]), np.float32([1]), 2).dtype == np.float32
    with pytest.raises(ValueError, match="one entry for each"):
        from_poles([-1, -2], [1, 2, 3])
    with pytest.raises(ValueError, match="constant must broadcast"):
        from_poles([-1], [[1, 2]], [1, 2, 3])
    with pytest.raises(ValueError, match="poles must be finite"):
        from_poles([np.inf], [1])


@pytest.mark.parametrize("constant", [0, 2])
@pytest.mark.parametrize("others", [[], [-1], [-3 + 40j, -3 - 40j, -1e4], [-2e-9, 1e-6 + 1e-5j]])
@pytest.mark.parametrize("small", [0, *10.0 ** np.arange(-19, 0, 2)])
def test_a_small_pole_does_not_swamp_the_rest(small, others, constant):
    poles = np.array([-small, *others])
    s = np.r_[1j * np.geomspace(1e-18, 10, 50), np.geomspace(1e-18, 10, 50)]
    terms = 1 / (s[:, None] - poles)
    r = from_poles(poles, np.ones(poles.size), constant)
    assert (abs(r(s) - constant - terms.sum(1)) < 1e-12 * (constant + abs(terms).sum(1))).all()
    assert (abs(r(s, 1) + (terms**2).sum(1)) < 1e-11 * abs(terms**2).sum(1)).all()
    assert_allclose(r.poles(), np.sort(poles + 0j), rtol=1e-12, atol=1e-30)


def test_from_poles_takes_scipys_residues_or_warns_where_their_meaning_differs():
    def through_residues(top, bottom):
        residues, poles, direct = signal.residue(top, bottom)
        return from_poles(poles, residues, direct)

    assert_allclose(through_residues([1], [1, 3, 2])(0), 0.5, strict=True)
    with pytest.warns(UserWarning, match="repeated.*rising powers"):
        assert_allclose(through_residues([1], [1, 2, 1])(1), 0.5)
    r, s = from_poles([-1, -1, -3], [[1], [2], [4]]), S[:, None]  # No array of SciPy's is 2-D.
    assert_allclose(r(S), 3 / (s + 1) + 4 / (s + 3), rtol=1e-10)
    with pytest.warns(UserWarning, match="polynomial"):
        assert_allclose(through_residues([1, 0, 0], [1, 1])(0), [2, 0], atol=1e-15)
