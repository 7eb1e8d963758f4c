"""Calls from users' compiled code."""

import numba
import numpy as np
import pytest

import ratderiv as rd

from .helpers import arrays_of, assert_same_bits, run_python, sample_function

POINTS = np.r_[np.linspace(-1.2, 1.2, 97), 0, 1, 5e-324, 77, 1e300, np.inf, np.nan]


@numba.njit(parallel=True, fastmath=True)
def barycentric_loop(x, nu, nodes, values, weights, out):
    for i in numba.prange(x.size):
        out[i] = rd.jit.barycentric(x[i], nu, nodes, values, weights)
    return out


@numba.njit(fastmath=True)
def thiele_loop(x, nu, nodes, weights, out):
    for i in range(x.size):
        out[i] = rd.jit.thiele(x[i], nu, nodes, weights)
    return out


@pytest.mark.parametrize("kind", ["real", "complex"])
@pytest.mark.parametrize(
    ("form", "loop"), [("barycentric", barycentric_loop), ("thiele", thiele_loop)]
)
def test_jit_gives_the_bits_of_the_classes_even_under_fastmath(form, loop, kind):
    r = sample_function(form, kind)
    for nu in (0, 1, 2, 5):
        assert_same_bits(
            loop(POINTS, nu, *arrays_of(r), np.empty(POINTS.size, r.dtype)), r(POINTS, nu)
        )
    assert getattr(rd.jit, form)(0.3, 1, *arrays_of(r)) == r(0.3, 1)


def test_jit_gives_nan_for_bad_values_and_refuses_bad_types():
    nodes, weights = arrays_of(sample_function("thiele"))
    assert np.isnan(thiele_loop(np.ones(1), -1, nodes, weights, np.ones(1))[0])
    assert np.isnan(thiele_loop(np.ones(1), 0, nodes, weights[1:], np.ones(1))[0])
    with pytest.raises(numba.TypingError, match="nu must be an integer"):
        thiele_loop(np.ones(1), 0.5, nodes, weights, np.ones(1))


def test_jit_allocates_nothing_and_can_be_cached_by_its_caller(tmp_path):
    (tmp_path / "user.py").write_text(
        "import numba, ratderiv as rd\n"
        "@numba.njit(cache=True)\n"
        "def total(count, r, a, b, c, d, e):\n"
        "    result = 0.0\n"
        "    for i in range(count):\n"
        "        result += rd.jit.barycentric(i / count, 2, a, b, c)\n"
        "        result += rd.jit.thiele(i / count, 2, d, e)\n"
        "        result += r.derivatives(i / count, 2)[2]\n"
        "    return result\n"
    )
    code = f"""
        import sys
        sys.path.append({str(tmp_path)!r})
        from numba.core.runtime import rtsys
        from tests.helpers import arrays_of, sample_function
        from user import total
        r = sample_function("barycentric")
        arrays = r, *arrays_of(r), *arrays_of(sample_function("thiele"))
        total(1, *arrays)
        counts = []
        for count in (1, 1000):
            before = rtsys.get_allocation_stats().alloc
            result = total(count, *arrays)
            counts.append(rtsys.get_allocation_stats().alloc - before)
        print(counts[1] - counts[0], len(total.stats.cache_hits), result)
    """
    first, second = (run_python(code, NUMBA_NRT_STATS=1).split() for _ in range(2))
    assert first[:2] == ["0", "0"]
    assert second == ["0", "1", first[2]]


def test_point_on_a_node_sets_off_no_warning_in_a_users_gufunc():
    @numba.guvectorize(["f8, f8[:], f8[:], f8[:], f8[:]"], "(),(n),(n),(n)->()")
    def slope(x, nodes, values, weights, out):
        out[0] = rd.jit.barycentric(x, 1, nodes, values, weights)

    for count in range(2, 18):  # Each amount of padding.
        nodes = np.linspace(-1, 1, count)
        weights = np.poly(np.ones(count - 1))  # Those of the polynomial.
        slopes = slope(nodes, nodes, 3 * nodes, weights)
        np.testing.assert_allclose(slopes, 3, rtol=1e-9)


def test_values_on_nodes_and_far_away_raise_no_flag_in_a_users_ufunc():
    r = sample_function("barycentric")
    ufunc, x = numba.vectorize(["f8(f8)"])(lambda x: r(x)), np.r_[r.nodes, 0.3, 50]
    with np.errstate(all="raise"):
        assert_same_bits(ufunc(x), r(x))
        points = np.array([0.3j, 0.5 + 0.1j])
        assert_same_bits(numba.vectorize(["c16(c16)"])(lambda z: r(z))(points), r(points))
