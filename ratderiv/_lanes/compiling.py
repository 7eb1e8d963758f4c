"""How kernels are compiled: the one place for numba's options."""

import contextlib
import functools
import gc
import types as python_types
from collections.abc import Callable, Iterator
from typing import Any

import numba
from numba import types
from numba.core.compiler import Compiler, CompilerBase, DefaultPassBuilder
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.registry import cpu_target
from numba.core.typed_passes import NativeLowering
from numba.extending import overload

from .caching import KernelCache, digest, settings, source_digest
from .lanes import Lanes
from .versions import private_numba

_inlined_for_one_lane: set[Callable[..., Any]] = set()


class _SmallLowering(Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.add("optsize")
        function = self.func_ir.func_id.func
        if function in _inlined_for_one_lane and self.fndesc.argtypes[-1].width == 1:
            self.function.attributes.add("alwaysinline")


@register_pass(mutates_CFG=True, analysis_only=False)
class _LowerSmall(NativeLowering):
    _name = "ratderiv_lower_small"
    lowering_class = _SmallLowering


class _SmallCompiler(CompilerBase):
    """numba's pipeline, with LLVM told not to unroll or vectorise loops on its own account.

    The kernels are vectorised by hand, so that work would only add to the compile time.
    """

    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes[:] = [
            (_LowerSmall if step is NativeLowering else step, text)
            for step, text in pipeline.passes
        ]
        return [pipeline]


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Hold numba's compiler, and turn it on: lanes have no meaning in plain Python."""
    with global_compiler_lock, private_numba():
        disabled, collecting = numba.config.DISABLE_JIT, gc.isenabled()
        numba.config.DISABLE_JIT = False
        gc.disable()  # The collector would take a tenth of the compile time.
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = disabled
            if collecting:
                gc.enable()


# Every option is explicit: one that is left out is inherited from the caller, and a
# caller's fastmath would erase the error terms of double-double arithmetic.
_OPTIONS = {
    "fastmath": False,
    "error_model": "numpy",
    "boundscheck": False,
    "forceinline": False,
    "_nrt": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": _SmallCompiler,
}


def _decorator(**changes: Any) -> Callable[[Callable[..., Any]], Any]:
    @compiling()
    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(**_OPTIONS | changes)(function)
        # numba would compile once for each constant argument. LLVM folds them more cheaply.
        template = dispatcher.get_call_template
        dispatcher.get_call_template = lambda kinds, keywords: template(
            tuple(map(types.unliteral, kinds)), keywords
        )
        return dispatcher

    return decorate


#: A function that only compiled code calls.
kernel = _decorator()
#: A kernel that allocates nothing, so that its slices need no reference counts.
borrowing = _decorator(_nrt=False)
#: A borrowing kernel that is expanded in place, where constant arguments fold away.
inlined = _decorator(_nrt=False, forceinline=True)
#: A short borrowing kernel that numba pastes into its caller before types are known. LLVM then
#: has one layer less in which to optimise the callees again.
pasted = _decorator(_nrt=False, inline="always")
#: A borrowing kernel in which loops of constant length are unrolled.
unrolled = _decorator(_nrt=False, pipeline_class=Compiler)


def inlined_for_one_point(function: Callable[..., Any]) -> Any:
    """Make a borrowing kernel that is inlined if its last argument is a single lane.

    For one point, passing its arrays would cost a good part of the time.
    """
    _inlined_for_one_lane.add(function)
    return borrowing(function)


def by_types(choose: Callable[..., Callable[..., Any]]) -> Any:
    """Make an inlined kernel from a function that takes numba types and returns the code.

    Unlike an ``if`` on a constant, this does not compile the code that is not chosen.
    """
    options = _OPTIONS | {"_nrt": False, "forceinline": True}
    return overload(choose, jit_options=options, strict=False)(choose)


@private_numba()
def _target() -> tuple[str, ...]:
    return tuple(cpu_target.target_context.codegen().magic_tuple())


@functools.cache
def register_width() -> int:
    """Return the number of doubles in a vector register of the CPU that we compile for."""
    features = _target()[-1].split(",")
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


@functools.cache
@compiling()
def compiled(function: Any, arguments: tuple[types.Type, ...]) -> Any:
    """Compile a kernel for one signature, or load it from the disk cache.

    numba names cache files after the function. With the sources, signature, CPU and settings in
    that name, an edit to a callee cannot leave stale code, and processes that race to fill a
    cache write the same thing to the same file.
    """
    source, variant = function.py_func, digest(repr((arguments, _target(), settings())).encode())
    twin = python_types.FunctionType(source.__code__, source.__globals__)
    twin.__qualname__ = f"{source.__name__}_{source_digest()}_{variant}"
    dispatcher = _decorator(
        _nrt=function.targetoptions["_nrt"],
        # Python calls a kernel that takes lanes only through `calling.entry`.
        no_cpython_wrapper=isinstance(arguments[-1], Lanes),
    )(twin)
    with contextlib.suppress(RuntimeError, OSError):  # No folder to write to.
        dispatcher._cache = KernelCache(twin)
    dispatcher.compile(arguments)
    return dispatcher.overloads[arguments]
