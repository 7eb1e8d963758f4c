"""``r(x, nu)``, ``r.derivatives`` and ``r.taylor`` inside users' compiled code.

There a function has the numba type `RationalType`, and is one vector of doubles, ``r.packed``:

1. integers: the index at which part 3 starts, and then the shape of the function's values;
2. the kernel's packed array for real points, which is empty if the nodes are complex;
3. the kernel's packed array for complex points;
4. only for the result of ``r.tabulate()``: the layout of its table, and then one integer, the index
   at which that starts.

The functions that take a `RationalType` run while the user's function compiles. Their arguments are
numba types, and they return the Python function that numba is to compile for those types.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import TypingError, njit, typeof, types
from numba.extending import overload_method

from .._kernels.barycentric import termwise
from .._kernels.packing import pack_barycentric
from .._kernels.piecewise import look_up
from .._kernels.results import MAX_ORDER, ORDERS, fill_nan
from .._kernels.thiele import one_division, pack_thiele
from .._lanes.calling import LINKED_CALLER_OPTIONS, linked_caller, single_lane
from .._lanes.compiling import INLINE_EARLY
from .._lanes.memory import as_tuple, one_item_array, stack_array, view
from .._lanes.objects import RationalType
from .._types import Array
from .evaluable import Evaluable, evaluator_of
from .recurrences import BARYCENTRIC, THIELE
from .table_evaluator import TableEvaluator

_FORMS = {BARYCENTRIC: "Barycentric", THIELE: "Thiele"}
_KERNELS = {
    "Barycentric": linked_caller(termwise, single_lane),
    "Thiele": linked_caller(one_division, single_lane),
}
_PACKERS: dict[Any, Callable[..., Array]] = {
    BARYCENTRIC: pack_barycentric,
    THIELE: pack_thiele,
}
_look_up = linked_caller(look_up, single_lane)
_TABLE_SUFFIX = "Table"  # It ends the `form` of a function that has a lookup table.
_BAD_ORDER = f"max_order must be from 0 to {MAX_ORDER}"

_method = functools.partial(
    overload_method,
    RationalType,
    prefer_literal=True,
    strict=False,
    jit_options=LINKED_CALLER_OPTIONS,
)


def type_of(r: Evaluable) -> RationalType:
    """Return the numba type of a function."""
    evaluator = evaluator_of(r)
    if RationalType not in evaluator.memo:
        complex_nodes, is_complex = (dtype.kind == "c" for dtype in evaluator.kernel_dtypes(False))
        form, ndim = _FORMS[evaluator.recurrence], len(evaluator.value_shape)
        form += _TABLE_SUFFIX * isinstance(evaluator, TableEvaluator)
        evaluator.memo[RationalType] = RationalType(form, complex_nodes, is_complex, ndim)
    return evaluator.memo[RationalType]


def packed_array_of(r: Evaluable) -> Array:
    """Return the vector that stands for a function in compiled code."""
    evaluator = evaluator_of(r)
    if "packed" not in evaluator.memo:
        pack = _PACKERS[evaluator.recurrence]
        for_complex = pack(*evaluator.arrays(True))
        for_real = (
            pack(*evaluator.arrays(False)) if evaluator.nodes.dtype.kind == "f" else np.empty(0)
        )
        header = [1 + len(evaluator.value_shape) + for_real.size, *evaluator.value_shape]
        parts = [np.array(header, np.int64).view(float), for_real, for_complex]
        if isinstance(evaluator, TableEvaluator):
            parts += evaluator.layout, np.array([sum(map(len, parts))], np.int64).view(float)
        evaluator.memo["packed"] = np.concatenate(parts)
    return evaluator.memo["packed"]


def check_point(x: Any, name: str, order: Any) -> None:
    """Raise unless `x` is the numba type of a number, and `order` that of an integer."""
    if not isinstance(x, types.Number):
        raise TypingError(f"x must be one number, but its type is {x}")
    if not isinstance(order, types.Integer | types.Omitted | int):
        raise TypingError(f"{name} must be an integer, but its type is {order}")


@_method("__call__")
def _compile_call(r: RationalType, x: Any, nu: Any = 0, out: Any = None) -> Any:
    """Implement ``r(x, nu)``, which gives a number, or an array for an array-valued function."""
    check_point(x, "nu", nu)
    fill, zero = _make_fill(r, x, False), _zero(r, x)
    if r.ndim:
        into_array = _make_into_array(r, x, out, fill, stacked=False)
        return lambda r, x, nu=0, out=None: into_array(r, x, one_item_array(np.int64(nu)), out)
    if _is_given(out):
        raise TypingError("out cannot be used with a scalar-valued r, whose result is a number")

    def call(r: Any, x: Any, nu: int = 0, out: None = None) -> Any:
        result = one_item_array(zero)
        fill(r, x, one_item_array(np.int64(nu)), result[:, None, None])
        return result[0]

    return call


@_method("derivatives")
def _compile_derivatives(r: RationalType, x: Any, max_order: Any, out: Any = None) -> Any:
    return _compile_stacked(r, x, max_order, out, taylor=False)


@_method("taylor")
def _compile_taylor(r: RationalType, x: Any, max_order: Any, out: Any = None) -> Any:
    return _compile_stacked(r, x, max_order, out, taylor=True)


def _compile_stacked(r: RationalType, x: Any, max_order: Any, out: Any, taylor: bool) -> Any:
    """Implement `derivatives` or `taylor`.

    The result is a tuple, which needs no allocation, if `max_order` is a literal, the function is
    scalar-valued and `out` is not given. Otherwise it is an array.
    """
    check_point(x, "max_order", max_order)
    fill, count = _make_fill(r, x, taylor), getattr(max_order, "literal_value", -1) + 1
    if 0 < count <= ORDERS.size and not r.ndim and not _is_given(out):
        zeros = (_zero(r, x),) * count

        def into_tuple(r: Any, x: Any, max_order: int, out: None = None) -> Any:
            result = stack_array(zeros, zeros)
            fill(r, x, ORDERS[:count], result[:, None, None])
            return as_tuple(result, zeros)

        return into_tuple
    into_array = _make_into_array(r, x, out, fill, stacked=True)

    def check_and_fill(r: Any, x: Any, max_order: int, out: Any = None) -> Array:
        if not 0 <= max_order <= MAX_ORDER:
            raise ValueError(_BAD_ORDER)
        return into_array(r, x, ORDERS[: np.intp(max_order) + 1], out)

    return check_and_fill


def _is_given(out: Any) -> bool:
    return not (out is None or isinstance(out, types.NoneType | types.Omitted))


def _zero(r: RationalType, x: Any) -> complex:
    """Return a number of the result's type."""
    return 0j if r.is_complex or isinstance(x, types.Complex) else 0.0


