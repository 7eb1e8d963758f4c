"""A `Stack`: its indexing, evaluation, labels and files."""

import io
import pickle

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import ratderiv as rd

from ..helpers import METHODS, ROOT

RATES = np.array([[0, 0.5, 1], [2, 4, 6]])
POINTS = np.linspace(-1, 1, 11)[:, None, None]


@pytest.fixture(scope="module", params=METHODS)
def stack(request):
    def member(a):
        return rd.approximate(lambda x: np.exp(a * x), method=request.param)

    return rd.Stack([[member(a) for a in row] for row in RATES])


@pytest.fixture(scope="module")
def labelled():
    x, days = np.linspace(-1, 1, 60), np.array(["2020-01-01", "2020-01-02"], "M8[ns]")
    coords = {"day": days, "band": ("band", ["s", "p", "d"], {"kind": "orbital"}), "x": x}
    y = xr.DataArray(np.exp(RATES[..., None] * x), coords, ("day", "band", "x"))
    return rd.fit_each(y.x, y)


def exact(x, nu):
    return RATES**nu * np.exp(RATES * x)


def saved(stack):
    file = io.BytesIO()
    stack.save(file)
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize("x", [0.3, POINTS, RATES / 7, np.array([[0.1], [0.2j]]), POINTS[:3]])
@pytest.mark.parametrize("nu", [0, 1, np.array([2, 0, 1])])
def test_points_and_orders_broadcast_against_the_members(stack, x, nu):
    assert_allclose(stack(x, nu), exact(x, nu), rtol=1e-6, atol=1e-7)


def test_stack_has_the_bits_of_its_members_and_of_the_gufuncs(stack):
    arrays = (stack.nodes, stack.values, stack.weights)
    is_thiele = isinstance(stack[0, 0], rd.Thiele)
    gufunc = rd.gufuncs.thiele if is_thiele else rd.gufuncs.barycentric
    assert_array_equal(gufunc(POINTS, 1, *arrays[:: 1 + is_thiele]), stack(POINTS, 1))
    for index in np.ndindex(stack.shape):
        own = stack[index].derivatives(POINTS.ravel(), 2)
        assert_array_equal(stack.derivatives(POINTS, 2)[:, :, *index], own)
        assert_array_equal(stack(np.inf)[index], stack[index](np.inf))


def test_out_precision_masks_and_dask(stack):
    out = np.empty((11, 2, 3))
    assert stack(POINTS, 1, out=out, precision="extended") is out
    assert_allclose(out, exact(POINTS, 1), atol=1e-7)
    masked = stack(np.ma.masked_greater(POINTS, 0.5))
    assert masked.mask.sum() == 3 * 6
    for x in da.from_array(POINTS, chunks=4), da.from_array(POINTS + 0 * RATES, chunks=2):
        assert_array_equal(stack(x, [0, 1, 2]).compute(), stack(POINTS, [0, 1, 2]))
        assert_array_equal(stack.derivatives(x, 1).compute(), stack.derivatives(POINTS, 1))


@pytest.mark.parametrize(
    "index", [1, np.s_[:, ::-2], np.s_[[1, 0], [2, 2]], RATES > 1, np.s_[None, ..., 1], np.s_[:0]]
)
def test_indexing_is_numpys(stack, index):
    assert_array_equal(stack[index](0.3, 1), stack(0.3, 1)[index])
    assert_array_equal(stack[index].error, stack.error[index])


def test_poles_residues_and_roots_are_padded_with_nan():
    stack = rd.Stack([rd.Barycentric.from_poles(p, p, 1) for p in ([2], [3, 5])])
    assert_allclose(stack.poles(), [[2, np.nan], [3, 5]])
    assert_allclose(stack.residues(), [[2, np.nan], [3, 5]])
    assert_allclose(stack.roots(), [[0, np.nan], [-(15**0.5), 15**0.5]], atol=1e-14)
    assert len(stack) == len(list(stack)) == 2
    with pytest.raises(ValueError, match="no standard errors: get it from regress_each"):
        stack.standard_error(0.0)


