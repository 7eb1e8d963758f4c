"""Checks that keep numba's disk cache from running stale or damaged machine code.

numba notices a change only in the file that defines a cached function, not in the functions that it
calls. So the names of our own cache files hold a hash of all kernel sources, and a user's cached
function that calls a kernel holds a `CacheVersion`.
"""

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

#: The files that kernels are compiled from, as patterns relative to the package. A file that moves
#: out of these patterns drops out of the hash, so change them with it.
KERNEL_SOURCES = ("_kernels/*.py", "_lanes/*.py")
#: The files whose code is linked into users' compiled functions.
LINKED_SOURCES = (*KERNEL_SOURCES, "_evaluation/methods.py", "jit.py")
_MARKER_SUFFIX = ".nbgood"
# numba writes an index file and a code file, and we add a marker.
_CACHE_SUFFIXES = (".nbi", ".nbc", _MARKER_SUFFIX)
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
def source_digest(patterns: tuple[str, ...] = KERNEL_SOURCES) -> str:
    """Hash the sources that compiled code is made from."""
    root = Path(__file__).parent.parent
    sources = sorted(path for pattern in patterns for path in root.glob(pattern))
    return digest(b"".join(path.read_bytes() for path in sources))


def describe_settings() -> str:
    """Return the current values of the numba settings that affect machine code, as a string."""
    return repr([getattr(config, name, None) for name in _SETTINGS])


@contextlib.contextmanager
def verify_cache_files(folder: str, name: str) -> Iterator[None]:
    """Guard the cache files of the kernel `name`, while numba loads or compiles it.

    numba would run damaged machine code. So after compiling, we create an empty marker file whose
    name holds the hash of the cache files. Files that match no marker are deleted before numba sees
    them. Compiling also deletes the files that other versions of the sources left in the folder.
    """
    files = [
        path for path in _cache_files(folder) if name in path.name and path.suffix != _MARKER_SUFFIX
    ]
    is_good = _marker_path(folder, name, files).exists()
    if not is_good:
        _delete(files)
    yield
    if not is_good:
        _delete(path for path in _cache_files(folder) if source_digest() not in path.name)
        files = [
            path
            for path in _cache_files(folder)
            if name in path.name and path.suffix != _MARKER_SUFFIX
        ]
        with contextlib.suppress(OSError):
            if files:
                _marker_path(folder, name, files).touch()


def _cache_files(folder: str) -> list[Path]:
    return sorted(path for path in Path(folder).glob("*.nb*") if path.suffix in _CACHE_SUFFIXES)


def _marker_path(folder: str, name: str, files: list[Path]) -> Path:
    """Return the path of the marker that belongs to the present contents of `files`."""
    try:
        contents = b"".join(path.read_bytes() for path in files)
    except OSError:  # Another process has just replaced one.
        contents = b""
    return Path(folder, f"{name}.{digest(contents) if contents else 'none'}{_MARKER_SUFFIX}")


def _delete(paths: Iterable[Path]) -> None:
    for path in paths:
        with contextlib.suppress(OSError):
            path.unlink()


class CacheVersion:
    """A hash of our sources and numba's settings, which is pickled with a user's cached function.

    Unpickling passes the stored hash as `sources`, and fails if it is not the current one. numba
    then compiles the user's function again.
    """

    def __init__(self, sources: str | None = None) -> None:
        self.sources = source_digest(LINKED_SOURCES) + digest(describe_settings().encode())
        if sources not in (None, self.sources):
            _delete_gufunc_wrapper()
            # numba takes this for a missing file: it compiles again, and replaces the entry.
            raise OSError("compiled with another version of ratderiv")

    def __reduce__(self) -> tuple[Any, ...]:
        return CacheVersion, (self.sources,)


# Caches that release 0.3.0 wrote name the class thus. Without the name, loading one would raise
# an AttributeError instead of compiling again.
Stamp = CacheVersion


def _delete_gufunc_wrapper() -> None:
    """Delete the cached gufunc wrapper, if any, of the function that numba is loading.

    numba caches a gufunc's wrapper apart from its function. An old wrapper would run the old
    kernel, or crash because that kernel's symbol is missing. Only the call stack tells which
    function is being loaded.
    """
    frame = inspect.currentframe()
    while frame and not isinstance(frame.f_locals.get("self"), FunctionCache):
        frame = frame.f_back
    if frame:
        with private_numba():
            wrappers = GufWrapperCache(frame.f_locals["self"]._py_func)
            Path(wrappers._cache_file._index_path).unlink(missing_ok=True)
