"""Bad arguments get an error that names them."""

import numpy as np
import pytest

import ratderiv as rd

from ..helpers import FORMS, sample_function

has_longdouble = pytest.mark.skipif(np.finfo(np.longdouble).bits == 64, reason="no longdouble")


@pytest.fixture(params=FORMS)
def r(request):
    return sample_function(request.param)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"nu": -1}, ValueError, "nu must not be negative"),
        ({"nu": [1, 1.5]}, ValueError, "nu must be an integer, but 1.5"),
        ({"nu": np.nan}, ValueError, "nu must be an integer"),
        ({"nu": 171}, ValueError, "nu must be at most 170"),
        ({"nu": "1"}, TypeError, "nu must hold .* strings"),
        ({"nu": None}, TypeError, "nu must hold"),
        ({"nu": True}, TypeError, "nu must be an integer"),
        ({"nu": [1, 2, 3]}, ValueError, "x and nu must broadcast"),
        ({"x": ["0.5"]}, TypeError, "x must hold .* strings"),
        ({"x": [1, None]}, TypeError, "x must hold"),
        ({"x": [[1], [1, 2]]}, ValueError, "x must be a rectangular"),
        pytest.param(
            {"x": np.longdouble(1)}, TypeError, "x has .*longdouble", marks=has_longdouble
        ),
        ({"precision": "quad"}, ValueError, "precision must be"),
        ({"workers": 0}, ValueError, "workers must be"),
        ({"workers": -10_000}, ValueError, "workers must be"),
        ({"workers": 1.5}, TypeError, "workers must be an integer"),
        ({"out": [0, 0]}, TypeError, "out must be a NumPy array"),
        ({"out": np.empty(3)}, ValueError, r"out must have shape \(2,\)"),
        ({"out": np.empty(2, int)}, TypeError, "out has dtype int"),
        ({"x": [1j, 2], "out": np.empty(2)}, TypeError, "out has dtype float64"),
        ({"out": np.broadcast_to(0.0, 2)}, ValueError, "out must be writeable"),
    ],
)
def test_bad_call_names_the_argument(r, arguments, error, message):
    with pytest.raises(error, match=message):
        r(**{"x": [0.1, 0.2]} | arguments)


def test_bad_orders_of_other_methods_name_the_argument(r):
    with pytest.raises(ValueError, match="max_order must not be negative"):
        r.derivatives(0.5, -1)
    with pytest.raises(TypeError, match="max_order must be a single integer"):
        r.taylor(0.5, [1, 2])
    with pytest.raises(ValueError, match="nu must be at most 170"):
        r.derivative(100).derivative(100)
    with pytest.raises(ValueError, match="nu must not be negative"):
        r.derivative(2)(0.5, nu=-1)


@pytest.mark.parametrize("form", [rd.Barycentric, rd.Thiele])
@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"nodes": [0.5, 1, 0.5]}, ValueError, r"distinct, but nodes\[0\] == nodes\[2\] == 0.5"),
        ({"nodes": [0.0, 1, -0.0]}, ValueError, "nodes must be distinct"),
        ({"nodes": [0, np.inf, 1]}, ValueError, r"nodes must be finite, but nodes\[1\] is inf"),
        ({"nodes": []}, ValueError, "nodes must be 1-D and not empty"),
        ({"nodes": list("abc")}, TypeError, "nodes must hold"),
        ({"values": [1, 2]}, ValueError, "values must have the same length"),
        ({"values": [1, np.nan, 2]}, ValueError, "values must be finite"),
        ({"values": np.ma.masked_equal([1, 2, 3], 2)}, ValueError, "values has masked"),
        ({"weights": [1, 2]}, ValueError, "weights must have the same length"),
        ({"weights": [0, 0, 0]}, ValueError, "weights must not all be zero"),
        pytest.param(
            {"weights": np.ones(3, np.longdouble)}, TypeError, "longdouble", marks=has_longdouble
        ),
    ],
)
def test_bad_arrays_name_the_argument(form, arguments, error, message):
    with pytest.raises(error, match=message):
        form(**{"nodes": [1, 2, 3], "values": [1, 4, 9], "weights": [1, -2, 1]} | arguments)
