"""Real functions, and constraints on the poles."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

import ratderiv as rd

from ..cases import SYSTEM_POLES, S, X, noisy, rms, runge, system

CIRCLE = np.exp(1j * np.linspace(0, np.pi, 150))


@pytest.mark.parametrize("s", [S, -S, np.append(S, -S), 1j * np.linspace(0, 20, 400)])
def test_real_stable_fit_finds_the_system_and_its_mirror_image(s):
    r = rd.regress(s, noisy(system(s), 1e-3), real=True, poles="stable")
    assert_allclose(r.poles(), SYSTEM_POLES, rtol=0.03)
    assert_allclose(r(0.3 - 2j), np.conj(r(0.3 + 2j)), rtol=1e-13)
    assert all(np.isrealobj(matrix) for matrix in r.state_space())


def test_fit_is_optimal_under_the_constraint_and_not_merely_reflected():
    def residuals(unknowns):
        constant, residue, pole = unknowns
        misfit = constant + residue / (S - pole) - y
        return np.append(misfit.real, misfit.imag)

    y = 1 / (S + 1) + 0.1 / (S - 0.5)
    best = least_squares(residuals, [0, 1, -1], bounds=(-np.inf, [np.inf, np.inf, 0]))
    r = rd.regress(S, y, degree=1, real=True, poles="stable")
    assert np.sum(np.abs(r(S) - y) ** 2) == pytest.approx(2 * best.cost, rel=1e-3)


@settings(max_examples=10)
@given(st.integers(0, 99), st.integers(1, 6), st.booleans(), st.sampled_from(["stable", "disk"]))
def test_constraint_holds_whatever_the_data(seed, degree, real, region):
    x, poles = (S if region == "stable" else CIRCLE)[::2], noisy(np.zeros(3, complex), 1, seed)
    y = noisy((1 / (x[:, None] - poles)).sum(axis=1), 1e-3)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        found = rd.regress(x, y, degree=degree, real=real, poles=region).poles()
    assert ((found.real < 0) if region == "stable" else (np.abs(found) < 1)).all()


def test_digital_filter_is_found_inside_the_disk():
    poles = np.sort_complex(np.append(np.roots([1, -1.6, 0.93]), 0.5))
    y = (CIRCLE**2 + 0.3) / np.polyval(np.poly(poles), CIRCLE)
    assert_allclose(
        rd.regress(CIRCLE, noisy(y, 0.01), real=True, poles="disk").poles(), poles, 0.01
    )


@pytest.mark.parametrize("real", [False, True])
def test_green_function_gets_real_poles_and_positive_residues(real):
    z = (2 * np.arange(-200, 200) + 1) * np.pi * 1j / 10
    y = 2 / (z + np.sqrt(z - 1) * np.sqrt(z + 1))
    r = rd.regress(z, y, poles="real", rtol=1e-6, real=real)
    assert np.abs(r(z) - y).max() <= 1e-6 * np.abs(y).max()
    assert np.abs(r.poles().imag).max() < 1e-12
    assert np.abs(np.angle(r.residues())).max() < 1e-5


def test_prescribed_poles_give_the_linear_least_squares_solution():
    y, poles = noisy(system(S), 1e-2), np.array([-1 + 1j, -3, -0.2j - 0.1])
    basis = np.column_stack([np.ones(S.size), 1 / (S[:, None] - poles)])
    r = rd.regress(S, y, poles=poles)
    assert_allclose(r(S), basis @ np.linalg.lstsq(basis, y)[0], rtol=1e-9)
    assert_allclose(r.poles(), np.sort_complex(poles), rtol=1e-10)


def test_prescribed_poles_may_be_double_and_keep_real_data_real():
    r = rd.regress(X, noisy(runge(X) ** 2, 0.01), poles=[0.2j, -0.2j] * 2)
    assert r.dtype == np.float64
    assert rms(r(X) - runge(X) ** 2) < 3e-3


def test_constraint_that_keeps_the_fit_from_the_data_is_reported():
    with pytest.warns(rd.ConvergenceWarning, match="suits poles"):
        assert not rd.regress(X, noisy(runge(X), 0.01), poles="real").info.converged


def test_real_poles_stay_real_if_the_data_would_have_them_meet():
    s = 1j * np.geomspace(0.01, 100, 26)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        poles = rd.regress(s, noisy(1 / (s**2 + 0.2 * s + 1), 1e-3), poles="real").poles()
    assert (np.abs(poles.imag) <= 1e-6 * np.abs(poles)).all()


def test_samples_too_sparse_for_any_pole_in_the_region_give_a_constant():
    x, y = [-1, 0, 1], [[1, 2], [2, 4], [3, 3]]
    assert rd.regress(x, y, poles="disk")(0.5) == pytest.approx([2, 3])


def test_one_complex_sample_determines_a_real_pole():
    r = rd.regress([0.3 + 1j], [2 / (1.3 + 1j)], degree=(0, 1), real=True)
    assert r.poles() == pytest.approx([-1], rel=1e-3)


BAND = 2j * np.pi * np.linspace(1, 10, 200)


def test_gain_that_the_samples_do_not_ask_for_is_not_left_outside_the_band():
    y = np.exp(-0.1 * BAND) * 900 / (BAND**2 + 6 * BAND + 900)
    y = y + 3e-3 * np.random.default_rng(2).normal(size=(200, 2)) @ [1, 1j]
    assert abs(rd.regress(BAND, y, real=True, poles="stable")(np.inf)) < 2 * np.abs(y).max()


@pytest.mark.parametrize("poles", [[-3000] * 2, [-200 + 250j, -200 - 250j] * 2])
def test_gain_that_the_samples_show_is_kept(poles):
    r = rd.regress(
        BAND, np.prod(BAND[:, None] / (BAND[:, None] - poles), 1), real=True, poles="stable"
    )
    assert (r.degree[1], r(np.inf)) == (len(poles), pytest.approx(1))


@pytest.mark.parametrize("degree", [None, 14])
def test_data_that_is_not_quite_causal_still_gives_a_sound_state_space(degree):
    y = np.exp(0.02 * BAND) / (BAND / 20 + 1)
    r = rd.regress(BAND, y, real=True, poles="stable", degree=degree)
    assert np.abs(r(1j * np.geomspace(1e-3, 1e7, 5000))).max() < 40
    a, b, c, d = r.state_space()
    assert np.linalg.eigvals(a).real.max() < 0
    assert len(a) == r.degree[1] == (degree or len(a))
    response = (c @ np.linalg.solve(BAND[:, None, None] * np.eye(len(a)) - a, b) + d).ravel()
    assert np.abs(response - r(BAND)).max() < 1e-9
    assert np.abs(response - y).max() < 1e-3


def test_phase_of_the_wrong_sign_is_named_without_a_long_search(caplog):
    with caplog.at_level("INFO", "ratderiv"), pytest.warns(rd.ConvergenceWarning, match="conj"):
        rd.regress(BAND, np.exp(0.5 * BAND) / (1 - BAND / 20), real=True, poles="stable")
    assert max(record.args[0] for record in caplog.records) < 60
