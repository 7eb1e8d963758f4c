"""DataArrays pair by name."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ratderiv as rd
from ratderiv._fitting.sampling.data import paired_samples

from ..helpers import METHODS, assert_same_bits

GRID = xr.DataArray(np.linspace(-1, 1, 36).reshape(6, 6), dims=("a", "b"), coords={"a": range(6)})
LINE = GRID.isel(b=0)
PORTS = xr.DataArray(np.arange(1.0, 7), dims="port")


@pytest.mark.parametrize("method", METHODS)
def test_transposed_square_array_pairs_by_name(method):
    assert_allclose(rd.fit(GRID, np.exp(GRID).T, method=method)(0.3, 1), np.exp(0.3), rtol=1e-10)


@given(st.permutations(["a", "b", "port"]), st.permutations(["a", "b", "port"]), st.randoms())
def test_order_of_dimensions_and_of_labels_does_not_matter(y_dims, sigma_dims, random):
    y = np.exp(GRID) * PORTS
    shuffled = [y.isel(a=random.sample(range(6), 6)) for _ in range(2)]
    kept = paired_samples(GRID, shuffled[0].transpose(*y_dims), shuffled[1].transpose(*sigma_dims))
    assert_same_bits(kept.x, GRID.values.ravel())
    assert_same_bits(kept.y, y.values.reshape(36, 6))
    assert_same_bits(kept.sigma, kept.y)


def test_sigma_spreads_over_the_dimensions_that_it_lacks():
    y = PORTS * LINE
    assert_same_bits(paired_samples(LINE, y, PORTS).sigma, np.tile(PORTS.values, (6, 1)))
    assert_same_bits(paired_samples(LINE, y, LINE + 2).sigma.T, np.tile(LINE.values + 2, (6, 1)))
    assert_same_bits(paired_samples(GRID, GRID.values, GRID.T + 2).sigma, GRID.values.ravel() + 2)


def test_plain_sigma_has_the_shape_of_y_as_it_was_given():
    y = np.exp(PORTS * LINE)
    kept = paired_samples(LINE, y, y.values)
    assert_same_bits(kept.sigma, kept.y)


def test_arrays_with_no_name_in_common_pair_by_position():
    assert_same_bits(paired_samples(LINE, PORTS).y, PORTS.values)


def test_column_of_points_pairs_by_its_long_dimension():
    kept = paired_samples(LINE.expand_dims("one", 1), PORTS * LINE)
    assert_same_bits(kept.y, np.outer(LINE, PORTS))


@pytest.mark.parametrize(
    ("x", "y", "sigma", "message"),
    [
        (GRID, GRID.rename(b="c"), None, "y must have every dimension of x"),
        (LINE, LINE[:4], None, "at the same length"),
        (LINE, LINE.assign_coords(a=range(1, 7)), None, "different coordinates along 'a'"),
        (LINE, LINE, GRID + 2, "y must have every dimension of sigma"),
    ],
)
def test_arrays_that_cannot_pair_say_why(x, y, sigma, message):
    with pytest.raises(ValueError, match=message):
        paired_samples(x, y, sigma)


def test_pandas_rows_in_another_order_warn():
    table = pd.DataFrame({"t": np.linspace(0, 1, 20)}).assign(y=lambda rows: 1 - rows.t)
    assert rd.fit(table.t, table.y)(0.25) == pytest.approx(0.75)
    with pytest.warns(UserWarning, match=r"y\.loc\[x\.index\]"):
        rd.fit(table.t, table.y.sort_values())


def test_missing_value_in_a_nullable_table_is_left_out():
    table = pd.DataFrame({"a": [0, 1, None, 3, 4], "b": [1.5, 2.5, 3.5, 4.5, 5.5]}).convert_dtypes()
    with pytest.warns(RuntimeWarning, match="left out 1 of 5"):
        assert rd.fit(range(5), table)(2) == pytest.approx([2, 3.5])


def weighted_constant(x, y, weight):
    return rd.fit(x, y, method="minimax", degree=0, weight=weight)(0.0)


@pytest.mark.parametrize("x", [LINE, GRID])
@pytest.mark.parametrize("labels", ["x", "y", "both"])
def test_weight_pairs_by_name_and_coordinate(x, labels):
    # The ends decide, and their weighted errors are equal at their weighted mean.
    ends = np.array([x.min(), x.max()])
    weight = xr.where(x == ends[1], 30.0, xr.where(x == ends[0], 10.0, 1.0))
    y = {"x": x.values, "y": x, "both": x.isel(a=[2, 0, 1, 5, 4, 3]).T}[labels]
    found = weighted_constant(x.values if labels == "y" else x, y, weight[::-1].T)
    assert found == pytest.approx(np.average(ends, weights=[10, 30]))


def test_weight_spreads_over_the_dimensions_of_x_that_it_lacks():
    weight = xr.DataArray([3.0, 1, 1, 1, 1, 1], coords={"a": range(5, -1, -1)})
    assert weighted_constant(GRID, GRID, weight) == pytest.approx(0.5)


def test_weight_that_cannot_pair_says_why():
    with pytest.raises(ValueError, match="x and weight have different coordinates"):
        weighted_constant(LINE, LINE, (LINE + 2).assign_coords(a=range(1, 7)))
    with pytest.raises(ValueError, match="every dimension of weight"):
        weighted_constant(LINE, LINE, GRID + 2)
    t = pd.Series([0.0, 1, 2])
    with pytest.warns(UserWarning, match=r"weight\.loc\[x\.index\]"):
        weighted_constant(t, t, (t + 1)[::-1])


def test_weight_of_a_sample_that_is_left_out_does_not_count():
    with pytest.warns(RuntimeWarning, match="left out 1 of 3"):
        assert weighted_constant([0, 1, 1], [0, 1, np.nan], [1, 1, 99]) == pytest.approx(0.5)
