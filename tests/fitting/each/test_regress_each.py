"""`regress_each`, against SciPy's `curve_fit` and against the general search of `regress`."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import curve_fit

import ratderiv as rd
from benchmarks.suite.stacks import lorentzian, lorentzians
from ratderiv._fitting.regression import driver

X, Y = lorentzians(12)


def sum_of_squares(r, x, y, sigma=1):
    return (np.abs((r(x) - y) / sigma) ** 2).sum()


@pytest.mark.parametrize("sigma", [None, 1 + X**2])
def test_poles_and_their_errors_are_those_of_curve_fit(sigma):
    # A slope under the peak's denominator makes five unknowns, as degree 2 has.
    def model(x, height, centre, width, offset, tilt):
        return lorentzian(x, height + tilt * x, centre, width, offset)

    stack = rd.regress_each(X, Y, degree=2, sigma=sigma)
    for y, pole, error in zip(Y, stack.poles()[:, 1], stack.pole_errors()[:, 1], strict=True):
        best, covariance = curve_fit(model, X, y, [1, X[y.argmax()], 0.1, 0.2, 0], sigma)
        assert abs(pole - (best[1] + 1j * abs(best[2]))) < 1e-2 * error
        assert error == pytest.approx(np.sqrt(covariance[1, 1] + covariance[2, 2]), rel=0.02)


@settings(max_examples=25)
@given(
    st.integers(0, 2**32),
    st.sampled_from([(2, 2), (0, 2), (1, 2), (3, 2), (4, 4), (1, 0)]),
    st.sampled_from([(1, 0), (1e9, 1e11), (1e-7j, 0)]),
)
def test_compiled_solver_agrees_with_the_general_search(seed, degree, units):
    rng, (m, n), u = np.random.default_rng(seed), degree, np.linspace(-1, 1, 120)
    poles = np.array([-0.5, 0.4]) + rng.uniform(-0.1, 0.1) + 1j * rng.uniform(0.05, 0.2, 2)
    q = np.abs(u[:, None] - poles[: n // 2]).prod(axis=1) ** 2
    y = np.polyval([0.3, 0.2, -0.1, 0.5, 1][-m - 1 :], u) / q
    x, noise = units[0] * u + units[1], rng.normal(size=(2, u.size))
    y = y + 0.003 * np.abs(y).max() * (noise[0] if np.isrealobj(x) else [1, 1j] @ noise)
    ours = rd.regress_each(x, y[None], degree=degree)[0]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(driver, "is_suited", lambda *_: False)
        general = rd.regress(x, y, degree=degree)
    assert sum_of_squares(ours, x, y) < 1.001 * sum_of_squares(general, x, y)
    assert_allclose(ours.standard_error(x, 1), general.standard_error(x, 1), rtol=0.1)
    assert ours.info.noise == pytest.approx(general.info.noise, rel=1e-3)
    assert (ours.roots().size, ours.poles().size) == degree


def test_single_fit_has_the_bits_of_the_member():
    r, member = rd.regress(X, Y[3], degree=2), rd.regress_each(X, Y, degree=2, workers=2)[3]
    assert_array_equal(member.weights, r.weights)
    assert_allclose(member.values, r.values, rtol=1e-13)
    assert member.info.domain == r.info.domain == rd.Interval(-1, 1)


def test_exact_constant_zero_and_missing_series():
    gaps = np.where(np.arange(100) % 3, lorentzian(X, 1, 0, 0.1, 0), np.nan)
    stack = rd.regress_each(X, [gaps, 0 * X + 2, 0 * X, np.nan * X], degree=2)
    assert_allclose(stack(0.1), [0.5, 2, 0, np.nan], atol=1e-12)
    assert not np.isfinite(stack.pole_errors()[1:3]).any()  # A constant has no true pole.
    assert_allclose(stack.poles()[0], [-0.1j, 0.1j], atol=1e-12)
    assert np.isnan([stack.standard_error(0.1)[3], *stack.pole_errors()[3]]).all()


@pytest.mark.parametrize("bad", [[40], [3, 20, 31, 47, 58, 66, 80, 93]])
def test_outliers_are_left_out_of_their_own_series(bad):
    y = Y[:3].copy()
    y[1, bad] += 5
    y[1, 0] = np.nan
    with pytest.warns(RuntimeWarning, match="1 of 3 series had outliers: 1"):
        stack = rd.regress_each(X, y, degree=2)
    assert [r.info.outliers.tolist() for r in stack] == [[], bad, []]


def test_series_with_too_few_samples_gives_nan_and_warns():
    y = np.array([Y[0], np.where(np.arange(100) < 3, Y[1], np.nan)])
    with pytest.warns(rd.ConvergenceWarning, match="1 of 2 .* only 3 finite samples"):
        assert np.isnan(rd.regress_each(X, y, degree=2)(0.0)).tolist() == [False, True]


def test_complex_series_without_imaginary_parts_are_fitted_as_real(tmp_path):
    stack = rd.regress_each(X, [Y[0] + 0j, Y[0] * 1j], degree=2)
    assert_array_equal(stack[0].values, rd.regress_each(X, Y[:1], degree=2)[0].values + 0j)
    rd.regress(X, Y[0] + 0j).save(tmp_path / "r.npz")
    assert rd.load(tmp_path / "r.npz").dtype == complex


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"degree": 50}, "more unknowns than samples"),
        ({"degree": (4, 2)}, r"m <= n \+ 1"),
        ({"degree": 2, "sigma": np.ones(12)}, r"sigma must have .* \(12,\) and \(12, 100\)"),
        ({"degree": 2, "sigma": X**2 * (X < 0.5)}, "in series 0, .* zero at sample 75"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        rd.regress_each(X, Y, **options)


def test_members_do_not_depend_on_the_others_in_their_chunk():
    x = np.vstack([np.broadcast_to(X + 0j, (11, 100)), 1j * X])
    x[0, 5] = np.nan
    together, alone = (
        rd.regress_each(x, Y, degree=2)[:11],
        rd.regress_each(x[:11], Y[:11], degree=2),
    )
    assert_array_equal(together.weights, alone.weights)
