"""The ways into a cached kernel: from Python, from a gufunc, and from users' compiled code."""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic

from .compiling import compiled, kernel
from .lanes import Lanes

#: Picks a kernel's lanes, given the type of its output.
LaneChoice: TypeAlias = Callable[[types.Array], Lanes]

_FENV_WORDS = 16  # More than any C library's fenv_t.
_built: list[Any] = []  # A NumPy ufunc does not keep its compiled code alive.


def _loosest(kind: types.Type) -> types.Type:
    """Return a type that all similar arguments share, so that they share one kernel."""
    return kind.copy(layout="A") if isinstance(kind, types.Array) else types.unliteral(kind)


def single_lane(out: types.Array) -> Lanes:
    """Choose one lane, for kernels that take one point."""
    return Lanes(1)


def from_python(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a kernel that Python calls with positional arguments. It compiles on first use."""
    source, entries = kernel(function), {}

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        key = tuple((a.dtype, a.ndim) if isinstance(a, np.ndarray) else type(a) for a in arguments)
        if key not in entries:
            kinds = [numba.typeof(np.empty_like(a) if np.ndim(a) else a) for a in arguments]
            entries[key] = compiled(source, tuple(map(_loosest, kinds))).entry_point
        return entries[key](*arguments)

    return call


def _stand_in(function: Any, choose_lanes: LaneChoice, emit_call: Callable[..., None]) -> Any:
    """Return what compiled code calls instead of `function`. It adds the last argument, lanes."""

    @intrinsic
    def call(typing: Any, *given: Any) -> Any:
        lanes = choose_lanes(given[-1])
        *inputs, out = map(_loosest, given)
        inputs = [k.copy(readonly=True) if isinstance(k, types.Array) else k for k in inputs]
        result = compiled(function, (*inputs, out, lanes))

        def lower(context: Any, builder: ir.IRBuilder, signature: Any, packed: Any) -> ir.Value:
            values = cgutils.unpack_tuple(builder, packed[0])
            casts = zip(values, given, result.signature.args[:-1], strict=True)
            values = [context.cast(builder, *cast) for cast in casts]
            emit_call(context, builder, result, [*values, context.get_constant_null(lanes)])
            return context.get_dummy_value()

        return types.none(types.StarArgTuple.from_types(given)), lower

    return call


def linked(function: Any, choose_lanes: LaneChoice) -> Any:
    """Let users' code call a kernel. It is linked in, so they can cache their own function."""

    def emit_call(context: Any, builder: ir.IRBuilder, result: Any, values: Any) -> None:
        context.add_linking_libs([result.library])
        context.call_internal(builder, result.fndesc, result.signature, values)

    return _stand_in(function, choose_lanes, emit_call)


def by_address(function: Any, choose_lanes: LaneChoice) -> Any:
    """Let a gufunc's shell call a kernel. Linking would optimise it again in every process."""

    def emit_call(context: Any, builder: ir.IRBuilder, result: Any, values: Any) -> None:
        convention, arguments = context.call_conv, result.signature.args
        address = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
        kind = convention.get_function_type(types.none, arguments)
        callee = builder.inttoptr(cgutils.intp_t(address), kind.as_pointer())
        # Discarded lanes set floating-point flags, which NumPy would turn into warnings.
        flags = cgutils.alloca_once(builder, cgutils.intp_t, size=_FENV_WORDS)
        _call_c(builder, "fegetenv", flags)
        status, _ = convention.call_function(builder, callee, types.none, arguments, values)
        _call_c(builder, "fesetenv", flags)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)

    return _stand_in(function, choose_lanes, emit_call)


def gufunc_of(
    shell: Callable[..., None], name: str, signatures: list[Any], layout: str
) -> np.ufunc:
    """Compile a shell for all its signatures, without the disk cache."""
    shell.__name__ = name
    with global_compiler_lock:
        _built.append(numba.guvectorize(signatures, layout, nopython=True, cache=False)(shell))
        return _built[-1].ufunc


def _call_c(builder: ir.IRBuilder, name: str, argument: ir.Value) -> None:
    kind = ir.FunctionType(cgutils.int32_t, [argument.type])
    builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [argument])
