"""The disk cache of the kernels, and keeping users' caches fresh."""

import contextlib
import functools
import hashlib
import inspect
import pickle
from pathlib import Path
from typing import Any

from numba import config
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps
from numba.np.ufunc.wrappers import GufWrapperCache

_KERNELS = ("_kernels/*.py", "_lanes/*.py")
_IN_USERS_CODE = (*_KERNELS, "_evaluation/methods.py", "jit.py")
# Those of numba's settings that change the code it makes, and that no option of ours overrides.
_SETTINGS = (
    "BOUNDSCHECK",
    "DEBUGINFO_DEFAULT",
    "DEBUG_JIT",
    "DEBUG_NRT",
    "DISABLE_INTEL_SVML",
    "ENABLE_PROFILING",
    "EXTEND_VARIABLE_LIFETIMES",
    "JIT_COVERAGE",
    "LLVM_REFPRUNE_FLAGS",
    "LLVM_REFPRUNE_PASS",
    "LOOP_VECTORIZE",
    "NRT_STATS",
    "OPT",
    "SLP_VECTORIZE",
)


def digest(data: bytes) -> str:
    """Return a hash that is short enough for a file's name."""
    return hashlib.sha256(data).hexdigest()[:12]


@functools.cache
def source_digest(patterns: tuple[str, ...] = _KERNELS) -> str:
    """Hash the sources that compiled code is made from."""
    root = Path(__file__).parent.parent
    sources = sorted(path for pattern in patterns for path in root.glob(pattern))
    return digest(b"".join(path.read_bytes() for path in sources))


def settings() -> str:
    """Describe the settings that numba now compiles with."""
    return repr([getattr(config, name, None) for name in _SETTINGS])


class _Checksummed(CompileResultCacheImpl):
    """Damage inside the machine code would otherwise go unseen, and be run."""

    def reduce(self, result: Any) -> tuple[str, bytes]:
        data = dumps(super().reduce(result))
        return digest(data), data

    def rebuild(self, context: Any, payload: tuple[str, bytes]) -> Any:
        checksum, data = payload
        return super().rebuild(context, pickle.loads(data)) if digest(data) == checksum else None


class KernelCache(FunctionCache):
    """The cache of one signature of a function whose name holds `source_digest`."""

    _impl_class = _Checksummed

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the cached code, or None if it is absent or damaged."""
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Save the code if there is room, and delete what other sources left in the folder."""
        with contextlib.suppress(OSError):
            for path in Path(self.cache_path).glob("*.nb[ic]"):
                if source_digest() not in path.name:
                    path.unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            self.flush()  # Saving reads the index, which may be the damaged file.
            super().save_overload(signature, result)


class Stamp:
    """Pickled with a user's cached function, it makes the entry lapse when our code changes.

    Users' caches name this class, so it keeps its name and place.
    """

    def __init__(self, sources: str | None = None) -> None:
        self.sources = source_digest(_IN_USERS_CODE) + digest(settings().encode())
        if sources not in (None, self.sources):
            _forget_gufunc_wrapper()
            # numba takes this for a missing file: it compiles again, and replaces the entry.
            raise OSError("compiled with another version of ratderiv")

    def __reduce__(self) -> tuple[Any, ...]:
        return Stamp, (self.sources,)


def _forget_gufunc_wrapper() -> None:
    """Make the wrapper lapse with the function that numba is loading, in case that is a gufunc.

    numba caches the two apart (numba #10128). An old wrapper would run the old kernel, or
    crash for want of its name.
    """
    frame = inspect.currentframe()
    while frame and not isinstance(frame.f_locals.get("self"), FunctionCache):
        frame = frame.f_back
    if frame:
        wrappers = GufWrapperCache(frame.f_locals["self"]._py_func)
        Path(wrappers._cache_file._index_path).unlink(missing_ok=True)
