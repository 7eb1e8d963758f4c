"""Taking numbers out of the masks, units, labels and lazy graphs that other libraries add.

`np.asarray` would drop masks and units in silence. The libraries are looked up among the
loaded modules: an argument cannot be of their types unless the user has imported them.
"""

import math
import sys
from collections import deque
from typing import Any

import numpy as np

from . import caller, limits

_BARE = frozenset({np.ndarray, bool, int, float, complex, *np.sctypeDict.values()})


def is_a(given: Any, module: str, name: str) -> bool:
    """Test for a class of a library without importing it."""
    return isinstance(given, getattr(sys.modules.get(module), name, ()))


def paired_by_name(first: Any, second: Any) -> tuple[Any, Any]:
    """Give two DataArrays the same dimensions: any new ones, and then those of the first."""
    xarray = sys.modules["xarray"]
    both = xarray.broadcast(*xarray.align(first, second, join="exact"))
    order = [name for name in second.dims if name not in first.dims] + list(first.dims)
    return both[0].transpose(*order), both[1].transpose(*order)


def unwrap(name: str, given: Any) -> tuple[Any, Any]:
    """Return what `np.asarray` can safely take, and likewise its mask or None. Warn of units."""
    if type(given) in _BARE:
        return given, None
    units: dict[str, str] = {}
    bare, mask = _peel(given, units)
    if units:
        unit, method = next(iter(units.items()))
        caller.warn(
            f"the unit of {name} ({', '.join(units)}) is dropped, and nothing is converted; "
            f"pass plain numbers, in the same unit everywhere, as from .{method}({unit!r})",
            UserWarning,
        )
    return bare, mask


def _peel(given: Any, units: dict[str, str]) -> tuple[Any, Any]:
    """Remove every layer. Note each unit, with its library's method of conversion."""
    if isinstance(given, list | tuple | deque):
        return _peel_items(given, units)
    if is_a(given, "xarray", "DataArray") or is_a(given, "xarray", "Variable"):
        return _peel(given.data, units)
    if is_a(given, "dask.array", "Array"):
        if math.isfinite(given.nbytes):
            limits.require_memory(given.nbytes, "computing the dask array", "use a part of it")
        return _peel(given.compute(), units)
    # pint's Quantity is not the base of every registry's.
    if is_a(given, "pint.facets.plain", "PlainQuantity"):
        if str(given.units) not in ("", "dimensionless"):
            units[str(given.units)] = "m_as"
        return _peel(given.magnitude, units)
    if is_a(given, "pandas", "DataFrame") and (array := given.to_numpy()).dtype == object:
        return np.where(given.isna(), np.nan, array), None  # Its NA is no number.
    if not hasattr(given, "__array__"):
        return given, None

    given = np.asanyarray(given)  # netCDF's variables and astropy's NDData give masked arrays.
    if (unit := str(getattr(given, "unit", None))) not in ("None", ""):
        is_quantity = is_a(given, "astropy.units", "Quantity")
        units[unit] = "to_value" if is_quantity else "quantity.to_value"  # A table's column.
    if is_a(given, "astropy.utils.masked", "Masked"):
        return np.asarray(given.unmasked), given.mask
    if is_a(given, "numpy.ma", "MaskedArray"):
        return _peel(np.ma.getdata(given), units)[0], np.ma.getmaskarray(given)
    return np.asarray(given), None


def _peel_items(items: Any, units: dict[str, str]) -> tuple[Any, Any]:
    if _BARE.issuperset(map(type, items)):
        return items, None
    pairs = [_peel(item, units) for item in items]
    bare = [item for item, _ in pairs]
    if all(mask is None for _, mask in pairs):
        return bare, None
    return bare, [np.zeros(np.shape(item), bool) if mask is None else mask for item, mask in pairs]
