"""Extraction of plain numbers from the containers of xarray, dask, pandas, pint and astropy.

`np.asarray` would silently drop masks and units. Here masks are returned, and units cause a
warning. None of the libraries is imported. They are looked up in `sys.modules`, because an argument
can only have one of their types if the user has imported them.
"""

import math
import sys
from collections import deque
from typing import Any

import numpy as np

from . import caller, limits

# Objects of exactly these types carry no mask or unit. Their subclasses may.
_PLAIN_TYPES = frozenset({np.ndarray, bool, int, float, complex, *np.sctypeDict.values()})


def is_a(given: Any, module: str, name: str) -> bool:
    """Tell whether `given` is an instance of ``module.name``, without importing the module."""
    return isinstance(given, getattr(sys.modules.get(module), name, ()))


def broadcast_by_name(first: Any, second: Any) -> tuple[Any, Any]:
    """Broadcast two DataArrays against each other by dimension name.

    Their coordinates must match exactly. Both results have the dimensions that only `second` has,
    followed by those of `first`.
    """
    xarray = sys.modules["xarray"]
    both = xarray.broadcast(*xarray.align(first, second, join="exact"))
    order = [name for name in second.dims if name not in first.dims] + list(first.dims)
    return both[0].transpose(*order), both[1].transpose(*order)


def unwrap(name: str, given: Any) -> tuple[Any, Any]:
    """Return the numbers in `given` and their mask or None, both ready for `np.asarray`.

    If there are units, warn that they are dropped. `name` is what the warning calls the argument.
    """
    if type(given) in _PLAIN_TYPES:
        return given, None
    units: dict[str, str] = {}
    bare, mask = _strip_wrappers(given, units)
    if units:
        unit, method = next(iter(units.items()))
        caller.warn(
            f"the unit of {name} ({', '.join(units)}) is dropped, and nothing is converted; "
            f"pass plain numbers, in the same unit everywhere, as from .{method}({unit!r})",
            UserWarning,
        )
    return bare, mask


def _strip_wrappers(given: Any, units: dict[str, str]) -> tuple[Any, Any]:
    """Remove containers recursively, and return the plain numbers and their mask or None.

    Each unit that is found becomes a key of `units`. Its value is the name of the method that
    converts to a unit in that library, for the warning to recommend.
    """
    if isinstance(given, list | tuple | deque):
        return _strip_items(given, units)
    if is_a(given, "xarray", "DataArray") or is_a(given, "xarray", "Variable"):
        return _strip_wrappers(given.data, units)
    if is_a(given, "dask.array", "Array"):
        if math.isfinite(given.nbytes):
            limits.require_memory(given.nbytes, "computing the dask array", "use a part of it")
        return _strip_wrappers(given.compute(), units)
    # The quantities of some of pint's unit registries do not inherit from pint.Quantity.
    if is_a(given, "pint.facets.plain", "PlainQuantity"):
        if str(given.units) not in ("", "dimensionless"):
            units[str(given.units)] = "m_as"
        return _strip_wrappers(given.magnitude, units)
    if is_a(given, "pandas", "DataFrame") and (array := given.to_numpy()).dtype == object:
        return np.where(given.isna(), np.nan, array), None  # pandas.NA is not a number.
    if not hasattr(given, "__array__"):
        return given, None

    given = np.asanyarray(given)  # netCDF's variables and astropy's NDData give masked arrays.
    if (unit := str(getattr(given, "unit", None))) not in ("None", ""):
        is_quantity = is_a(given, "astropy.units", "Quantity")
        # Anything else with a unit is taken to be a column of an astropy Table.
        units[unit] = "to_value" if is_quantity else "quantity.to_value"
    if is_a(given, "astropy.utils.masked", "Masked"):
        return np.asarray(given.unmasked), given.mask
    if is_a(given, "numpy.ma", "MaskedArray"):
        return _strip_wrappers(np.ma.getdata(given), units)[0], np.ma.getmaskarray(given)
    return np.asarray(given), None


def _strip_items(items: Any, units: dict[str, str]) -> tuple[Any, Any]:
    """Apply `_strip_wrappers` to each item of a sequence, and collect the numbers and masks."""
    if _PLAIN_TYPES.issuperset(map(type, items)):
        return items, None
    pairs = [_strip_wrappers(item, units) for item in items]
    bare = [item for item, _ in pairs]
    if all(mask is None for _, mask in pairs):
        return bare, None
    return bare, [np.zeros(np.shape(item), bool) if mask is None else mask for item, mask in pairs]
