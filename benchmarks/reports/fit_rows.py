"""Fits, small and large: rows for `compare`."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.interpolate import AAA

import ratderiv as rd

from ..suite import workloads
from ..suite.calculus import chebyshev_form, textbook_matrix
from ..suite.fits import SCALAR, samples, structure
from ..suite.slopes import quietly
from ..suite.timing import Row

_RTOL = 1000 * np.finfo(float).eps


def structure_row(s, y):
    """Compare a fit with one factorisation of a matrix like its last Loewner matrix."""
    matrix = np.random.default_rng(0).normal(size=(y.size, 2 * 111)).view(complex)
    return Row(
        "fit of a 3x3 structure",
        f"one QR, {y.size} by 111",
        lambda: rd.fit(s, y, rtol=1e-10),
        lambda: np.linalg.qr(matrix, mode="r"),
        20,
        True,
    )


def fitting_rows() -> Iterator[Row]:
    def scipys(name):
        x, y = samples(name)
        return lambda: AAA(x, y, rtol=_RTOL, clean_up=False)

    def ours(name, method):
        x, y = samples(name)
        return lambda: rd.fit(x, y, method=method)

    for name, aaa, thiele in [("exp", 1.5, 3), ("tanh 20x", 2, 5)]:
        yield Row(f"AAA fit of {name}", "SciPy's AAA", ours(name, "aaa"), scipys(name), aaa)
        yield Row(
            f"Thiele fit of {name}", "SciPy's AAA", ours(name, "thiele"), scipys(name), thiele
        )
    yield Row(
        "approximate tanh 20x",
        "SciPy's fit of 1000 points",
        lambda: rd.approximate(SCALAR["tanh 20x"][0]),
        scipys("tanh 20x"),
        1,
    )
    x = np.geomspace(0.01, 100, 30)
    table = x, np.log(x).round(8)
    yield Row(
        "fit of a rounded table of 30",
        "SciPy's AAA",
        lambda: quietly(rd.fit, *table),
        lambda: quietly(AAA, *table),
        5,
        True,
    )
    z, y = workloads.circle_samples()
    for name, method, target in [("AAA", "aaa", 5), ("Thiele", "thiele", 30)]:
        yield Row(
            f"{name} fit of cos z^10",
            "SciPy's AAA",
            lambda method=method: rd.fit(z, y, method=method),
            lambda: AAA(z, y, rtol=_RTOL, clean_up=False),
            target,
        )
    yield structure_row(*structure())
    r = chebyshev_form(1024)
    textbook = partial(textbook_matrix, r.nodes, r.weights)
    yield Row(
        "matrix for 1,024 nodes", "the formula in NumPy", r.differentiation_matrix, textbook, 1
    )
