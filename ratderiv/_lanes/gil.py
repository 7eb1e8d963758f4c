"""Releasing Python's global interpreter lock (GIL), so that other threads run during a kernel.

NumPy keeps the GIL around a gufunc that has few results, however costly each is. A short call
should indeed keep it, since it might wait milliseconds to get it back. So a kernel decides at run
time, which numba's own ``nogil`` option does not allow.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# The results of PyEval_SaveThread, or null if nothing was released, and of PyGILState_Ensure.
_STATE = types.Tuple([types.voidptr, types.intc])


def emit_release(context: Any, builder: ir.IRBuilder, is_wanted: ir.Value) -> ir.Value:
    """Emit `release_gil`. It takes the GIL first, so it works whether or not that is held."""
    python, state = context.get_python_api(builder), cgutils.alloca_once(builder, cgutils.int32_t)
    thread = cgutils.alloca_once_value(builder, cgutils.voidptr_t(None))
    with cgutils.if_unlikely(builder, is_wanted):
        builder.store(builder.load(python.gil_ensure()), state)
        builder.store(python.save_thread(), thread)
    return context.make_tuple(builder, _STATE, [builder.load(thread), builder.load(state)])


def emit_restore(context: Any, builder: ir.IRBuilder, released: ir.Value) -> None:
    """Emit `restore_gil`."""
    python, (thread, state) = (
        context.get_python_api(builder),
        cgutils.unpack_tuple(builder, released),
    )
    with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, thread)):
        python.restore_thread(thread)
        python.gil_release(cgutils.alloca_once_value(builder, state))


@intrinsic
def release_gil(typing: Any, is_wanted: Any) -> Any:
    """Release the GIL if asked to, and return what `restore_gil` needs."""
    return _STATE(types.boolean), lambda context, builder, _, v: emit_release(context, builder, *v)


@intrinsic
def restore_gil(typing: Any, released: Any) -> Any:
    """Return to the state before `release_gil`. Nothing may raise between the two."""
    return types.none(_STATE), lambda context, builder, _, v: emit_restore(context, builder, *v)
