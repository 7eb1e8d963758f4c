"""What the kernels of a fit need for long sweeps over samples or nodes."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .compiling import register_width
from .lanes import Lanes


@intrinsic
def wide_lanes(typing: Any) -> Any:
    """Return enough zeros in double precision to hide the latency of arithmetic."""
    kind = Lanes(16)
    return kind(), lambda context, *_: context.get_constant_null(kind)


@intrinsic
def hear_signals(typing: Any) -> Any:
    """Run Python's signal handlers, and raise what they raise, as for Ctrl-C.

    Only for kernels that Python calls directly. numba then leaks their heap `scratch`.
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
def table_lanes(typing: Any) -> Any:
    """Return zeros for piecewise polynomials: many, since each read waits for the last."""
    kind = Lanes(4 * register_width())
    return kind(), lambda context, *_: context.get_constant_null(kind)
