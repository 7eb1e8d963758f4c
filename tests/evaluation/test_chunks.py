"""Shapes, dtypes and layouts of points and results."""

import tracemalloc
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import mutually_broadcastable_shapes

import ratderiv as rd

from ..helpers import FORMS, assert_same_bits, sample_function, square

GRID = np.arange(60_000).reshape(3, 2, 10_000) / 30_000 - 1


@pytest.fixture(params=FORMS)
def r(request):
    return sample_function(request.param)


@pytest.mark.parametrize(
    "x",
    [
        pytest.param([[0.5, 1], [0, -1]], id="list"),
        pytest.param(np.arange(-3, 4, dtype=np.int8), id="int"),
        pytest.param(np.array([True, False]), id="bool"),
        pytest.param(range(3), id="range"),
        pytest.param([Fraction(1, 2), 10**30], id="objects"),
        pytest.param(np.array(0.5), id="0-d"),
        pytest.param(np.empty((0, 3)), id="empty"),
        pytest.param(GRID[::-1, :, ::3], id="strided"),
        pytest.param(np.asfortranarray(GRID), id="Fortran"),
        pytest.param(np.broadcast_to(GRID[0, 0], (4, 10_000)), id="read-only"),
        pytest.param(GRID.astype(">f8"), id="big-endian"),
        pytest.param(GRID.astype(np.float16), id="half"),
        pytest.param(np.frombuffer(b"\0" + GRID.tobytes(), float, offset=1), id="unaligned"),
        pytest.param(pd.Series([0.1, 0.2], index=[5, 3]), id="Series"),
    ],
)
def test_any_form_of_x_gives_the_result_of_the_plain_array(r, x):
    plain = np.array(x, dtype=float, order="C")
    expected = r.derivatives(plain.ravel(), 2).reshape(3, *plain.shape)
    assert_same_bits(r.derivatives(x, 2), expected)
    assert_same_bits(r(x, 1), expected[1])


def test_scalar_gives_a_numpy_scalar(r):
    assert [type(r(x)) for x in (1, 0.5, np.array(0.5), 1j)] == [np.float64] * 3 + [np.complex128]


@pytest.mark.parametrize(
    ("own", "x", "expected"),
    [
        ("f4", np.ones(2, "f4"), "f4"),
        ("f4", 0.5, "f4"),
        ("f4", 0.5j, "c8"),
        ("f4", np.float64(0.5), "f8"),
        ("f4", np.ones(2, "i2"), "f8"),
        ("f8", np.ones(2, "f4"), "f8"),
        ("f8", np.ones(2, "c8"), "c16"),
        ("c8", np.ones(2, "f4"), "c8"),
        ("i8", np.ones(2, "i8"), "f8"),
    ],
)
def test_dtype_follows_promotion_and_arithmetic_is_double(own, x, expected):
    arrays = np.array([[0, 2, 3], [1, 3, 2], [1, -2, 2]])
    for form, count in ((rd.Barycentric, 3), (rd.Thiele, 2)):
        wide = form(*arrays[:count].astype(np.result_type(own, float)))(
            np.asarray(x) * np.float64(1), 2
        )
        assert_same_bits(form(*arrays[:count].astype(own))(x, 2), wide.astype(expected))


@given(mutually_broadcastable_shapes(num_shapes=2, min_side=0, max_side=3), st.integers(0, 99))
def test_x_and_nu_broadcast(shapes, seed):
    rng = np.random.default_rng(seed)
    x, nu = rng.uniform(1, 3, shapes.input_shapes[0]), rng.integers(0, 3, shapes.input_shapes[1])
    result = square()(x, nu)
    assert result.shape == shapes.result_shape
    np.testing.assert_allclose(
        result, np.where(nu == 0, x**2, np.where(nu == 1, 2 * x, 2)), rtol=1e-13
    )


@pytest.mark.parametrize(
    "out",
    [
        np.empty(GRID.shape),
        np.empty(GRID.shape, order="F"),
        np.empty(GRID.shape, complex),
        np.empty(GRID.shape, ">f4"),
    ],
)
def test_out_is_filled_and_returned(r, out):
    assert r(GRID, 1, out=out) is out
    assert_same_bits(out, r(GRID, 1).astype(out.dtype))


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    ("source", "target"), [(np.s_[:], np.s_[:]), (np.s_[:-1], np.s_[1:]), (np.s_[::-1], np.s_[:])]
)
def test_out_may_share_memory_with_x(r, source, target, workers):
    memory = GRID.flatten()
    expected = r(memory[source], 1)
    assert_same_bits(r(memory[source], 1, out=memory[target], workers=workers), expected)


def test_x_may_be_a_row_of_out(r):
    out = np.tile(GRID.ravel(), (3, 1))
    assert_same_bits(r.derivatives(out[0], 2, out=out), r.derivatives(GRID.ravel(), 2))


def test_masked_array_keeps_its_mask(r):
    x = np.ma.array([0.1, 0.2, 0.3], mask=[False, True, False])
    result = r.derivatives(x, 1)
    assert result.mask.tolist() == [[False, True, False]] * 2
    assert_same_bits(result.compressed(), r.derivatives([0.1, 0.3], 1).ravel())
    result[0, 0] = np.ma.masked
    assert not x.mask[0]
    assert r(np.ma.masked) is np.ma.masked


@pytest.mark.parametrize(
    ("x", "nu"),
    [
        (np.zeros(2**21), 2),
        (np.zeros(2**21, "f4"), 2),
        (np.zeros((2**10, 2**11)).T, 0),
        (np.zeros(2**20), [[0], [3]]),
    ],
)
def test_memory_beyond_the_result_is_a_few_buffers(r, x, nu):
    r(0.5)
    tracemalloc.start()
    result = r(x, nu, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - result.nbytes < 2**20
