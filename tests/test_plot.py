"""The pictures show the right data."""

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


@pytest.mark.parametrize("r", [rd.fit([1], [0]), rd.fit([0, 1, 1j], [1, 2, 4])])
def test_degenerate_functions_draw_without_warnings(r):
    for draw in (rd.plot.convergence, rd.plot.poles, rd.plot.phase):
        ax = draw(r)
        ax.figure.canvas.draw()
        assert ax.has_data()


def test_missing_matplotlib_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="needs matplotlib"):
        rd.plot.poles(square())
