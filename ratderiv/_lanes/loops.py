"""Intrinsics for long loops over samples or points: how many lanes to use, and Ctrl-C."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .compiling import register_width
from .lanes import Lanes


@intrinsic
def wide_lanes(typing: Any) -> Any:
    """Return 16 lanes of zeros in double precision, enough to hide the latency of arithmetic."""
    kind = Lanes(16)
    return kind(), lambda context, *_: context.get_constant_null(kind)


@intrinsic
def check_signals(typing: Any) -> Any:
    """Run Python's signal handlers, and pass on what they raise, such as `KeyboardInterrupt`.

    Use it only in kernels that Python calls directly. On an exception, numba leaks any `scratch`
    array that is on the heap.
    """

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        python, kind = context.get_python_api(builder), ir.FunctionType(cgutils.int32_t, [])
        check = cgutils.get_or_insert_function(builder.module, kind, "PyErr_CheckSignals")
        state = python.gil_ensure()
        status = builder.call(check, [])
        python.gil_release(state)
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, status)):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.none(), lower


@intrinsic
def piecewise_lanes(typing: Any) -> Any:
    """Return four registers' worth of zero lanes, for piecewise polynomials.

    Each read from memory there depends on the one before, so many points must be under way at once.
    """
    kind = Lanes(4 * register_width())
    return kind(), lambda context, *_: context.get_constant_null(kind)
