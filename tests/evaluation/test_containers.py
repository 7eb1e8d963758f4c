"""dask arrays, masks, units and xarray's DataArrays."""

import pickle
import threading

import dask.array as da
import numpy as np
import pint
import pytest
import xarray as xr
from astropy import units
from astropy.utils.masked import Masked
from distributed import Client, LocalCluster

import ratderiv as rd

from ..helpers import FORMS, assert_same_bits, sample_function, square

X = np.random.default_rng(0).uniform(-1, 1, (6, 50))
MATRIX = rd.Barycentric([-1, 0, 1], np.arange(18).reshape(3, 2, 3) ** 2, [1, -2, 1.5])
CALLS = [
    lambda r, x: r(x, 1),
    lambda r, x: r(x, [[[0]], [[2]]]),
    lambda r, x: r(x, np.arange(50) % 3),
    lambda r, x: r(x[0, 0]),
    lambda r, x: r.derivatives(x, 2),
    lambda r, x: r.taylor(x, 3, precision="extended"),
    lambda r, x: r.derivative(2)(x.astype("f4")),
]


def explode(block):
    raise AssertionError("the array was computed")


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("form", [*FORMS, "matrix"])
def test_dask_array_stays_lazy_and_gives_the_same_bits(form, call):
    r, x = MATRIX if form == "matrix" else sample_function(form), da.from_array(X, (4, 16))
    expected, lazy = call(r, X), call(r, x.map_blocks(explode, meta=X[:0, :0]))
    assert (type(lazy), lazy.shape, lazy.dtype) == (da.Array, expected.shape, expected.dtype)
    assert_same_bits(call(r, x).compute(), expected)


def test_different_functions_and_orders_get_different_dask_keys():
    x = da.from_array(X, 16)
    calls = [
        square()(x),
        square()(x, 1),
        sample_function("barycentric")(x),
        square().taylor(x, 2),
        square().derivatives(x, 2),
    ]
    assert len({call.name for call in calls}) == 5


def test_dask_array_of_unknown_length_works():
    x = da.from_array(X[0], 16)
    assert_same_bits(
        square().derivatives(x[x > 0], 1).compute(), square().derivatives(X[0][X[0] > 0], 1)
    )


def test_unknown_length_takes_orders_along_other_axes_and_says_why_not_along_its_own():
    x, nu = da.from_array(X[0], 16), [[0], [1]]
    assert_same_bits(square()(x[x > 0], nu).compute(), square()(X[0][X[0] > 0], nu))
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        square()(x[x > 0], [0, 1])


@pytest.mark.parametrize("call", CALLS)
def test_dask_key_depends_on_the_function_but_not_on_its_past(call):
    r, x = sample_function("barycentric"), da.from_array(X, 16)
    name = call(r, x).name
    call(r, X)
    assert call(r, x).name == call(pickle.loads(pickle.dumps(r)), x).name == name


@pytest.mark.parametrize("call", CALLS[:3] + CALLS[4:5])
@pytest.mark.parametrize(
    "mask", [Masked, lambda *given: da.from_array(np.ma.array(given[0], mask=given[1]), (4, 16))]
)
@pytest.mark.parametrize("r", [square(), MATRIX])
def test_mask_of_astropy_or_inside_dask_is_kept(r, mask, call):
    result = call(r, mask(X, X > 0.5))
    result = result.compute() if isinstance(result, da.Array) else result
    assert isinstance(result, Masked if mask is Masked else np.ma.MaskedArray)
    assert_same_bits(result.filled(np.nan), call(r, np.where(X > 0.5, np.nan, X)))


@pytest.mark.parametrize(
    "wrap",
    [
        lambda x: x * units.MHz,
        lambda x: Masked(x * units.MHz, False),
        lambda x: xr.DataArray(pint.Quantity(x, "MHz")),
        lambda x: pint.Quantity(da.from_array(x, 16), "MHz"),
    ],
)
def test_unit_of_the_points_is_dropped_with_one_warning(wrap):
    with pytest.warns(UserWarning, match="unit of x") as caught:
        result = np.asarray(square()(wrap(X), 1))
    assert [warning.filename for warning in caught] == [__file__]
    np.testing.assert_allclose(result, 2 * X, atol=1e-13)


