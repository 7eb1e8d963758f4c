"""The methods of a rational function inside users' compiled code.

There it is one vector of doubles: where the table for complex points starts, the shape of the
values, and then the tables for real and for complex points, which may be one and the same.
After `tabulate`, the layout of the series follows, and then where that starts.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import TypingError, njit, typeof, types
from numba.extending import overload_method

from .._kernels.barycentric import termwise
from .._kernels.packing import barycentric_table
from .._kernels.piecewise import tabulated
from .._kernels.results import MAX_ORDER, fill_nan
from .._kernels.thiele import one_division, thiele_table
from .._lanes.calling import LINKING, linked, single_lane
from .._lanes.compiling import INLINE_EARLY
from .._lanes.memory import as_tuple, filled, stack_array, view
from .._lanes.objects import Tabulated
from .._types import Array
from .evaluable import Evaluable, evaluator_of
from .recurrences import BARYCENTRIC, THIELE
from .table_evaluator import TableEvaluator

_FORMS = {BARYCENTRIC: "Barycentric", THIELE: "Thiele"}
_KERNELS = {
    "Barycentric": linked(termwise, single_lane),
    "Thiele": linked(one_division, single_lane),
}
_TABLE_MAKERS: dict[Any, Callable[..., Array]] = {
    BARYCENTRIC: barycentric_table,
    THIELE: thiele_table,
}
_TABLE, _FROM_TABLE = "Table", linked(tabulated, single_lane)
_ORDERS = np.arange(MAX_ORDER + 1, dtype=np.int64)
_BAD_ORDER = f"max_order must be from 0 to {MAX_ORDER}"

_method = functools.partial(
    overload_method, Tabulated, prefer_literal=True, strict=False, jit_options=LINKING
)


def type_of(r: Evaluable) -> Tabulated:
    """Return the numba type of a function."""
    formula = evaluator_of(r)
    if Tabulated not in formula.memo:
        complex_nodes, is_complex = (dtype.kind == "c" for dtype in formula.arithmetic(False))
        form, ndim = _FORMS[formula.recurrence], len(formula.value_shape)
        form += _TABLE * isinstance(formula, TableEvaluator)
        formula.memo[Tabulated] = Tabulated(form, complex_nodes, is_complex, ndim)
    return formula.memo[Tabulated]


def tables_of(r: Evaluable) -> Array:
    """Return the vector that stands for a function."""
    formula = evaluator_of(r)
    if "tables" not in formula.memo:
        make_table = _TABLE_MAKERS[formula.recurrence]
        for_complex = make_table(*formula.arrays(True))
        for_real = (
            make_table(*formula.arrays(False)) if formula.nodes.dtype.kind == "f" else np.empty(0)
        )
        header = [1 + len(formula.value_shape) + for_real.size, *formula.value_shape]
        parts = [np.array(header, np.int64).view(float), for_real, for_complex]
        if isinstance(formula, TableEvaluator):
            parts += formula.layout, np.array([sum(map(len, parts))], np.int64).view(float)
        formula.memo["tables"] = np.concatenate(parts)
    return formula.memo["tables"]


def check_point(x: Any, name: str, order: Any) -> None:
    """Refuse the types of anything but one point and one order."""
    if not isinstance(x, types.Number):
        raise TypingError(f"x must be one number, but its type is {x}")
    if not isinstance(order, types.Integer | types.Omitted | int):
        raise TypingError(f"{name} must be an integer, but its type is {order}")


@_method("__call__")
def _compile_call(r: Tabulated, x: Any, nu: Any = 0, out: Any = None) -> Any:
    check_point(x, "nu", nu)
    fill, zero = _filler(r, x, False), _zero(r, x)
    if r.ndim:
        into_array = _array_filler(r, x, out, fill, stacked=False)
        return lambda r, x, nu=0, out=None: into_array(r, x, filled(np.int64(nu)), out)
    if _is_given(out):
        raise TypingError("out cannot be used with a scalar-valued r, whose result is a number")

    def call(r: Any, x: Any, nu: int = 0, out: None = None) -> Any:
        result = filled(zero)
        fill(r, x, filled(np.int64(nu)), result[:, None, None])
        return result[0]

    return call


@_method("derivatives")
def _compile_derivatives(r: Tabulated, x: Any, max_order: Any, out: Any = None) -> Any:
    return _stacked(r, x, max_order, out, taylor=False)


@_method("taylor")
def _compile_taylor(r: Tabulated, x: Any, max_order: Any, out: Any = None) -> Any:
    return _stacked(r, x, max_order, out, taylor=True)


def _stacked(r: Tabulated, x: Any, max_order: Any, out: Any, taylor: bool) -> Any:
    """Give a tuple if its length is known when compiling, and else an array."""
    check_point(x, "max_order", max_order)
    fill, count = _filler(r, x, taylor), getattr(max_order, "literal_value", -1) + 1
    if 0 < count <= _ORDERS.size and not r.ndim and not _is_given(out):
        zeros = (_zero(r, x),) * count

        def into_tuple(r: Any, x: Any, max_order: int, out: None = None) -> Any:
            result = stack_array(zeros, zeros)
            fill(r, x, _ORDERS[:count], result[:, None, None])
            return as_tuple(result, zeros)

        return into_tuple
    into_array = _array_filler(r, x, out, fill, stacked=True)

    def checked(r: Any, x: Any, max_order: int, out: Any = None) -> Array:
        if not 0 <= max_order <= MAX_ORDER:
            raise ValueError(_BAD_ORDER)
        return into_array(r, x, _ORDERS[: np.intp(max_order) + 1], out)

    return checked


def _is_given(out: Any) -> bool:
    return not (out is None or isinstance(out, types.NoneType | types.Omitted))


def _zero(r: Tabulated, x: Any) -> complex:
    """Return a number of the result's type."""
    return 0j if r.is_complex or isinstance(x, types.Complex) else 0.0


