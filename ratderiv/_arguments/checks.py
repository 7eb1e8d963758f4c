"""Conversion of users' arguments to plain arrays and numbers, with errors that name the cause.

Throughout, `given` is the argument as the user passed it, and `name` is what messages call it. The
dtype characters "d" and "D" stand for float64 and complex128, which take the fast paths.
"""

import numbers
import operator
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._kernels.results import MAX_ORDER
from .._types import Array
from . import limits
from .wrappers import unwrap

Precision: TypeAlias = Literal["double", "extended"]

_REAL, _COMPLEX = np.dtype(float), np.dtype(complex)


def as_numbers(name: str, given: ArrayLike) -> Array:
    """Return an array of integers or floats, real or complex, copied only if it must be.

    Masked entries become NaN. A unit is dropped, with a warning.
    """
    if type(given) is np.ndarray and given.dtype.char in "dD":
        return given
    array, mask = numbers_and_mask(name, given)
    if mask is None or not mask.any():
        return array
    return np.where(mask, np.nan, array.astype(float_dtype(array), copy=False))


def as_floats(name: str, given: ArrayLike) -> Array:
    """Like `as_numbers`, but always return a new C-contiguous array of its `float_dtype`."""
    array = as_numbers(name, given)
    dtype = float_dtype(array)
    limits.require_memory(array.size * dtype.itemsize, f"a copy of {name}", "use a part of it")
    return array.astype(dtype, order="C")


def numbers_and_mask(name: str, given: ArrayLike) -> tuple[Array, Array | None]:
    """Return the numbers, including those under a mask, and the mask or None."""
    bare, masks = unwrap(name, given)
    try:
        array, mask = np.asarray(bare), None if masks is None else np.asarray(masks)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    return (array if array.dtype.char in "dD" else _require_numeric(name, array)), mask


def _require_numeric(name: str, array: Array) -> Array:
    """Convert an object array of numbers to doubles, and refuse non-numbers and long doubles."""
    if array.dtype == object and all(isinstance(item, numbers.Number) for item in array.flat):
        array = array.astype(complex if any(map(np.iscomplexobj, array.flat)) else float)
    if array.dtype.kind not in "biufc":
        found = "strings" if array.dtype.kind in "SUT" else f"items of type {array.dtype}"
        if array.dtype == object and array.size == 1 and callable(array.item()):
            found = "a function; approximate(f, domain) takes one"
        raise TypeError(f"{name} must hold real or complex numbers, but it holds {found}")
    if array.dtype.kind in "fc" and np.finfo(array.dtype).bits > 64:
        raise TypeError(
            f"{name} has dtype {array.dtype} (longdouble), whose extra digits would be lost; "
            "convert it to float64 or complex128"
        )
    return array


def float_dtype(*arrays: Array) -> np.dtype[Any]:
    """Return the common floating-point dtype of the arrays, real or complex.

    Promotion follows NumPy, except that integers count as float64 and float16 as float32.
    """
    for array in arrays:
        if array.dtype.char in "dD":
            return double_dtype(*arrays)
    dtypes = [array.dtype if array.dtype.kind in "fc" else np.float64 for array in arrays]
    return np.result_type(np.float32, *dtypes)


def double_dtype(*arrays: Array) -> np.dtype[Any]:
    """Return complex128 if any of the arrays is complex, and float64 otherwise."""
    for array in arrays:
        if array.dtype.kind == "c":
            return _COMPLEX
    return _REAL


def as_finite(name: str, given: ArrayLike) -> Array:
    """Return an array of numbers, none of which is masked, NaN or infinite."""
    array, mask = numbers_and_mask(name, given)
    if mask is not None and mask.any():
        raise ValueError(f"{name} has masked entries; use fit() to leave samples out")
    limits.require_memory(array.size, f"checking {name}", "use a part of it")
    if not np.isfinite(array).all():
        index = np.argwhere(~np.isfinite(array))[0]
        place = f"{name}{index.tolist()}" if array.ndim else "it"
        raise ValueError(f"{name} must be finite, but {place} is {array[tuple(index)]}")
    return array


def as_nodes(given: ArrayLike, name: str = "nodes") -> Array:
    """Return interpolation nodes: a 1-D array of at least one finite number, all distinct."""
    nodes = as_finite(name, given)
    if nodes.ndim != 1 or nodes.size == 0:
        raise ValueError(f"{name} must be 1-D and not empty, but its shape is {nodes.shape}")
    # Each node takes 8 bytes in `order`, 4 or more in the sorted copy, and 8 or more as a double.
    limits.require_memory(20 * nodes.size, "sorting the nodes", "use fit(), which needs few nodes")
    order = np.argsort(nodes, kind="stable")
    sorted_nodes = nodes[order].astype(double_dtype(nodes))
    repeats = np.flatnonzero(sorted_nodes[1:] == sorted_nodes[:-1])
    if repeats.size:
        first, second = order[repeats[0] : repeats[0] + 2]
        raise ValueError(
            f"{name} must be distinct, but {name}[{first}] == {name}[{second}] == {nodes[first]}; "
            "use fit() for data with repeats"
        )
    return nodes