def test_stack_is_immutable(stack):
    with pytest.raises(ValueError, match="read-only"):
        stack.weights[0] = 1
    with pytest.raises(AttributeError):
        stack.shape = ()
    stack.error[0] = 7
    assert stack.error.max() < 1


def test_files_and_pickles_keep_every_member(stack):
    for twin in rd.load(saved(stack)), pickle.loads(pickle.dumps(stack)):
        assert_array_equal(twin.weights, stack.weights)
        assert [r.info for r in twin[1]] == [r.info for r in stack[1]]


@pytest.mark.parametrize("name", ["format-4-stack.npz", "format-4-stack.pickle"])
def test_stack_saved_by_release_0_4_0_opens(name):
    path = ROOT / "tests" / "data" / name
    stack = rd.load(path) if path.suffix == ".npz" else pickle.loads(path.read_bytes())
    assert_allclose(stack.poles()[:2, 1], [-0.5 + 0.1j, 0.25 + 0.1j], atol=0.01)
    assert np.asarray(stack.standard_error(0.0) < 0.01).tolist() == [True, True, False]
    assert stack[1].info.outliers.tolist() == [7]


@pytest.mark.parametrize(
    ("name", "value"), [("stack_row", np.full((2, 3), 9)), ("group0_weights", np.ones((1, 77)))]
)
def test_inconsistent_file_is_damaged(stack, name, value):
    file = io.BytesIO()
    np.savez(file, **dict(np.load(saved(stack))) | {name: value})
    with pytest.raises(ValueError, match="damaged"):
        rd.load(io.BytesIO(file.getvalue()))


def test_arguments_pair_by_name(labelled):
    x = xr.DataArray(RATES.T / 7, dims=("band", "day"))
    assert_allclose(labelled(x, 1), exact(RATES / 7, 1), rtol=1e-8)
    grid, nu = xr.DataArray([0.1, 0.2], {"e": [1, 2]}), xr.DataArray([0, 1], dims="nu")
    result = labelled(grid, nu)
    assert result.dims == ("nu", "e", "day", "band")
    assert_allclose(result.sel(e=2, nu=1), exact(0.2, 1), rtol=1e-8)
    assert labelled.derivatives(POINTS, 1).dims == ("order", "point_0", "day", "band")
    assert labelled.poles().dims == ("day", "band", "pole")
    assert labelled[1, 1:](0.0).band.values.tolist() == ["p", "d"]
    with pytest.raises(ValueError, match="band"):
        labelled(xr.DataArray([0, 0, 0], {"band": ["x", "y", "z"]}))


def test_labels_survive_files_and_pickles(labelled):
    for twin in rd.load(saved(labelled)), pickle.loads(pickle.dumps(labelled)):
        xr.testing.assert_identical(twin(0.3), labelled(0.3))


def test_points_that_do_not_broadcast_are_named(stack):
    with pytest.raises(ValueError, match=r"\(5,\), \(\) and \(2, 3\).*x\[\.\.\., None, None\]"):
        stack(np.zeros(5))


LINE, PAIR = rd.Thiele([0, 1], [0, 1]), rd.Barycentric([0, 1], np.eye(2), [1, -1])


@pytest.mark.parametrize(
    ("functions", "error", "message"),
    [
        ([], ValueError, "empty"),
        ([LINE, PAIR], TypeError, r"one form.*functions\[1\] is a Barycentric"),
        ([PAIR], ValueError, "scalar-valued"),
        ([[LINE], [LINE, LINE]], ValueError, "rectangular"),
        ([np.exp], TypeError, "holds a ufunc"),
    ],
)
def test_bad_members_are_named(functions, error, message):
    with pytest.raises(error, match=message):
        rd.Stack(functions)
