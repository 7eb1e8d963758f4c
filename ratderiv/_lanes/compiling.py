"""How kernels are compiled and cached: the one place for numba's options."""

import contextlib
import functools
import gc
import hashlib
import types as python_types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba import types
from numba.core.compiler import Compiler, CompilerBase, DefaultPassBuilder
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.registry import cpu_target
from numba.core.typed_passes import NativeLowering

from .lanes import Lanes


class _SmallLowering(Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.add("optsize")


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


def _decorator(**changes: Any) -> Callable[[Callable[..., Any]], Any]:
    # Every option is explicit: one that is left out is inherited from the caller, and a
    # caller's fastmath would erase the error terms of double-double arithmetic.
    options = {
        "fastmath": False,
        "error_model": "numpy",
        "boundscheck": False,
        "forceinline": False,
        "_nrt": True,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        "pipeline_class": _SmallCompiler,
    }

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(**options | changes)(function)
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
#: A borrowing kernel in which loops of constant length are unrolled.
unrolled = _decorator(_nrt=False, pipeline_class=Compiler)


def _target() -> tuple[str, ...]:
    return tuple(cpu_target.target_context.codegen().magic_tuple())


def register_width() -> int:
    """Return the number of doubles in a vector register of the CPU that we compile for."""
    features = _target()[-1].split(",")
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


@functools.cache
def _source_digest() -> str:
    root = Path(__file__).parent.parent
    sources = sorted(
        path for name in ("_kernels", "_lanes") for path in (root / name).rglob("*.py")
    )
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


@contextlib.contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Pause the collector, which would take a tenth of the compile time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@functools.cache
@global_compiler_lock
@_no_garbage_collection()
def compiled(function: Any, arguments: tuple[types.Type, ...]) -> Any:
    """Compile a kernel for one signature, or load it from the disk cache.

    numba names cache files after the function. With the sources, signature and CPU in
    that name, an edit to a callee cannot leave stale code, and processes that race to
    fill a cache write the same thing to the same file.
    """
    source = function.py_func
    key = repr((_source_digest(), arguments, _target()))
    twin = python_types.FunctionType(source.__code__, source.__globals__)
    twin.__qualname__ = f"{source.__name__}_{hashlib.sha256(key.encode()).hexdigest()[:16]}"
    # Lanes exist in compiled code only, so Python cannot call a kernel that takes them.
    options = {"no_cpython_wrapper": isinstance(arguments[-1], Lanes)}
    try:
        dispatcher = _decorator(**options, cache=True)(twin)
        dispatcher.compile(arguments)
    except (RuntimeError, OSError):  # No folder to write to, or no room in it.
        dispatcher = _decorator(**options)(twin)
        dispatcher.compile(arguments)
    return dispatcher.overloads[arguments]
