"""The arguments and warnings of `fit`."""

import numpy as np
import pytest

import ratderiv as rd

from ..helpers import METHODS, true_error

X = np.linspace(-1, 1, 100)
every_method = pytest.mark.parametrize("method", METHODS)


@every_method
def test_missed_tolerance_is_reported_with_the_true_error(method):
    with pytest.warns(rd.ConvergenceWarning, match="max_nodes") as caught:
        r = rd.fit(X, np.exp(X), method=method, max_nodes=4)
    assert (r.info.converged, r.info.errors.size, r.nodes.size) == (False, 4, 4)
    assert r.info.error == pytest.approx(true_error(r, X, np.exp(X)))
    assert f"{r.info.error:.2e}" in str(caught[0].message)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"x": [1, 2.5, 2.5]}, ValueError, "x == 2.5 is repeated with different values"),
        ({"x": [1, 2]}, ValueError, "same length"),
        ({"x": [], "y": []}, ValueError, "must not be empty"),
        ({"y": [np.nan] * 3}, ValueError, "none of the 3 samples"),
        ({"y": list("abc")}, TypeError, "y must hold"),
        ({"y": np.eye(3), "method": "thiele"}, ValueError, "scalar-valued"),
        ({"method": "pade"}, ValueError, "method must be"),
        ({"rtol": -1}, ValueError, "rtol must not be negative"),
        ({"rtol": np.nan}, ValueError, "rtol must be finite"),
        ({"rtol": "tight"}, TypeError, "rtol must"),
        ({"max_nodes": 0}, ValueError, "max_nodes must be at least 1"),
        ({"max_nodes": 2.5}, TypeError, "max_nodes must be an integer"),
    ],
)
def test_bad_arguments_name_the_cause(arguments, error, message):
    with pytest.raises(error, match=message):
        rd.fit(**{"x": [1, 2, 3], "y": [1, 4, 9]} | arguments)
