"""Number types, compiling and caching: every use of LLVM and of numba's private parts."""
