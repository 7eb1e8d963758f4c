"""The disk cache of the kernels, and keeping users' caches fresh."""

import contextlib
import functools
import hashlib
import inspect
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from numba import config
from numba.core.caching import FunctionCache
from numba.np.ufunc.wrappers import GufWrapperCache

from .versions import private_numba

_KERNELS = ("_kernels/*.py", "_lanes/*.py")
_IN_USERS_CODE = (*_KERNELS, "_evaluation/methods.py", "jit.py")
_MARKER = ".nbgood"
_SUFFIXES = (".nbi", ".nbc", _MARKER)  # The first two are those of numba's index and code.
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


@contextlib.contextmanager
def checked_files(folder: str, name: str) -> Iterator[None]:
    """Guard the cache files of the kernel `name`, while numba loads or compiles it.

    numba would run damaged machine code. So each good state of the files has an empty marker file,
    named by their hash, and files without one are deleted first. New files replace those that
    other versions of the sources left.
    """
    files = [path for path in _listed(folder) if name in path.name and path.suffix != _MARKER]
    is_good = _marker(folder, name, files).exists()
    if not is_good:
        _delete(files)
    yield
    if not is_good:
        _delete(path for path in _listed(folder) if source_digest() not in path.name)
        files = [path for path in _listed(folder) if name in path.name and path.suffix != _MARKER]
        with contextlib.suppress(OSError):
            if files:
                _marker(folder, name, files).touch()


def _listed(folder: str) -> list[Path]:
    return sorted(path for path in Path(folder).glob("*.nb*") if path.suffix in _SUFFIXES)


def _marker(folder: str, name: str, files: list[Path]) -> Path:
    try:
        contents = b"".join(path.read_bytes() for path in files)
    except OSError:  # Another process has just replaced one.
        contents = b""
    return Path(folder, f"{name}.{digest(contents) if contents else 'none'}{_MARKER}")


def _delete(paths: Iterable[Path]) -> None:
    for path in paths:
        with contextlib.suppress(OSError):
            path.unlink()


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
        with private_numba():
            wrappers = GufWrapperCache(frame.f_locals["self"]._py_func)
            Path(wrappers._cache_file._index_path).unlink(missing_ok=True)
