"""The pictures show the right data."""

import io
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import ratderiv as rd

from .helpers import METHODS, square


def test_convergence_draws_the_history_on_the_given_axes():
    r, ax = rd.approximate(np.exp), pyplot.subplots()[1]
    assert rd.plot.convergence(r, ax=ax) is ax
    assert_allclose(ax.lines[0].get_ydata(), r.info.errors)
    with pytest.raises(ValueError, match="no history"):
        rd.plot.convergence(square())


@pytest.mark.parametrize("nu", [0, 1, 2])
def test_error_follows_the_true_error_of_the_derivative(nu):
    x, drawn = rd.plot.error(square(), lambda x: x**2 + np.exp(x), nu).lines[0].get_data()
    assert_allclose(drawn, np.exp(x), rtol=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_poles_and_zeros_are_drawn_in_view(method):
    r = rd.approximate(lambda z: (z - 0.5) / (z - 2j), rd.Circle(), method=method)
    ax = rd.plot.poles(r)
    drawn = {line.get_label(): line.get_xydata() for line in ax.lines}
    assert_allclose(drawn["poles"], [[0, 2]], atol=1e-12)
    assert_allclose(drawn["zeros"], [[0.5, 0]], atol=1e-12)
    assert_allclose(np.hypot(*drawn["domain"].T), 1)
    assert ax.get_ylim()[1] > 2


def test_phase_of_the_identity_is_the_angle():
    image = rd.plot.phase(rd.Thiele([-1, 1], [-1, 1])).images[0].get_array()
    assert_allclose(image[[-1, 0], [-1, -1]], [np.pi / 4, 7 * np.pi / 4])


@pytest.mark.parametrize("r", [rd.fit([1], [0]), rd.fit([0, 1, 1j], [1, 2, 4], degree=1)])
def test_degenerate_functions_draw_without_warnings(r):
    for draw in (rd.plot.convergence, rd.plot.poles, rd.plot.phase):
        ax = draw(r)
        ax.figure.canvas.draw()
        assert ax.has_data()


def test_residuals_show_the_data_the_misfit_and_the_outliers():
    x = np.linspace(0, 1, 40)
    y = 1 / (1 + x) + (x == x[9])
    with pytest.warns(RuntimeWarning, match="isolated"):
        ax = rd.plot.residuals(rd.regress(x, y), x, y)
    above = {line.get_label(): line.get_xydata().T for line in ax.figure.axes[1].lines}
    assert_allclose(ax.lines[0].get_ydata(), x == x[9], atol=1e-12)
    assert_allclose(above["data"], [x, y])
    assert_allclose(above["fit"][1], 1 / (1 + above["fit"][0]))
    assert_allclose(above["outlier"], [[x[9]], [y[9]]])


@pytest.mark.parametrize(
    ("x", "label"), [(1j * np.geomspace(1, 1e4, 9), "Im x"), (np.exp(1j * np.arange(9)), "sample")]
)
def test_residuals_of_complex_matrices_have_both_parts(x, label):
    r = rd.Barycentric.from_poles([-2], np.ones((1, 2, 2)))
    ax = rd.plot.residuals(r, x, np.ones((9, 2, 2)) * (1 / (x + 2) + 1 + 2j)[:, None, None])
    ax.figure.canvas.draw()
    assert ax.get_xlabel() == label
    assert_allclose(
        [line.get_ydata() for line in ax.lines[:8]], np.repeat([[1] * 9, [2] * 9], 4, 0)
    )
    with pytest.raises(ValueError, match="shape"):
        rd.plot.residuals(r, x, x)


def test_unbounded_domain_is_drawn_around_the_poles():
    def f(x):
        return 1 / (1 + x**2)

    r = rd.approximate(f, (-np.inf, np.inf))
    for ax in rd.plot.poles(r), rd.plot.phase(r):
        assert 1 < ax.get_ylim()[1] < 100
    ax = rd.plot.error(r, f)
    ax.figure.canvas.draw()
    assert ax.get_xscale() == "asinh"


def test_missing_matplotlib_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="needs matplotlib"):
        rd.plot.poles(square())


def test_residuals_of_a_weighted_fit_are_in_units_of_their_noise():
    x, white = np.linspace(0, 1, 300), np.random.default_rng(0).normal(size=300)
    sigma = np.exp(5 * x)
    y = 2 * x + 1e-3 * sigma * white
    r = rd.regress(x, y, sigma=7 * sigma, degree=(1, 0))
    r.save(file := io.BytesIO())
    loaded = rd.load(io.BytesIO(file.getvalue()))
    for ax in rd.plot.residuals(r, x, y), rd.plot.residuals(loaded, x, y, sigma=sigma):
        assert ax.get_ylabel() == "residual / noise"
        assert_allclose(ax.lines[0].get_ydata(), white, atol=0.4)
    assert rd.plot.residuals(r, x[1:], y[1:]).get_ylabel() == "residual"
