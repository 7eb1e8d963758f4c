"""Masks and units of other libraries are never dropped silently."""

from collections import deque

import astropy.units as u
import dask.array as da
import numpy as np
import pint
import pytest
import xarray as xr
from astropy.nddata import NDDataArray
from astropy.table import Column, MaskedColumn
from astropy.utils.masked import Masked

import ratderiv as rd
from ratderiv._fitting.sampling.data import paired_samples

from ..helpers import METHODS, assert_same_bits, square

X = np.linspace(1, 2, 40)
MASK = np.arange(40) == 7
UNITS = pint.UnitRegistry()
MASKED = {
    "dask chunks": lambda a, mask: da.from_array(np.ma.array(a, mask=mask), 16, asarray=False),
    "dask.ma": lambda a, mask: da.ma.masked_array(da.from_array(a, 16), mask),
    "list": lambda a, mask: list(np.ma.array(a, mask=mask)),
    "list with plain items": lambda a, mask: [*a[:7], *np.ma.array(a, mask=mask)[7:]],
    "astropy": Masked,
    "tuple of astropy": lambda a, mask: tuple(Masked(a, mask)),
    "deque": lambda a, mask: deque(np.ma.array(a, mask=mask)),
    "NDData": lambda a, mask: NDDataArray(a, mask=mask),
    "column": lambda a, mask: MaskedColumn(a, mask=mask),
    "dask in xarray": lambda a, mask: xr.DataArray(da.ma.masked_array(a, mask)),
}
WITH_UNIT = {
    "pint": lambda a: UNITS.Quantity(a, "MHz"),
    "astropy": lambda a: a * u.MHz,
    "masked astropy": lambda a: Masked(a * u.MHz),
    "pint in xarray": lambda a: xr.DataArray(UNITS.Quantity(np.asarray(a), "MHz")),
}
# For each argument, a call that passes it through `unit` and returns numbers that depend on it.
USES = {
    "x": lambda unit: rd.fit(unit(X), np.exp(X)).weights,
    "y": lambda unit: rd.fit(X, unit(np.exp(X))).weights,
    "sigma": lambda unit: paired_samples(X, X, unit(X)).sigma,
    "the result of f": lambda unit: rd.approximate(lambda x: unit(np.exp(x))).weights,
    "b": lambda unit: rd.approximate(np.exp, (0, unit(1.5))).nodes,
    "radius": lambda unit: rd.Circle(0, unit(2.0)).radius,
    "nodes": lambda unit: rd.Thiele(unit(X[:2]), [1, 2]).nodes,
}


def corrupt_masked(values, mask):
    """Put a wrong value under the mask, so that a fit which ignored the mask would differ."""
    return np.where(mask, 1e3, values)


@pytest.mark.parametrize("container", MASKED)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("argument", ["x", "y"])
def test_masked_sample_is_left_out_in_any_container(container, method, argument):
    data = {"x": X, "y": np.exp(X)}
    data[argument] = MASKED[container](corrupt_masked(data[argument], MASK), MASK)
    with pytest.warns(RuntimeWarning, match="left out 1 of 40 .* index 7"):
        r = rd.fit(**data, method=method)
    assert_same_bits(r.weights, rd.fit(X[~MASK], np.exp(X[~MASK]), method=method).weights)


@pytest.mark.parametrize("container", MASKED)
def test_row_with_one_masked_component_is_left_out(container):
    y, mask = np.c_[np.exp(X), np.sin(X)], np.c_[MASK, np.zeros(40, bool)]
    with pytest.warns(RuntimeWarning, match="left out 1 of 40 .* index 7"):
        r = rd.fit(X, MASKED[container](corrupt_masked(y, mask), mask))
    assert_same_bits(r.weights, rd.fit(X[~MASK], y[~MASK]).weights)


@pytest.mark.parametrize("container", MASKED)
def test_mask_is_an_error_where_nothing_can_be_left_out(container):
    with pytest.raises(ValueError, match=r"values has masked entries|values\[7\] is nan"):
        rd.Barycentric(X, MASKED[container](X, MASK), X)
    with pytest.raises(ValueError, match="f is not finite"):
        rd.approximate(lambda x: MASKED[container](x, np.arange(x.size) == x.size - 1))


def test_ragged_list_of_masked_rows_names_the_argument():
    with pytest.raises(ValueError, match="y must be a rectangular"):
        rd.fit([0, 1], [np.ma.array([1, 2], mask=True), np.ma.array([1])])


@pytest.mark.parametrize("library", WITH_UNIT)
@pytest.mark.parametrize("name", USES)
def test_unit_is_dropped_with_a_warning_at_the_users_line(library, name):
    message = rf"unit of .*{name} \((MHz|megahertz)\) is dropped.*(to_value|m_as)\("
    with pytest.warns(UserWarning, match=message) as caught:
        result = USES[name](WITH_UNIT[library])
    assert {warning.filename for warning in caught} == {__file__}
    assert_same_bits(result, USES[name](lambda a: a))


@pytest.mark.parametrize(
    "x", [1.5 * u.MHz, [1.5] * u.MHz, UNITS("1.5 MHz"), [UNITS("1.5 MHz")], Column([1.5], unit="m")]
)
def test_point_with_a_unit_warns(x):
    with pytest.warns(UserWarning, match="unit of x"):
        assert square()(x) == 2.25


def test_list_of_quantities_names_all_its_units_in_one_warning():
    with pytest.warns(UserWarning, match=r"\(MHz, GHz\)") as caught:
        paired_samples([1500 * u.MHz, 1.6 * u.GHz], [1, 2])
    assert len(caught) == 1


def test_pure_number_has_no_unit_to_lose_unless_it_is_scaled():
    assert square()(1.5 * u.one) == square()(UNITS.Quantity(1.5)) == 2.25
    for scaled in (1.5 * u.percent, 1.5 * u.km / u.m, UNITS("1.5 percent"), UNITS("1.5 km/m")):
        with pytest.warns(UserWarning, match="unit of x"):
            square()(scaled)


def test_masked_quantity_warns_of_both_its_unit_and_its_mask():
    with pytest.warns(UserWarning, match="unit of y"), pytest.warns(RuntimeWarning, match="1 of"):
        assert 7 not in paired_samples(X, Masked(X * u.V, MASK)).indices
