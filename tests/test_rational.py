"""Behaviour that `Barycentric` and `Thiele` inherit from `RationalFunction`."""

import numpy as np
import pytest

import ratderiv as rd


def test_functions_are_immutable():
    nodes = np.array([1.0, 2, 3])
    r = rd.Barycentric(nodes, nodes**2, [1, -2, 1])
    nodes[0] = 7
    assert r(1) == r.nodes[0] == 1
    for array in (r.nodes, r.values, r.weights):
        with pytest.raises(ValueError, match="WRITEABLE"):
            array.setflags(write=True)
    for name in ("nodes", "dtype", "anything"):
        with pytest.raises(AttributeError):
            setattr(r, name, nodes)


def test_repr_tells_the_essentials():
    r = rd.Barycentric([0, 1], np.ones((2, 3)), [1j, 1])
    assert repr(r) == "<Barycentric: degree (1, 1), 2 nodes, complex128, values of shape (3,)>"
    assert repr(r.derivative(2)) == f"<derivative of order 2 of {r!r}>"
    assert repr(rd.fit([0], [1])).endswith("1 node, float64, error 0.0e+00, converged>")
