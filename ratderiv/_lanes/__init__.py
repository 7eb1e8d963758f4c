"""The SIMD number type of the kernels, and how kernels are compiled, cached and called.

All use of LLVM and of numba's private parts is in this package. It holds no mathematics of rational
functions. In reading order, what kernels are written with:

- `lanes`: the numba type `Lanes`, which holds one number for each of several points.
- `arithmetic`: the instructions for its real, complex and double-double operations.
- `memory`: moving numbers between arrays and lanes, and work space on the stack.
- `runs`: summing over terms in an order that does not depend on the number of lanes.
- `blocks`: vectors over the samples of a fit.
- `loops` and `gil`: lane counts for long loops, Ctrl-C, and releasing the GIL.

And how a kernel comes to run:

- `compiling`: numba's options, and compiling a kernel for one signature.
- `caching`: the checks on the disk cache, ours and our users'.
- `calling`: calling a compiled kernel from Python, from a gufunc, or from users' code.
- `ufuncs`: a NumPy loop that passes many points to a kernel at once.
- `objects`: the numba type of a rational function in users' compiled code.
- `versions`: the error for a release of numba that lacks something we use.

Many functions are numba *intrinsics*. Such a function runs while a kernel compiles. It receives a
typing context and the numba types of the arguments, and returns a signature and a function,
`lower`, that emits LLVM instructions. Its docstring describes the call as a kernel sees it, without
the first argument.
"""

from .versions import private_numba

with private_numba():
    from .compiling import compiling as _compiling

# Under NUMBA_DISABLE_JIT, `njit` would leave the functions of these modules as plain Python.
with _compiling():
    from . import blocks, calling, loops, memory, objects, runs, ufuncs  # noqa: F401
