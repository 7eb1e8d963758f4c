"""Rational functions under JAX's transformations."""

import os
import sys

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import ratderiv as rd

from ..helpers import FORMS, assert_same_bits, run_python, sample_function, square

X = np.linspace(-1, 1, 7)


@pytest.fixture
def double_precision():
    jax.config.update("jax_enable_x64", True)
    yield
    jax.config.update("jax_enable_x64", False)


@pytest.mark.parametrize("form", FORMS)
def test_both_modes_give_the_derivatives_of_r(double_precision, form):
    r = sample_function(form)
    f = rd.to_jax(r)
    assert_same_bits(np.asarray(jax.jit(jax.vmap(jax.grad(jax.grad(f))))(X)), r(X, 2))
    assert jax.jacfwd(jax.jacrev(jax.jacfwd(f)))(0.3) == r(0.3, 3)
    assert jax.grad(rd.to_jax(r.derivative(2)))(0.3) == f(0.3, 3) == r(0.3, 3)
    assert f(1) == r(1)


def test_complex_points_and_values(double_precision):
    r = sample_function("barycentric", "mixed")
    f, z = rd.to_jax(r), 0.3 + 0.1j
    assert_allclose(jax.grad(f, holomorphic=True)(z), r(z, 1))
    slope = 2 * (r(X).conj() * r(X, 1)).real
    assert_allclose(jax.grad(lambda x: (abs(f(x)) ** 2).sum())(X), slope)


def test_array_values(double_precision):
    r = square() * np.arange(6).reshape(2, 3)
    for jacobian in (jax.jacfwd, jax.jacrev):
        assert_allclose(jax.vmap(jacobian(rd.to_jax(r)))(X), r(X, 1), strict=True)


def test_single_precision():
    slopes = jax.jit(jax.vmap(jax.grad(rd.to_jax(square()))))(X)
    assert_allclose(np.asarray(slopes), np.float32(2 * X), atol=1e-6, strict=True)


def test_what_cannot_be_converted_is_explained(monkeypatch):
    with pytest.raises(TypeError, match="r must be"):
        rd.to_jax(np.sin)
    monkeypatch.setitem(sys.modules, "jax.experimental.buffer_callback", None)
    with pytest.raises(ImportError, match=r"ratderiv\[jax\]"):
        rd.to_jax(square())


def test_eager_calls_compile_once(caplog):
    r, x = square(), jax.numpy.arange(3.0)
    rd.to_jax(r)(x)
    with jax.log_compiles():
        for _ in range(3):
            assert_allclose(rd.to_jax(r)(x), [0, 1, 4], atol=1e-6)
        assert not caplog.records
        rd.to_jax(r)(x, 1)
        assert caplog.records


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs a CPU affinity")
def test_many_large_calls_do_not_hang_on_one_cpu():
    code = """
        import faulthandler, os
        faulthandler.dump_traceback_later(200, exit=True)
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        import jax, ratderiv as rd
        f = rd.to_jax(rd.Barycentric([1, 2, 3], [1, 4, 9], [1, -2, 1]))
        total = lambda a: sum(f(a @ a + k).mean() for k in range(20))
        a = jax.numpy.eye(600)
        print(round(float(jax.jit(total)(a))), round(float(jax.grad(total)(a).sum())))
    """
    assert run_python(code) == "2471 760"
