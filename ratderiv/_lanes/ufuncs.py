"""Making NumPy gufuncs out of shells, which are compiled without the disk cache."""

import re
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array
from numba.np.ufunc._internal import PyUFunc_None, fromfunc

from .compiling import compiling, inlined

_LOOP = types.void(types.CPointer(types.voidptr), *[types.CPointer(types.intp)] * 2, types.voidptr)
_built: list[Any] = []  # A NumPy ufunc does not keep its compiled code alive.


@compiling()
def gufunc_of(shell: Callable[..., None], name: str, signatures: list[Any], layout: str) -> Any:
    """Compile a shell that takes the core axes of each operand."""
    shell.__name__ = name
    _built.append(numba.guvectorize(signatures, layout, nopython=True, cache=False)(shell))
    return _built[-1].ufunc


@compiling()
def batched_gufunc_of(shell: Callable[..., None], name: str, dtypes: list[Any], layout: str) -> Any:
    """Compile a shell that takes NumPy's innermost loop too, as a first axis of each operand.

    Unlike `numba.guvectorize`, this lets it see which operands stay the same along that loop.
    The shell must not raise.
    """
    cores = [re.findall(r"\w+", core) for core in re.findall(r"\(.*?\)", layout)]
    loops = [_loop(inlined(shell), items, cores) for items in dtypes]
    addresses = [loop.address for loop in loops]
    codes = [[np.dtype(item.name).num for item in items] for items in dtypes]
    inputs, data = len(cores) - 1, [None] * len(loops)
    return fromfunc(name, "", addresses, codes, inputs, 1, data, loops, PyUFunc_None, layout, ())


def _loop(shell: Any, items: tuple[types.Type, ...], cores: list[list[str]]) -> Any:
    """Compile the C function that NumPy calls, as its manual on generalised ufuncs lays it out."""
    names = list(dict.fromkeys(name for core in cores for name in core))
    kinds = [types.Array(item, 1 + len(core), "A") for item, core in zip(items, cores, strict=True)]

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        def read(argument: int, index: int) -> ir.Value:
            return builder.load(cgutils.gep(builder, values[argument], index))

        arrays, core_step = [], len(cores)
        for operand, (kind, core) in enumerate(zip(kinds, cores, strict=True)):
            array = context.make_array(kind)(context, builder)
            data = builder.bitcast(read(0, operand), array.data.type)
            shape = [read(1, 0), *(read(1, 1 + names.index(name)) for name in core)]
            strides = [read(2, operand), *(read(2, core_step + i) for i in range(len(core)))]
            itemsize = context.get_abi_sizeof(data.type.pointee)
            populate_array(array, data, shape, strides, itemsize, None)
            arrays.append(array._getvalue())
            core_step += len(core)
        return context.make_tuple(builder, signature.return_type, arrays)

    @intrinsic
    def operands(typing: Any, addresses: Any, lengths: Any, steps: Any) -> Any:
        return types.Tuple(kinds)(addresses, lengths, steps), lower

    def loop(addresses: Any, lengths: Any, steps: Any, _: Any) -> None:
        shell(*operands(addresses, lengths, steps))

    return numba.cfunc(_LOOP)(loop)
