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


@every_method
@pytest.mark.parametrize("degree", [0, 1, 3])
def test_degree_is_a_cap_with_no_tolerance_to_miss(method, degree):
    # Within a few times the least possible errors, which are relative here.
    limit = {0: 1, 1: 0.05, 3: 1e-6}[degree]
    for r in (
        rd.fit(X, np.exp(X), method=method, degree=degree),
        rd.approximate(np.exp, method=method, degree=degree),
    ):
        assert (r.degree, r.info.converged) == ((degree, degree), True)
        assert true_error(r, X, np.exp(X)) < limit


@every_method
def test_tolerance_still_counts_beside_a_degree(method):
    assert max(rd.approximate(np.exp, method=method, degree=30, rtol=1e-3).degree) <= 4
    with pytest.warns(rd.ConvergenceWarning, match="degree"):
        assert not rd.approximate(np.exp, method=method, degree=2, rtol=1e-9).info.converged


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nu": 1, "method": "minimax"}, "pass method='aaa' or 'thiele', or leave out nu"),
        ({"nu": 1, "degree": 3}, "pass rtol, or leave out nu"),
        ({"degree": 3, "max_nodes": 3}, "pass only one of degree and max_nodes"),
        ({"degree": 3, "max_nodes": 6, "method": "thiele"}, "takes 7 nodes"),
        ({"nu": -1}, "nu must"),
    ],
)
def test_contradictory_options_say_what_to_pass(options, message):
    with pytest.raises(ValueError, match=message):
        rd.approximate(np.exp, **options)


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
        ({"degree": -1}, ValueError, "degree must be at least 0"),
        ({"degree": 2.5}, TypeError, "degree must be an integer"),
        ({"degree": (1, 2)}, TypeError, "take a pair"),
        ({"max_nodes": 0}, ValueError, "max_nodes must be at least 1"),
        ({"max_nodes": 2.5}, TypeError, "max_nodes must be an integer"),
    ],
)
def test_bad_arguments_name_the_cause(arguments, error, message):
    with pytest.raises(error, match=message):
        rd.fit(**{"x": [1, 2, 3], "y": [1, 4, 9]} | arguments)


def test_function_and_samples_in_each_others_place_name_the_right_call():
    with pytest.raises(TypeError, match=r"approximate\(f, domain\)"):
        rd.fit([0, 1], np.sin)
    with pytest.raises(TypeError, match=r"fit\(x, y\)"):
        rd.approximate([0, 1], [1, 2])