def one_per_node(
    name: str, given: ArrayLike, nodes: Array, *, vector: bool = True, of: str = "nodes"
) -> Array:
    """Return a finite array with one entry for each node along its first axis.

    With `vector`, that must be its only axis. `of` is what messages call the nodes.
    """
    array = as_finite(name, given)
    if (array.shape if vector else array.shape[:1]) != nodes.shape:
        raise ValueError(
            f"{name} must have the same length as {of}, {nodes.size}"
            f"{', and one dimension' if vector else ''}, but its shape is {array.shape}"
        )
    return array


def as_orders(name: str, given: ArrayLike) -> Array:
    """Return orders of differentiation, each from 0 to `MAX_ORDER`, as an int64 array."""
    if type(given) is int and 0 <= given <= MAX_ORDER:
        return np.array(given, np.int64)
    orders, mask = numbers_and_mask(name, given)
    if orders.dtype.kind in "bc" or (mask is not None and mask.any()):
        raise TypeError(f"{name} must be an integer, but it is {given!r}")
    if orders.dtype.kind == "f" and (fractional := orders[orders != np.round(orders)]).size:
        raise ValueError(f"{name} must be an integer, but {fractional[0]} is not")
    if orders.size and orders.min() < 0:
        raise ValueError(f"{name} must not be negative, but it is {orders.min()}")
    if orders.size and orders.max() > MAX_ORDER:
        raise ValueError(
            f"{name} must be at most {MAX_ORDER}, where factorials overflow, "
            f"but it is {orders.max()}"
        )
    return orders.astype(np.int64, copy=False)


def as_order(name: str, given: ArrayLike) -> int:
    """Return a single order of differentiation."""
    orders = as_orders(name, given)
    if orders.ndim:
        raise TypeError(f"{name} must be a single integer, but its shape is {orders.shape}")
    return int(orders)


def orders_up_to(max_order: int) -> Array:
    """Return the orders 0, 1, …, `max_order`."""
    return np.arange(as_order("max_order", max_order) + 1, dtype=np.int64)


def as_integer(name: str, given: Any) -> int:
    """Return a Python int, from an integer or a whole float."""
    if isinstance(given, float | np.floating) and given.is_integer():
        return int(given)
    if isinstance(given, bool) or not hasattr(given, "__index__") or np.ndim(given):
        raise TypeError(f"{name} must be an integer, but it is {given!r}")
    return operator.index(given)


def is_extended(precision: Precision) -> bool:
    """Validate the argument `precision`, and tell whether it asks for extended precision."""
    if not isinstance(precision, str) or precision not in ("double", "extended"):
        raise ValueError(f"precision must be 'double' or 'extended', but it is {precision!r}")
    return precision == "extended"


def check_out(out: Any, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    """Raise an error unless `out` is a writeable array for a result of this shape and dtype."""
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, but it is a {type(out).__name__}")
    if out.shape != shape:
        raise ValueError(f"out must have shape {shape}, but its shape is {out.shape}")
    if out.dtype.kind not in "fc" or not np.can_cast(dtype, out.dtype, "same_kind"):
        raise TypeError(f"out has dtype {out.dtype}, which cannot hold a result of dtype {dtype}")
    if not out.flags.writeable:
        raise ValueError("out must be writeable, but it is read-only")


def read_only_copy(array: Array, dtype: np.dtype[Any] | None = None) -> Array:
    """Return a read-only copy of an array, optionally converted to `dtype`."""
    limits.require_memory(array.nbytes, "the function", "use fewer nodes or components")
    copy = np.ascontiguousarray(array, dtype)
    # An array whose buffer is a bytes object cannot be made writeable again, even by `setflags`.
    return np.ndarray(copy.shape, copy.dtype, copy.tobytes())


def as_rtol(rtol: Any) -> float | None:
    """Return a tolerance that is real and not negative, or None if none was given."""
    if rtol is None:
        return None
    tolerance = as_finite("rtol", rtol)
    if tolerance.ndim or tolerance.dtype.kind in "bc":
        raise TypeError(f"rtol must be a real number, but it is {rtol!r}")
    if tolerance < 0:
        raise ValueError(f"rtol must not be negative, but it is {rtol}")
    return float(tolerance)
