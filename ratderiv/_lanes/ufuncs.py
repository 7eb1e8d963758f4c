"""A gufunc loop that hands batches of points to a vectorised gufunc.

`numba.guvectorize` calls its function once for each item of the broadcast shape. It cannot see that
a thousand points share one rational function, and so cannot vectorise across them. The C loop that
NumPy calls does see it: the strides of all other inputs are zero. NumPy's manual on generalised
ufuncs describes the arguments of that loop, and calls the strides `steps`.
"""

import ctypes
import re
from typing import Any

import numba
import numpy as np
from numba import types
from numba.np.ufunc._internal import PyUFunc_None, fromfunc

from .compiling import compiling
from .memory import stack_array

_INTEGERS = types.CPointer(types.intp)
_Loop = ctypes.CFUNCTYPE(None, *[ctypes.POINTER(ctypes.c_ssize_t)] * 3, ctypes.c_void_p)
# The fewest points that make a batch. For fewer, sorting the nodes and filling a block costs more
# than it saves.
_MIN_BATCH = 8


class _UfuncHead(ctypes.Structure):
    """The start of `PyUFuncObject`, from NumPy's C interface."""

    _fields_ = (
        ("header", ctypes.c_char * object.__basicsize__),
        ("counts", ctypes.c_int * 4),
        ("functions", ctypes.POINTER(_Loop)),
    )


@compiling()
def with_batching(one: Any, many: Any) -> np.ufunc:
    """Return a gufunc like `one`, which calls `many` for a batch in which only the point changes.

    Both come from `numba.guvectorize`, with the same operands and loops. In `many` the points are a
    core axis `p`. Any further core axis of it, for orders or components, gets the length 1.
    """
    layouts = [_core_axes(gufunc.ufunc.signature) for gufunc in (one, many)]
    functions = [_UfuncHead.from_address(id(gufunc.ufunc)).functions for gufunc in (one, many)]
    loops = [
        _compile_loop(*(each[k] for each in functions), *layouts) for k in range(one.ufunc.ntypes)
    ]
    codes = [[np.dtype(c).num for c in kinds.replace("->", "")] for kinds in one.ufunc.types]
    addresses, data = [loop.address for loop in loops], [None] * len(loops)
    description = one.__name__, one.__doc__, addresses, codes, one.ufunc.nin, 1, data
    return fromfunc(*description, [one, many, *loops], PyUFunc_None, one.ufunc.signature, ())


def _core_axes(signature: str) -> list[list[str]]:
    """Return the names of each operand's core axes, from a signature such as "(),(n)->()"."""
    return [re.findall(r"\w+", core) for core in re.findall(r"\(.*?\)", signature)]


def _compile_loop(one: Any, many: Any, axes_of_one: list[list[str]], axes: list[list[str]]) -> Any:
    """Compile the C loop that calls the loop `many` for a batch, and else the loop `one`.

    `axes_of_one` and `axes` are the core axes of their operands.
    """
    count = len(axes)
    # For each length and each stride that `many` takes, find its index among those of `one`. The
    # index -1 stands for a length of 1, or a stride of 0.
    names = dict.fromkeys(name for core in axes for name in core)
    lengths_from = (-1, *({"p": 0, "n": 1}.get(name, -1) for name in names))
    own = [(k, name) for k, core in enumerate(axes_of_one) for name in core]
    places = {(k, "p"): k for k in range(count)} | {key: count + i for i, key in enumerate(own)}
    core_steps = (places.get((k, name), -1) for k, core in enumerate(axes) for name in core)
    steps_from = (-1,) * count + tuple(core_steps)

    @numba.cfunc(types.void(_INTEGERS, _INTEGERS, _INTEGERS, types.voidptr))
    def loop(addresses: Any, lengths: Any, steps: Any, data: Any) -> None:
        # The kernels read a point again after they have written its result, so `out` must not be x.
        is_batch = lengths[0] >= _MIN_BATCH and addresses[0] != addresses[count - 1]
        for operand in range(1, count - 1):
            is_batch &= steps[operand] == 0
        if not is_batch:
            one(addresses, lengths, steps, data)
            return
        new_lengths, new_steps = stack_array(0, lengths_from), stack_array(0, steps_from)
        for i, place in enumerate(lengths_from):
            new_lengths[i] = lengths[place] if place >= 0 else 1
        for i, place in enumerate(steps_from):
            new_steps[i] = steps[place] if place >= 0 else 0
        many(addresses, new_lengths.ctypes, new_steps.ctypes, data)

    return loop
