"""Number types, compiling and caching: all use of LLVM and of numba's private parts."""

from .versions import private_numba

with private_numba():
    from . import calling, memory, objects, runs, ufuncs  # noqa: F401
