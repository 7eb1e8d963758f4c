"""Number types, compiling and caching: all use of LLVM and of numba's private parts."""

from .versions import private_numba

with private_numba():
    from .compiling import compiling as _compiling

with _compiling():  # With NUMBA_DISABLE_JIT, `njit` would leave the kernels as plain Python.
    from . import calling, memory, objects, runs, sweeps, ufuncs  # noqa: F401
