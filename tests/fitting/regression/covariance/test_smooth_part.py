"""Signals that are not rational: drifts, tones and their mixtures with poles."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import gmean

import ratderiv as rd
from benchmarks.suite import slope_cases
from benchmarks.suite.slopes import against_the_peers

from ..cases import FINE, X, noisy, rms

SOME_CASES = [
    ("tone", "usual"),
    ("seasons", "correlated"),
    ("chirp", "heavy tails"),
    ("growth", "stairs"),
    ("drift", "usual"),
    ("Runge", "loud"),
    ("line on drift", "correlated"),
    ("step on tone", "stairs"),
]


def wavy(x):
    return np.sin(30 * x) + np.exp(x)


def wavy_slope(x):
    return 30 * np.cos(30 * x) + np.exp(x)


@pytest.fixture(scope="module")
def wavy_fit():
    return rd.regress(X, noisy(wavy(X), 0.02))


def test_slopes_match_the_best_peer_and_lie_in_their_band():
    cases = [case for case in slope_cases.cases(seeds=[0]) if case[0][1:3] in SOME_CASES]
    ratios, shares, widths = np.transpose([against_the_peers(y, slope) for _, y, slope in cases])
    assert ratios.size == len(SOME_CASES)
    assert gmean(ratios) < 0.7
    assert ratios.max() < 2
    assert shares.mean() > 0.88
    assert gmean(widths) < 2


def test_long_wave_is_not_lost():
    x, fine = np.arange(1200), np.linspace(0, 1199, 5000)
    r = rd.regress(x, noisy(np.sin(np.pi * x / 6), 0.01))
    assert np.abs(r(fine, 1) * 6 / np.pi - np.cos(np.pi * fine / 6)).max() < 0.02


def cable(f):
    return np.exp(-50j * np.pi * f - 0.2 * f)


def test_long_cable_is_followed_if_its_poles_are_allowed_and_else_reported():
    f, fine = np.linspace(0, 10, 1200), np.linspace(0, 10, 5000)
    y = noisy(cable(f), 2e-3)
    with pytest.warns(rd.ConvergenceWarning, match="noise level"):
        handed_over = rd.fit(f, y, max_nodes=350)
    for r in rd.regress(f, y, max_degree=349), handed_over:
        assert np.abs(r(fine) - cable(fine)).max() < 0.02
    with pytest.warns(rd.ConvergenceWarning, match="max_degree=100"):
        assert not rd.regress(f, y, max_degree=100).info.converged


def test_wave_beyond_max_degree_leaves_the_trend_and_shows_in_the_error():
    with pytest.warns(rd.ConvergenceWarning, match="max_degree=6"):
        r = rd.regress(X, noisy(np.sin(100 * X) + 3 * X, 0.01), max_degree=6)
    assert np.abs(r(FINE) - 3 * FINE).max() < 0.1
    assert rms(r.standard_error(FINE)) == pytest.approx(2**-0.5, rel=0.2)


@pytest.mark.parametrize(
    "x",
    [
        np.append(np.linspace(-1, 0, 150, endpoint=False), np.linspace(0, 1, 50)),
        np.linspace(-1, 1, 70).repeat(3),
        np.append(X[::2], X[1::2][::-1] - (X[1] - X[0]) + 1e-10),
    ],
    ids=["staged", "replicates", "nearly coincident"],
)
def test_uneven_points_serve_as_well(x):
    r, inner = rd.regress(x, noisy(wavy(x), 0.02)), FINE[10:-10]
    assert rms(r(inner, 1) - wavy_slope(inner)) < 0.02 * 30


@settings(max_examples=4, deadline=None)
@given(
    st.sampled_from([0, 1.7e9]), st.sampled_from([-3600, 250]), st.sampled_from([1e-30, -7, 1e30])
)
def test_clock_times_a_falling_axis_and_units_change_nothing(wavy_fit, start, length, unit):
    r = rd.regress(start + length * X, unit * noisy(wavy(X), 0.02))
    slope = r(start + length * FINE, 1) * length / unit
    assert rms(slope - wavy_fit(FINE, 1)) < rms(wavy_fit.standard_error(FINE, 1)) / 2


@pytest.mark.parametrize(
    "values",
    [lambda y: y * (1 + 2j), lambda y: np.stack([y, -100 * y], axis=1)],
    ids=["complex", "array"],
)
def test_complex_and_array_values_have_a_smooth_part_and_its_error(values):
    r = rd.regress(X, noisy(values(wavy(X)), 0.02 * np.abs(values(np.ones(X.size)))))
    errors = np.abs(r(FINE, 1) - values(wavy_slope(FINE)))
    peers = slope_cases.peers(X, noisy(wavy(X), 0.02))
    best = min(rms(peer(FINE, 1) - wavy_slope(FINE)) for peer in peers)
    assert (rms(errors, axis=0) < 2 * best * np.abs(values(np.ones(1)))).all()
    assert 0.4 < rms(errors) / rms(r.standard_error(FINE, 1)) < 2


def test_constant_components_say_nothing_about_the_noise_of_others():
    r = rd.regress(X, np.column_stack([noisy(wavy(X), 0.02), 0 * X, 1 + 0 * X]))
    assert r.info.correlation == 0
    assert r.info.noise == pytest.approx([0.02, 0, 0], rel=0.2, abs=1e-12)


def test_named_degree_is_solved_to_the_last_digits():
    x = np.linspace(0, 1, 40)
    y = noisy((1 + 30 * x**2) / (1 + 4 * x + 20 * x**2), 0.02)
    with warnings.catch_warnings(action="error"):
        r = rd.regress(x, y, degree=2)
    # At a minimum the residual is orthogonal to all changes, which are p / q² up to degree 4.
    q = np.prod(x[:, None] - r.poles(), axis=1).real
    changes = np.linalg.qr(np.vander(x, 5) / q[:, None] ** 2)[0]
    assert np.sum((changes.T @ (y - r(x))) ** 2) < 1e-9 * np.sum((y - r(x)) ** 2)
    assert r.info.correlation is None
