"""The three ways to call a cached kernel.

- `from_python` wraps a kernel for calls from Python.
- `precompiled_caller` lets one of our gufuncs call it by its address.
- `linked_caller` links it into a user's compiled function.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .caching import CacheVersion
from .compiling import compile_cached
from .gil import emit_release, emit_restore
from .lanes import Lanes
from .memory import call_c
from .versions import private_numba

#: Picks a kernel's lanes, given the type of its output.
LaneChoice: TypeAlias = Callable[[types.Array], Lanes]

#: numba's options for the overloads that use a `linked_caller`. Once they are inlined, LLVM can see
#: that they raise nothing.
LINKED_CALLER_OPTIONS = {
    "fastmath": False,
    "forceinline": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}

# NumPy releases the GIL around a gufunc only if it has more results than this.
_NUMPY_GIL_THRESHOLD = 500
# In results times nodes. So many take a few microseconds for values, and 0.5 ms at the highest
# order. A longer call releases the GIL.
_MAX_TERMS_WITH_GIL = 2**13
# This selects all floating-point exception flags, since the C library masks it with FE_ALL_EXCEPT.
_ALL_FLAGS = cgutils.int32_t(-1)


def _general_type(kind: types.Type) -> types.Type:
    """Drop an array's layout or a literal's value, so that similar arguments share one kernel."""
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
            kinds = tuple(_general_type(numba.typeof(argument)) for argument in arguments)
            variant = variants[key] = compile_cached(kernel, kinds)
        return variant(*arguments)

    return call


def _signature(given: Sequence[types.Type], lanes: Lanes) -> tuple[types.Type, ...]:
    """Return the types that compiled code compiles a kernel for: inputs, output and lanes."""
    *inputs, out = map(_general_type, given)
    inputs = [k.copy(readonly=True) if isinstance(k, types.Array) else k for k in inputs]
    return (*inputs, out, lanes)


def _make_caller(function: Any, choose_lanes: LaneChoice, emit_call: Callable[..., Any]) -> Any:
    """Return an intrinsic that compiled code calls in place of the kernel `function`.

    It takes the kernel's arguments without the last, `lanes`, which it supplies. It returns whether
    the kernel succeeded. `emit_call` emits the call itself, and returns numba's status.
    """

    @intrinsic
    def call(typing: Any, *given: Any) -> Any:
        lanes = choose_lanes(given[-1])
        (result,) = compile_cached(function, _signature(given, lanes)).overloads.values()

        @private_numba()
        def lower(context: Any, builder: ir.IRBuilder, signature: Any, star_args: Any) -> ir.Value:
            values = cgutils.unpack_tuple(builder, star_args[0])
            casts = zip(values, given, result.signature.args[:-1], strict=True)
            values = [context.cast(builder, *cast) for cast in casts]
            values.append(context.get_constant_null(lanes))
            return emit_call(context, builder, result, values).is_ok

        return types.boolean(types.StarArgTuple.from_types(given)), lower

    return call


def linked_caller(function: Any, choose_lanes: LaneChoice) -> Any:
    """Let users' code call a kernel. It is linked in, so they can cache their own function.

    Running out of memory returns False instead of raising. If the call could raise, numba would
    count references around it, and the threads of a ``prange`` would contend for the counts.
    """

    def emit_call(context: Any, builder: ir.IRBuilder, result: Any, values: Any) -> Any:
        # numba pickles these constants with any cached function that contains this call.
        context.environment.consts.append(CacheVersion())
        context.add_linking_libs([result.library])
        return context.call_internal_no_propagate(builder, result.fndesc, result.signature, values)[
            0
        ]

    return _make_caller(function, choose_lanes, emit_call)


def precompiled_caller(function: Any, choose_lanes: LaneChoice) -> Any:
    """Let a gufunc call the cached machine code of a kernel.

    An ordinary call would link the kernel into the gufunc, and optimise it again for seconds in
    every process. Running out of memory raises a `MemoryError`.
    """

    def emit_call(context: Any, builder: ir.IRBuilder, result: Any, values: Any) -> Any:
        kinds, convention = result.signature.args, context.call_conv
        address = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
        pointer = convention.get_function_type(types.none, kinds).as_pointer()
        callee = builder.inttoptr(cgutils.intp_t(address), pointer)
        # Lanes whose results are discarded may set floating-point flags, which NumPy would turn
        # into warnings. Reading the flags is quick and writing them is slow, so only new ones are
        # cleared.
        before = call_c(builder, "fetestexcept", cgutils.int32_t, _ALL_FLAGS)
        released = emit_release(
            context, builder, _should_release_gil(context, builder, kinds, values)
        )
        status = convention.call_function(builder, callee, types.none, kinds, values)[0]
        emit_restore(context, builder, released)
        raised = builder.xor(call_c(builder, "fetestexcept", cgutils.int32_t, _ALL_FLAGS), before)
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, raised)):
            call_c(builder, "feclearexcept", cgutils.int32_t, raised)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return status

    return _make_caller(function, choose_lanes, emit_call)


def _should_release_gil(context: Any, builder: ir.IRBuilder, kinds: Any, values: Any) -> ir.Value:
    """Emit the test for a long call with so few results that NumPy keeps the GIL.

    `kinds` and `values` are the kernel's arguments. Those of a kernel for many points start with
    the points, the orders, `taylor` and the nodes, and end with the output and the lanes.
    """
    if not isinstance(kinds[0], types.Array):
        return cgutils.false_bit
    nodes, out = (context.make_array(kinds[k])(context, builder, values[k]) for k in (3, -2))
    size = cgutils.intp_t
    is_small = builder.icmp_signed("<=", out.nitems, size(_NUMPY_GIL_THRESHOLD))
    terms = builder.mul(out.nitems, nodes.nitems)
    return builder.and_(is_small, builder.icmp_signed(">", terms, size(_MAX_TERMS_WITH_GIL)))
