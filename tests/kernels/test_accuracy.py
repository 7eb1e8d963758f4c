"""Rounding error against mpmath, on the same nodes, values and weights."""

import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import AAA

import ratderiv as rd

from ..helpers import EPS, FORMS, KINDS, ROOT, sample_function
from ..reference import exact_derivatives, relative_errors

CASES = {
    "exp(sin x)": (lambda x: np.exp(np.sin(x)), rd.Interval(-1, 1)),
    "cos 20x": (lambda x: np.cos(20 * x), rd.Interval(-1, 1)),
    "1e6 + sin 3x": (lambda x: 1e6 + np.sin(3 * x), rd.Interval(-1, 1)),
    "tan z^-4": (lambda z: np.tan(z**-4), rd.Circle()),
}
LIMITS = {0: 2e-14, 1: 1e-13, 2: 3e-12, 4: 1e-10, 8: 1e-9, 12: 1e-8}
THOROUGH = bool(os.environ.get("RATDERIV_THOROUGH"))


def move(case, start, steps):
    return start * np.exp(1j * np.pi * steps) if CASES[case][1] == rd.Circle() else start + steps


def grid(case, count, **options):
    return move(case, float(CASES[case][1] == rd.Circle()), np.linspace(-1, 1, count, **options))


def fitted(case, source):
    """Fit afresh, so that the nodes and weights depend on the BLAS."""
    f, domain = CASES[case]
    if source != "scipy":
        return rd.approximate(f, domain, method=source)
    x = grid(case, 2000, endpoint=domain != rd.Circle())
    return rd.from_scipy(AAA(x, f(x), rtol=1e-13))


def stored(case, source):
    """Return what `fitted` gave once."""
    with np.load(ROOT / "tests" / "data" / "fixed-fits.npz") as fits:
        return (rd.Thiele if source == "thiele" else rd.Barycentric)(*fits[f"{case}, {source}"])


