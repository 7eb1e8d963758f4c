"""The ways into a cached kernel: from Python, from a gufunc, and from users' compiled code."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .caching import Stamp
from .compiling import compiled
from .gil import emit_release, emit_restore
from .lanes import Lanes
from .memory import call_c
from .versions import private_numba

#: Picks a kernel's lanes, given the type of its output.
LaneChoice: TypeAlias = Callable[[types.Array], Lanes]

#: For the overloads that call a `linked` kernel. Inlined, they are seen to raise nothing.
LINKING = {
    "fastmath": False,
    "forceinline": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}

#: Results. NumPy releases the GIL around a gufunc only if it has more.
_NUMPY_KEEPS_GIL = 500
#: Results times nodes. So many take a few microseconds for values, and 0.5 ms at the highest order.
_TERMS_WITH_GIL = 2**13
_ALL_FLAGS = cgutils.int32_t(-1)  # The C library keeps the bits of FE_ALL_EXCEPT.


def _loosest(kind: types.Type) -> types.Type:
    """Return a type that all similar arguments share, so that they share one kernel."""
    return kind.copy(layout="A") if isinstance(kind, types.Array) else types.unliteral(kind)


def single_lane(out: types.Array) -> Lanes:
    """Choose one lane, for kernels that take one point."""
    return Lanes(1)


def from_python(kernel: Any) -> Callable[..., Any]:
    """Let Python call a kernel with positional arguments. It compiles on first use, and is cached.

    One variant serves arrays of all layouts.
    """
    variants: dict[tuple[Any, ...], Any] = {}

    @functools.wraps(kernel.py_func)
    def call(*arguments: Any) -> Any:
        key = tuple(
            [
                (a.dtype, a.ndim, a.flags.writeable) if type(a) is np.ndarray else type(a)
                for a in arguments
            ]
        )
        if (variant := variants.get(key)) is None:
            kinds = tuple(_loosest(numba.typeof(argument)) for argument in arguments)
            variant = variants[key] = compiled(kernel, kinds)
        return variant(*arguments)

    return call


def _signature(given: Sequence[types.Type], lanes: Lanes) -> tuple[types.Type, ...]:
    """Return the types that compiled code compiles a kernel for: inputs, output and lanes."""
    *inputs, out = map(_loosest, given)
    inputs = [k.copy(readonly=True) if isinstance(k, types.Array) else k for k in inputs]
    return (*inputs, out, lanes)


def _stand_in(function: Any, choose_lanes: LaneChoice, emit_call: Callable[..., Any]) -> Any:
    """Return what compiled code calls instead of `function`.

    It adds the last argument, lanes, and tells whether the kernel succeeded.
    """

    @intrinsic
    def call(typing: Any, *given: Any) -> Any:
        lanes = choose_lanes(given[-1])
        (result,) = compiled(function, _signature(given, lanes)).overloads.values()

        @private_numba()
        def lower(context: Any, builder: ir.IRBuilder, signature: Any, packed: Any) -> ir.Value:
            values = cgutils.unpack_tuple(builder, packed[0])
            casts = zip(values, given, result.signature.args[:-1], strict=True)
            values = [context.cast(builder, *cast) for cast in casts]
            values.append(context.get_constant_null(lanes))
            return emit_call(context, builder, result, values).is_ok

        return types.boolean(types.StarArgTuple.from_types(given)), lower

    return call


def linked(function: Any, choose_lanes: LaneChoice) -> Any:
    """Let users' code call a kernel. It is linked in, so they can cache their own function.

    Running out of memory gives False and no exception. With a way out by exception, numba would
    count references around each call, and the threads of a ``prange`` would fight over the counts.
    """

    def emit_call(context: Any, builder: ir.IRBuilder, result: Any, values: Any) -> Any:
        # numba caches a function together with the environments of all that it calls.
        context.environment.consts.append(Stamp())
        context.add_linking_libs([result.library])
        return context.call_internal_no_propagate(builder, result.fndesc, result.signature, values)[
            0
        ]

    return _stand_in(function, choose_lanes, emit_call)


def precompiled(function: Any, choose_lanes: LaneChoice) -> Any:
    """Let a gufunc call the cached machine code of a kernel.

    An ordinary call would link the kernel into the gufunc, and optimise it again for seconds in
    every process. Running out of memory raises a `MemoryError`.
    """

    def emit_call(context: Any, builder: ir.IRBuilder, result: Any, values: Any) -> Any:
        kinds, convention = result.signature.args, context.call_conv
        address = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
        pointer = convention.get_function_type(types.none, kinds).as_pointer()
        callee = builder.inttoptr(cgutils.intp_t(address), pointer)
        # Discarded lanes set floating-point flags, which NumPy would turn into warnings.
        # Reading the flags is quick and writing them is slow, so only new ones are cleared.
        before = call_c(builder, "fetestexcept", cgutils.int32_t, _ALL_FLAGS)
        released = emit_release(
            context, builder, _is_long_but_small(context, builder, kinds, values)
        )
        status = convention.call_function(builder, callee, types.none, kinds, values)[0]
        emit_restore(context, builder, released)
        raised = builder.xor(call_c(builder, "fetestexcept", cgutils.int32_t, _ALL_FLAGS), before)
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, raised)):
            call_c(builder, "feclearexcept", cgutils.int32_t, raised)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return status

    return _stand_in(function, choose_lanes, emit_call)


def _is_long_but_small(context: Any, builder: ir.IRBuilder, kinds: Any, values: Any) -> ir.Value:
    """Emit whether NumPy may hold the GIL for a call of many points that takes long.

    Its arguments are the points, the orders, a flag, the nodes, and at last the output and lanes.
    """
    if not isinstance(kinds[0], types.Array):
        return cgutils.false_bit
    nodes, out = (context.make_array(kinds[k])(context, builder, values[k]) for k in (3, -2))
    size = cgutils.intp_t
    is_small = builder.icmp_signed("<=", out.nitems, size(_NUMPY_KEEPS_GIL))
    terms = builder.mul(out.nitems, nodes.nitems)
    return builder.and_(is_small, builder.icmp_signed(">", terms, size(_TERMS_WITH_GIL)))