def test_dask_tasks_start_no_threads_of_their_own(monkeypatch):
    monkeypatch.setattr(threading.Thread, "start", lambda thread: pytest.fail("a thread started"))
    curvatures = square()(da.ones(10**7, chunks=-1), 2).compute(scheduler="synchronous")
    assert curvatures[-1] == pytest.approx(2, rel=1e-12)


@pytest.mark.parametrize("options", [{"nu": -1}, {"precision": "x"}, {"workers": 0}, {"out": X}])
def test_bad_arguments_fail_before_the_graph_runs(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        square()(da.from_array(X), **options)


def test_cluster_of_local_processes_gives_the_same_bits():
    functions, x = [sample_function("thiele"), MATRIX], da.from_array(X, (4, 16))
    expected = [r.derivatives(X, 2) for r in functions]
    # Without a dashboard the scheduler still serves HTTP, so that is bound to loopback too.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs=scheduler,
        ) as cluster,
        Client(cluster),
    ):
        for r, rows in zip(functions, expected, strict=True):
            assert_same_bits(r.derivatives(x, 2).compute(), rows)


@pytest.mark.parametrize("lazy", [False, True])
def test_data_array_keeps_dimensions_and_coordinates(lazy):
    coords = {
        "run": list("abcdef"),
        "time": ("step", np.arange(50) / 10, {"units": "s"}),
        "site": 7,
    }
    x = xr.DataArray(X, dims=("run", "step"), coords=coords)
    x, r = x.chunk(step=16) if lazy else x, sample_function("thiele")
    xr.testing.assert_identical(r(x, 1), x.copy(data=r(X, 1)))

    rows = MATRIX.derivatives(x, 2)
    assert rows.dims == ("order", "run", "step", "value_0", "value_1")
    assert (rows.chunks is not None) == lazy
    assert_same_bits(rows.sel(order=2, run="b").values, MATRIX(X[1], 2))

    nu = xr.DataArray([3, 0], coords={"nu": [3, 0]})
    xr.testing.assert_identical(r.derivative()(x, nu).sel(nu=3, drop=True), r(x, 4))


def test_data_array_refuses_unnamed_or_clashing_dimensions():
    with pytest.raises(ValueError, match="make nu a DataArray"):
        square()(xr.DataArray([1.0, 2]), [[0], [1]])
    with pytest.raises(ValueError, match="'order'"):
        square().derivatives(xr.DataArray([1.0, 2], dims="order"), 1)


def test_labelled_orders_leave_the_dimensions_of_x_in_their_order():
    x = xr.DataArray([[1.0, 2], [3, 4]], dims=("a", "b"))
    out = np.empty((2, 2))
    assert square()(x, xr.DataArray([0, 1], dims="b"), out=out).dims == ("a", "b")
    np.testing.assert_allclose(out, [[1, 4], [9, 8]])
    assert square()(x, xr.DataArray([[0, 1]] * 2, dims=("b", "c"))).dims == ("c", "a", "b")


@pytest.mark.parametrize("nu", [1, [1, 1]])
def test_a_lazy_result_keeps_the_orders_of_the_call(nu):
    nu = np.array(nu)
    lazy = square()(da.from_array(np.array([3.0, 4]), 1), nu)
    nu[...] = 0
    np.testing.assert_allclose(lazy.compute(), [6, 8])


@pytest.mark.parametrize("chunks", [((1, 0),), ((0, 1, 0),), ((0, 1), (1, 0))])
@pytest.mark.parametrize("nu", [[0, 1, 2], [1], [[0], [1]]])
def test_empty_chunks_broadcast(chunks, nu):
    x = np.full((1,) * len(chunks), 3.0)
    assert_same_bits(square()(da.from_array(x, chunks), nu).compute(), square()(x, nu))


@pytest.mark.parametrize("x", [[1.0, 2], np.ma.array([1.0, 2], mask=[0, 1])])
def test_a_hard_mask_on_out_hides_no_result(x):
    out = np.ma.array([0.0, 0], mask=[1, 0], hard_mask=True)
    assert square()(x, out=out).tolist() == [1, None if np.ma.isMA(x) else 4]
    assert out.hardmask