def _make_fill(r: RationalType, x: Any, taylor: bool) -> Callable[..., None]:
    """Make ``fill(r, x, orders, out)``, which writes to ``out[row, 0, component]``."""
    run, header = _KERNELS[r.form.removesuffix(_TABLE_SUFFIX)], 1 + r.ndim
    complex_point = r.complex_nodes or isinstance(x, types.Complex)
    like = 0j if complex_point else 0.0

    @njit(**INLINE_EARLY)
    def fill(r: Any, x: Any, orders: Array, out: Array) -> None:
        start = view(r.packed, 0, 1, 0)[0] if complex_point else header
        kernel_array = view(r.packed, start, r.packed.size - start, 0.0)
        if not run(one_item_array(x, like), orders, taylor, kernel_array, out):
            fill_nan(out)

    @njit(**INLINE_EARLY)
    def fill_from_table(r: Any, x: Any, orders: Array, out: Array) -> None:
        start, first_missing_row = view(r.packed, r.packed.size - 1, 1, 0)[0], one_item_array(0)
        layout = view(r.packed, start, r.packed.size - 1 - start, 0.0)
        _look_up(one_item_array(x, 0.0), orders, taylor, layout, first_missing_row, out)
        # The orders increase, so the kernel computes all rows from the first that the table lacks.
        first = first_missing_row[0]
        rest, target = orders[first:], out[first:]
        if rest.size:
            fill(r, x, rest, target)

    return (
        fill_from_table
        if r.form.endswith(_TABLE_SUFFIX) and not isinstance(x, types.Complex)
        else fill
    )


def _make_into_array(
    r: RationalType, x: Any, out: Any, fill: Callable[..., None], stacked: bool
) -> Callable[..., Array]:
    """Make ``into_array(r, x, orders, out)``, which runs `fill` on `out` or on a new array.

    It returns that array, whose first axis is that of the orders only if `stacked`.
    """
    dtype, header, first_axis = typeof(_zero(r, x)), (0,) * (1 + r.ndim), int(not stacked)
    wanted = types.Array(dtype, stacked + r.ndim, "C" if r.ndim else "A")
    if _is_given(out) and not (
        isinstance(out, types.Array) and out.copy(layout=out.layout if r.ndim else "A") == wanted
    ):
        raise TypingError(f"out must have the type {wanted}, but its type is {out}")

    get_result = njit(**INLINE_EARLY)(
        (lambda out, _: out) if _is_given(out) else (lambda _, shape: np.empty(shape, dtype))
    )
    by_component = njit(**INLINE_EARLY)(
        (lambda a, rows: a.reshape(rows, 1, a.size // rows))
        if r.ndim
        else (lambda a, _: a[:, None, None])
    )

    @njit(**INLINE_EARLY)
    def into_array(r: Any, x: Any, orders: Array, out: Any) -> Array:
        value_shape = as_tuple(view(r.packed, 0, len(header), 0), header)[1:]
        shape = ((orders.size,) + value_shape)[first_axis:]  # noqa: RUF005
        result = get_result(out, shape)
        if result.shape != shape:
            raise ValueError("out must have the shape of the result")
        fill(r, x, orders, by_component(result, orders.size))
        return result

    return into_array
