"""The short way for small calls."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import ratderiv as rd

from ..helpers import FORMS, assert_same_bits, sample_function

GRID = np.linspace(-2, 2, 12)
FUNCTIONS = [
    *map(sample_function, FORMS),
    rd.Barycentric([-1, 0, 1], np.arange(18).reshape(3, 2, 3) ** 2, [1, -2, 1.5]),
    rd.Barycentric(*np.array([[1, 2, 3], [1, 4, 9], [1, -2, 1]], "f4")),
]
POINTS = [
    *(0.3, np.float64(0.3), np.array(0.3), 2, 0.3j, GRID[:0], GRID[:1], GRID[::-2]),
    *(GRID.reshape(3, 4).T, *(GRID.astype(dtype) for dtype in ("f4", "c8", "i8", ">f8"))),
]


@given(st.sampled_from(FUNCTIONS), st.integers(0, 5))
def test_small_call_is_the_general_one_in_type_shape_and_bits(r, order):
    for method in (r, r.derivatives, r.taylor):
        for x in POINTS:
            short, general = method(x, order), method(x, order, workers=2)
            assert type(short) is type(general)
            assert_same_bits(short, general)
