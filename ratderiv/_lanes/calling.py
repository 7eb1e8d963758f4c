"""The ways into a cached kernel: from Python, from a gufunc, and from users' compiled code."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, intrinsic, is_jitted, unbox

from .caching import Stamp
from .compiling import borrowing, compiled, compiling, kernel
from .lanes import Lanes
from .memory import call_c

#: Picks a kernel's lanes, given the type of its output.
LaneChoice: TypeAlias = Callable[[types.Array], Lanes]

#: For the overloads that call a `linked` kernel. Inlined, they are seen to raise nothing.
LINKING = {
    "fastmath": False,
    "forceinline": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}

_ALL_FLAGS = cgutils.int32_t(-1)  # The C library keeps the bits of FE_ALL_EXCEPT.


def _loosest(kind: types.Type) -> types.Type:
    """Return a type that all similar arguments share, so that they share one kernel."""
    return kind.copy(layout="A") if isinstance(kind, types.Array) else types.unliteral(kind)


def single_lane(out: types.Array) -> Lanes:
    """Choose one lane, for kernels that take one point."""
    return Lanes(1)


def from_python(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a kernel that Python calls with positional arguments. It compiles on first use.

    `function` may be a `borrowing` kernel already, whose arrays are quicker to pass.
    """
    source: Any = function if is_jitted(function) else kernel(function)
    dispatcher = kernel(source.py_func)  # Only to find the code for some types, which it does in C.

    @compiling()
    def add_entry(*arguments: Any) -> Any:
        given = tuple(map(dispatcher.typeof_pyval, arguments))
        if given not in dispatcher.overloads:
            kinds = [k.copy(readonly=False) if isinstance(k, types.Array) else k for k in given]
            result = compiled(source, tuple(map(_loosest, kinds)))
            signature = result.signature.return_type(*given)
            dispatcher.add_overload(result._replace(signature=signature))
        return dispatcher.overloads[given].entry_point

    dispatcher._compile_for_args = add_entry
    return dispatcher


def _signature(given: Sequence[types.Type], lanes: Lanes) -> tuple[types.Type, ...]:
    """Return the types that every way in compiles a kernel for: inputs, output and lanes."""
    *inputs, out = map(_loosest, given)
    inputs = [k.copy(readonly=True) if isinstance(k, types.Array) else k for k in inputs]
    return (*inputs, out, lanes)


def _address(result: Any) -> int:
    return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


def _call_at(context: Any, builder: ir.IRBuilder, address: Any, kinds: Any, values: Any) -> Any:
    """Emit a call of the kernel at an address, and return its status."""
    kind = context.call_conv.get_function_type(types.none, kinds)
    callee = builder.inttoptr(address, kind.as_pointer())
    return context.call_conv.call_function(builder, callee, types.none, kinds, values)[0]


def _pass_on_error(context: Any, builder: ir.IRBuilder, status: Any) -> None:
    with cgutils.if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)


@unbox(Lanes)
def _unbox_lanes(kind: Lanes, placeholder: Any, unboxer: Any) -> NativeValue:
    return NativeValue(unboxer.context.get_constant_null(kind))


@intrinsic
def _run(typing: Any, address: Any, release_gil: Any, arguments: Any) -> Any:
    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        python = context.get_python_api(builder)
        thread = cgutils.alloca_once(builder, cgutils.voidptr_t)
        with builder.if_then(values[1]):
            builder.store(python.save_thread(), thread)
        unpacked = cgutils.unpack_tuple(builder, values[2])
        status = _call_at(context, builder, values[0], tuple(arguments), unpacked)
        with builder.if_then(values[1]):
            python.restore_thread(builder.load(thread))
        _pass_on_error(context, builder, status)
        return context.get_dummy_value()

    return types.none(address, release_gil, arguments), lower


@borrowing  # So arrays are unboxed without an allocation for each.
def _enter(address: int, release_gil: bool, arguments: tuple[Any, ...]) -> None:
    _run(address, release_gil, arguments)


@functools.cache
@compiling()
def entry(function: Any, given: tuple[tuple[Any, int], ...], lanes: Lanes) -> Callable[..., None]:
    """Return ``run(release_gil, (*arguments, None))``, the quickest way in from Python.

    Nothing checks that the arguments have the `given` dtypes and numbers of dimensions.
    None stands for the lanes.
    """
    items = [(numba.from_dtype(dtype), ndim) for dtype, ndim in given]
    kinds = _signature([types.Array(k, ndim, "A") if ndim else k for k, ndim in items], lanes)
    enter = compiled(_enter, (types.intp, types.boolean, types.Tuple(kinds)))
    return functools.partial(enter.entry_point, _address(compiled(function, kinds)))


def _stand_in(function: Any, choose_lanes: LaneChoice, emit_call: Callable[..., Any]) -> Any:
    """Return what compiled code calls instead of `function`.

    It adds the last argument, lanes, and tells whether the kernel succeeded.
    """

    @intrinsic
    def call(typing: Any, *given: Any) -> Any:
        lanes = choose_lanes(given[-1])
        result = compiled(function, _signature(given, lanes))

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


def by_address(function: Any, choose_lanes: LaneChoice, raises: bool = True) -> Any:
    """Let a gufunc's shell call a kernel. Linking would optimise it again in every process."""

    def emit_call(context: Any, builder: ir.IRBuilder, result: Any, values: Any) -> Any:
        address = cgutils.intp_t(_address(result))
        # Discarded lanes set floating-point flags, which NumPy would turn into warnings.
        # Reading the flags is quick and writing them is slow, so only new ones are cleared.
        before = call_c(builder, "fetestexcept", cgutils.int32_t, _ALL_FLAGS)
        status = _call_at(context, builder, address, result.signature.args, values)
        raised = builder.xor(call_c(builder, "fetestexcept", cgutils.int32_t, _ALL_FLAGS), before)
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, raised)):
            call_c(builder, "feclearexcept", cgutils.int32_t, raised)
        if raises:
            _pass_on_error(context, builder, status)
        return status

    return _stand_in(function, choose_lanes, emit_call)