def points_for(case, r):
    offsets = np.logspace(-16, -3, 14) * (-1) ** np.arange(14)
    near = move(case, r.nodes[:, None], offsets).ravel()
    near = near[:: 1 if THOROUGH else 1 + r.nodes.size // 4]
    x = np.r_[grid(case, 501 if THOROUGH else 41), r.nodes, near]
    return x if x.dtype.kind == "c" else x[np.abs(x) <= 1]


@pytest.mark.parametrize("source", ["aaa", "scipy", "thiele"])
@pytest.mark.parametrize("case", CASES)
def test_rounding_error_is_small_up_to_order_12(case, source):
    r = stored(case, source)
    x = points_for(case, r)
    exact = exact_derivatives(r, x, 12)
    double, extended = (
        relative_errors(r.derivatives(x, 12, precision=p), exact) for p in ("double", "extended")
    )
    print(case, source, *(f"{double[order]:.0e}" for order in LIMITS), f"{extended.max():.0e}")
    for order, limit in LIMITS.items():
        assert double[order] <= limit
    assert extended.max() <= 5e-16


@pytest.mark.parametrize("source", ["aaa", "scipy"])
@pytest.mark.parametrize("case", CASES)
def test_rounding_error_of_any_aaa_fit_is_within_its_conditioning(case, source):
    # A backward stable sum of n terms errs as if each were off by up to n roundings.
    r = fitted(case, source)
    x, rng = points_for(case, r), np.random.default_rng(0)
    exact = r.derivatives(x, 12, precision="extended")  # The test above vouches for it.
    changes = []
    for _ in range(8):
        values, weights = (
            a * (1 + EPS * rng.choice([-1, 1], a.size)) for a in (r.values, r.weights)
        )
        other = rd.Barycentric(r.nodes, values, weights).derivatives(x, 12, precision="extended")
        changes.append(relative_errors(other, exact))
    errors = relative_errors(r.derivatives(x, 12), exact)
    print(case, source, f"{errors[1]:.0e} {errors[12]:.0e}")
    assert (errors <= r.nodes.size * np.max(changes, axis=0).clip(EPS)).all()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("form", FORMS)
def test_accurate_an_ulp_or_a_subnormal_from_a_node_and_midway_between_two(form, kind):
    r = sample_function(form, kind)
    nodes = np.sort(r.nodes)
    x = np.r_[
        nodes * (1 + EPS), nodes * (1 - EPS / 2), (nodes[1:] + nodes[:-1]) / 2, 5e-324, -1e-310
    ]
    exact = exact_derivatives(r, x, 3)
    assert relative_errors(r.derivatives(x, 3), exact).max() < 1e-13
    assert relative_errors(r.derivatives(x, 3, precision="extended"), exact).max() < 5e-16


def test_accurate_with_two_nodes_1e_9_apart():
    nodes = np.array([-1, -0.4, 0.1, 0.1 + 1e-9, 0.6, 1])
    r = rd.Barycentric(nodes, np.sin(nodes), (-1.0) ** np.arange(6))
    x = np.r_[np.linspace(-1, 1, 30), 0.1 + np.linspace(-2e-9, 3e-9, 21)]
    assert relative_errors(r.derivatives(x, 2), exact_derivatives(r, x, 2)).max() < 1e-11


def test_extended_precision_holds_beside_a_spurious_pole():
    # The denominator itself cancels there, which no recurrence in double precision can mend.
    nodes, pole = np.linspace(-1, 1, 5), 0.37 + 1e-9j
    r = rd.Barycentric(nodes, nodes**2, [1, -4, 6, -4, 1] * (nodes - pole))
    x = 0.37 + np.linspace(-1e-8, 1e-8, 5)
    assert (
        relative_errors(r.derivatives(x, 2, precision="extended"), exact_derivatives(r, x, 2)).max()
        < 5e-16
    )


@pytest.mark.parametrize("kind", [float, complex])
def test_a_towering_value_at_the_nearest_node_costs_no_digits(kind):
    nodes = np.array([1e-17, 1], kind)
    r = rd.Barycentric(nodes, 2 + 1 / nodes, nodes * [1, -1])
    x = np.geomspace(1e-18, 0.9, 37)
    together = r.derivatives(x, 2)
    np.testing.assert_allclose(together, [2 + 1 / x, -1 / x**2, 2 / x**3], rtol=1e-12)
    assert ([r.derivatives(point, 2) for point in x] == together.T).all()


def test_nodes_that_are_neighbouring_floats_keep_their_own_values():
    nodes = 1 + EPS * np.arange(4)
    assert rd.Barycentric(nodes, [3, 1, 4, 2], [1, -1, 1, -1])(nodes).tolist() == [3, 1, 4, 2]


@pytest.mark.parametrize("x", [30.0, -1e8, 1e19, 1e25, 1e60, 1e8j, 1e40 + 1e40j])
def test_barycentric_derivatives_keep_their_relative_accuracy_far_away(x):
    r = rd.Barycentric([-1, 0.2, 1], [2, 1, 3], [1, -1.2, 1])
    np.testing.assert_allclose(r.derivatives([x], 3), exact_derivatives(r, [x], 3), rtol=1e-14)


@pytest.mark.parametrize(
    "r",
    [
        rd.Barycentric([0, 1], [1 / 128, 1 / 127], [128, -127]),
        rd.Thiele([0, 64, 96], [1 / 128, 1 / 64, 1 / 32]),
    ],
)
def test_order_170_survives_where_its_taylor_coefficient_underflows(r):
    # 1 / (128 - x), whose coefficient 128**-171 is below the smallest double.
    exact = exact_derivatives(r, [0.25], 170)
    assert 1e-60 < exact[170, 0] < 1e-50
    np.testing.assert_allclose(r.derivatives([0.25], 170), exact, rtol=1e-11)


@pytest.mark.parametrize("precision", ["double", "extended"])
@pytest.mark.parametrize(
    ("weight", "width"), [(1e3, 1.0), (1e-3, 1e-7), (1e40, 1.0), (1e-40, 1e-81)]
)
def test_fraction_of_2000_terms_neither_overflows_nor_underflows(weight, width, precision):
    rng = np.random.default_rng(0)
    nodes = width * rng.permutation(np.linspace(-1, 1, 2000))
    r = rd.Thiele(nodes, np.zeros(2000), weight * rng.uniform(1, 1.1, 2000))
    x = width * np.array([-0.9, 0.05, 0.7])
    computed = r.derivatives(x, 2, precision=precision)
    for expected in (exact_derivatives(r, x, 2), rd.formulas.thiele_classic(r, x, 2)):
        # p and q have degree 1000, so each order of Leibniz's rule cancels three digits.
        assert (relative_errors(computed, expected) < [1e-15, 1e-12, 1e-9]).all()


@given(
    gaps=st.lists(st.floats(0.05, 1), min_size=2, max_size=12),
    seed=st.integers(0, 2**32),
    where=st.floats(-0.2, 1.2),
)
def test_berrut_interpolants_match_mpmath(gaps, seed, where):
    rng, nodes = np.random.default_rng(seed), np.cumsum(gaps)
    order = rng.permutation(nodes.size)
    r = rd.Barycentric(nodes[order], rng.normal(size=nodes.size), (-1.0) ** order)
    x = np.r_[nodes[0] + where * np.ptp(nodes), nodes[1], nodes[0] + 0.02]
    exact = exact_derivatives(r, x, 4)
    scale = np.abs(exact).max(axis=1, keepdims=True) + 1
    assert (np.abs(r.derivatives(x, 4) - exact) < 1e-11 * scale).all()