def _filler(r: Tabulated, x: Any, taylor: bool) -> Callable[..., None]:
    """Make ``fill(r, x, orders, out)``, which writes to ``out[row, 0, component]``."""
    run, header = _KERNELS[r.form.removesuffix(_TABLE)], 1 + r.ndim
    complex_point = r.complex_nodes or isinstance(x, types.Complex)
    like = 0j if complex_point else 0.0

    @njit(**INLINE_EARLY)
    def fill(r: Any, x: Any, orders: Array, out: Array) -> None:
        start = view(r.tables, 0, 1, 0)[0] if complex_point else header
        table = view(r.tables, start, r.tables.size - start, 0.0)
        if not run(filled(x, like), orders, taylor, table, out):
            fill_nan(out)

    @njit(**INLINE_EARLY)
    def fill_from_table(r: Any, x: Any, orders: Array, out: Array) -> None:
        start, report = view(r.tables, r.tables.size - 1, 1, 0)[0], filled(0)
        layout = view(r.tables, start, r.tables.size - 1 - start, 0.0)
        _FROM_TABLE(filled(x, 0.0), orders, taylor, layout, report, out)
        first = report[0]  # The orders rise, so all later rows lack too.
        rest, target = orders[first:], out[first:]
        if rest.size:
            fill(r, x, rest, target)

    return fill_from_table if r.form.endswith(_TABLE) and not isinstance(x, types.Complex) else fill


def _array_filler(
    r: Tabulated, x: Any, out: Any, fill: Callable[..., None], stacked: bool
) -> Callable[..., Array]:
    """Make ``into_array(r, x, orders, out)``, which returns `out` or a new array."""
    dtype, header, first_axis = typeof(_zero(r, x)), (0,) * (1 + r.ndim), int(not stacked)
    wanted = types.Array(dtype, stacked + r.ndim, "C" if r.ndim else "A")
    if _is_given(out) and not (
        isinstance(out, types.Array) and out.copy(layout=out.layout if r.ndim else "A") == wanted
    ):
        raise TypingError(f"out must have the type {wanted}, but its type is {out}")

    obtain = njit(**INLINE_EARLY)(
        (lambda out, _: out) if _is_given(out) else (lambda _, shape: np.empty(shape, dtype))
    )
    by_component = njit(**INLINE_EARLY)(
        (lambda a, rows: a.reshape(rows, 1, a.size // rows))
        if r.ndim
        else (lambda a, _: a[:, None, None])
    )

    @njit(**INLINE_EARLY)
    def into_array(r: Any, x: Any, orders: Array, out: Any) -> Array:
        value_shape = as_tuple(view(r.tables, 0, len(header), 0), header)[1:]
        shape = ((orders.size,) + value_shape)[first_axis:]  # noqa: RUF005
        result = obtain(out, shape)
        if result.shape != shape:
            raise ValueError("out must have the shape of the result")
        fill(r, x, orders, by_component(result, orders.size))
        return result

    return into_array
