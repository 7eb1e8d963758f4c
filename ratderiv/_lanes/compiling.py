"""How kernels are compiled: the one place for numba's options.

A kernel is declared with ``@njit(**PRESET)``, and a gufunc with ``@guvectorize(..., **GUFUNC)``.
"""

import contextlib
import functools
import gc
import types as python_types
from collections.abc import Callable, Iterator
from typing import Any

import llvmlite.binding
import numba
from numba import types
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import register_pass
from numba.core.cpu import CPUTargetOptions
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.extending import overload

from .caching import describe_settings, digest, source_digest, verify_cache_files
from .lanes import Lanes
from .versions import private_numba, require

require(numba.config, "DISABLE_JIT")
require(Lower, "pre_lower")
require(NativeLowering, "lowering_class")
require(CPUTargetOptions, "_nrt", "forceinline", "no_cfunc_wrapper", "no_cpython_wrapper")


class _OptimizeForSize(Lower):
    """The translation to LLVM, with the attribute "optsize" on the function.

    With it, LLVM does not unroll or vectorise loops. The kernels are vectorised by hand, so that
    work would only add to the compile time.
    """

    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.add("optsize")


class _InlineForOnePoint(_OptimizeForSize):
    """The same, but the function is also inlined if its last argument is a single lane."""

    def pre_lower(self) -> None:
        super().pre_lower()
        if self.fndesc.argtypes[-1].width == 1:
            self.function.attributes.add("alwaysinline")


def _pipeline(lowering: type) -> type:
    """Return numba's compiler pipeline, with `lowering` as its translation to LLVM."""

    @register_pass(mutates_CFG=True, analysis_only=False)
    class Step(NativeLowering):
        _name = f"ratderiv{lowering.__name__}"
        lowering_class = lowering

    class Pipeline(CompilerBase):
        def define_pipelines(self) -> list[Any]:
            pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
            pipeline.passes[:] = [
                (Step if step is NativeLowering else step, text) for step, text in pipeline.passes
            ]
            return [pipeline]

    return Pipeline


#: For a function that only compiled code calls. Every option is explicit: one that is left out is
#: inherited from the caller, whose fastmath would erase the error terms of double-double numbers.
KERNEL: dict[str, Any] = {
    "fastmath": False,
    "error_model": "numpy",
    "boundscheck": False,
    "forceinline": False,
    "_nrt": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": _pipeline(_OptimizeForSize),
}
#: For a kernel that Python calls, and during which other threads may run.
NO_GIL = KERNEL | {"nogil": True}
#: For a kernel that allocates no array, so that its slices need no reference counts.
NO_REFCOUNT = KERNEL | {"_nrt": False}
#: For a kernel that allocates no array and that LLVM inlines, so that constant arguments fold away.
INLINE = NO_REFCOUNT | {"forceinline": True}
#: For a short kernel that numba inlines before types are known. LLVM then has one layer less in
#: which to optimise the callees again.
INLINE_EARLY = NO_REFCOUNT | {"inline": "always"}
#: For a kernel that is inlined only if its last argument is a single lane. For one point, passing
#: its arrays would take a good part of the time.
INLINE_FOR_ONE_POINT = NO_REFCOUNT | {"pipeline_class": _pipeline(_InlineForOnePoint)}
#: For a kernel in which loops of constant length are unrolled, as numba's own pipeline does.
UNROLL = {name: value for name, value in NO_REFCOUNT.items() if name != "pipeline_class"}
#: For a gufunc. numba's disk cache of gufuncs is not safe between processes. The kernels that they
#: call have their own cache, and what is left compiles in a tenth of a second.
GUFUNC: dict[str, Any] = {"nopython": True, "cache": False}


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Hold numba's compiler lock, and enable compiling even under ``NUMBA_DISABLE_JIT``.

    Lanes have no meaning in plain Python, so kernels must always be compiled.
    """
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


def overload_by_type(choose: Callable[..., Callable[..., Any]]) -> Any:
    """Make an inlined kernel whose implementation depends on the types of its arguments.

    The decorated function receives numba types, and returns the Python function to compile for
    them. Unlike an ``if`` on a constant, this does not compile the code that is not chosen.
    """
    return overload(choose, jit_options=INLINE, strict=False)(choose)


@functools.cache
def _target() -> tuple[str, str]:
    """Return the name and the features of the CPU that numba compiles for."""
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    if features is None:
        with contextlib.suppress(RuntimeError):  # LLVM does not know every host.
            features = llvmlite.binding.get_host_cpu_features().flatten()
        if not numba.config.ENABLE_AVX:
            features = (features or "").replace("+avx", "-avx")
    return name or llvmlite.binding.get_host_cpu_name(), features or ""


@functools.cache
def register_width() -> int:
    """Return the number of doubles in a vector register of the CPU that we compile for."""
    features = _target()[1].split(",")
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


@functools.cache
@compiling()
def compile_cached(function: Any, arguments: tuple[types.Type, ...]) -> Any:
    """Compile a kernel for the types `arguments`, or load it from the disk cache.

    The result is a numba dispatcher with that one signature. It wraps a renamed copy of the
    function, because numba names cache files after the function. With the sources, signature, CPU
    and settings in that name, an edit to a callee cannot leave stale code, and processes that race
    to fill a cache write the same thing to the same file.
    """
    source, variant = (
        function.py_func,
        digest(repr((arguments, _target(), describe_settings())).encode()),
    )
    renamed = python_types.FunctionType(source.__code__, source.__globals__)
    renamed.__qualname__ = name = f"{source.__name__}_{source_digest()}_{variant}"
    options = KERNEL | {
        "_nrt": function.targetoptions["_nrt"],
        "nogil": function.targetoptions.get("nogil", False),
        "no_cpython_wrapper": isinstance(arguments[-1], Lanes),  # Python has no lanes to pass.
    }
    try:
        dispatcher = numba.njit(cache=True, **options)(renamed)
    except (RuntimeError, OSError):  # There is no folder to write to.
        return numba.njit([arguments], **options)(renamed)
    with verify_cache_files(dispatcher.stats.cache_path, name), contextlib.suppress(OSError):
        dispatcher.compile(arguments)  # On a full disk, this fails only after it has compiled.
    if not dispatcher.signatures:
        return numba.njit([arguments], **options)(renamed)
    dispatcher.disable_compile()
    return dispatcher
