"""`rd.jax`: derivatives and their gradients, against mpmath."""

import sys

import jax
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import ratderiv as rd

from .helpers import FORMS, run_python

NODES, VALUES = np.array([-1, -0.3, 0.4, 0.9]), np.array([0.5, -1.2, 0.7, 2.0])
WEIGHTS = np.array([0.6, -1.1, 1.3, -0.4])
ARRAYS = {"barycentric": (NODES, VALUES, WEIGHTS), "thiele": (NODES, WEIGHTS)}


@pytest.fixture(autouse=True)
def double_precision():
    jax.config.update("jax_enable_x64", True)
    yield
    jax.config.update("jax_enable_x64", False)


def exact(x, *numbers):
    """Evaluate either form from its numbers in a row. Polynomials have no trouble on a node."""
    nodes, weights = numbers[:4], numbers[-4:]
    if len(numbers) == 8:
        p, q = 1, 0
        for node, weight in zip(nodes[-2::-1], weights[:0:-1], strict=True):
            p, q = weight * p + q, (x - node) * p
        return weights[0] + q / p
    terms = [
        w * mpmath.fprod(x - z for z in nodes[:k] + nodes[k + 1 :]) for k, w in enumerate(weights)
    ]
    return mpmath.fdot(terms, numbers[4:8]) / mpmath.fsum(terms)


def exact_partial(numbers, nu, *indices):
    orders = np.bincount([0] * nu + list(indices), minlength=len(numbers)).tolist()
    with mpmath.workdps(40):
        return complex(mpmath.diff(exact, [mpmath.mpmathify(a) for a in numbers], orders))


def flat_function(form, nu):
    return lambda a: getattr(rd.jax, form)(a[0], nu, *a[1:].reshape(-1, 4))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("nu", range(3))
@pytest.mark.parametrize("turn", [1.0, 0.8 + 0.6j])
def test_gradients_on_and_beside_a_node_match_mpmath(form, nu, turn):
    gradient = jax.jit(jax.value_and_grad(flat_function(form, nu), holomorphic=turn != 1))
    for offset in (0, 1e-14, 0.2):
        numbers = turn * np.r_[NODES[1] + offset, *ARRAYS[form]]
        value, found = gradient(numbers)
        expected = [exact_partial(numbers, nu, k) for k in range(numbers.size)]
        assert_allclose(value, exact_partial(numbers, nu), rtol=1e-12)
        assert_allclose(found, expected, rtol=0, atol=1e-12 * np.abs(expected).max())


@pytest.mark.parametrize("form", FORMS)
def test_hessian_on_a_node_matches_mpmath(form):
    numbers = np.r_[NODES[1], *ARRAYS[form]]
    expected = [exact_partial(numbers, 1, 2, k) for k in range(numbers.size)]
    found = jax.jit(jax.hessian(flat_function(form, 1)))(numbers)[2]
    assert_allclose(found, expected, rtol=0, atol=1e-12 * np.abs(expected).max())


@pytest.mark.parametrize(("form", "method"), [("barycentric", "aaa"), ("thiele", "thiele")])
def test_padded_arrays_of_a_stack_broadcast_and_map(form, method):
    t, rates, function = np.linspace(-1, 1, 400), np.array([0, 1, 60]), getattr(rd.jax, form)
    stack = rd.fit_each(t, np.sin(rates[:, None] * t), method=method)
    arrays = (stack.nodes, stack.values, stack.weights)[:: 1 + (form == "thiele")]
    x = np.append(stack.nodes[1, -1], [0.1, 0.77])[:, None]
    assert_allclose(function(x, 1, *arrays), rates * np.cos(rates * x), atol=1e-7)
    slopes = jax.vmap(jax.grad(lambda *a: function(a[0], 0, *a[1:])))(x[[0, 0, 0], 0], *arrays)
    assert_allclose(slopes, rates * np.cos(rates * x[0]), atol=1e-7)


def test_traced_order_and_bad_shapes_are_named():
    with pytest.raises(TypeError, match="nu must be a Python integer, but JAX is tracing"):
        jax.jit(rd.jax.thiele)(0.5, 1, NODES, WEIGHTS)
    with pytest.raises(ValueError, match=r"nodes \(4,\), weights \(3,\)"):
        rd.jax.thiele(0.5, 1, NODES, WEIGHTS[1:])
    with pytest.raises(ValueError, match=r"x \(3,\), nodes \(2, 2\)"):
        rd.jax.thiele(np.zeros(3), 1, NODES.reshape(2, 2), WEIGHTS[:2])


def test_missing_jax_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "jax", None)
    with pytest.raises(ImportError, match=r"ratderiv\[jax\]"):
        rd.jax.thiele(0.5, 1, NODES, WEIGHTS)


def test_gradients_work_on_sharded_arrays_and_jax_is_imported_late():
    code = """
        import os, sys
        os.environ["XLA_FLAGS"] = "--xla_force_host_platform_device_count=2"
        import numpy as np, ratderiv as rd
        assert "jax" not in sys.modules
        import jax
        from jax.sharding import AxisType, NamedSharding, PartitionSpec
        r = rd.Barycentric([1, 2, 3], [1, 4, 9], [1, -2, 1])
        functions = [
            rd.to_jax(r),
            lambda x: rd.jax.barycentric(x, 0, r.nodes, r.values, r.weights),
            lambda x: rd.jax.thiele(x, 0, [0, 1, -1, 2], [0, 1, 1, -1]),
        ]
        for kind in AxisType.Auto, AxisType.Explicit:
            mesh = jax.make_mesh((2,), ("i",), axis_types=(kind,))
            x = jax.device_put(np.arange(4.0), NamedSharding(mesh, PartitionSpec("i")))
            for f in functions:
                with (getattr(jax, "set_mesh", None) or jax.sharding.use_mesh)(mesh):
                    slopes = jax.grad(lambda x: f(x).sum())(x)
                print(*np.round(np.asarray(slopes), 3) + 0)
    """
    assert run_python(code).splitlines() == ["0.0 2.0 4.0 6.0"] * 6


def test_single_precision_takes_small_units_and_refuses_what_it_cannot_hold():
    jax.config.update("jax_enable_x64", False)
    tiny = rd.jax.barycentric(
        1.5e14, 0, 1e14 * np.arange(3), [0, 1e-26, 4e-26], [1e-9, -2e-9, 1e-9]
    )
    assert_allclose(tiny, 2.25e-26, rtol=1e-5)
    with pytest.raises(ValueError, match=r"nodes do not fit .*'jax_enable_x64'"):
        rd.jax.thiele(1.7e9, 0, 1.7e9 + 1000 * NODES, WEIGHTS)
    with pytest.raises(ValueError, match="weights do not fit"):
        rd.jax.thiele(0.0, 0, NODES, 1e40 * WEIGHTS)
