"""Vectors over the samples of a fit, stored as blocks of eight lanes.

The width does not depend on the CPU, so sums are taken in the same order everywhere. The blocks
live in a NumPy array of doubles from `block_memory`, so that they last from one call to the next.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .._types import Array
from .lanes import Lanes, from_vectors
from .memory import shuffle

#: The number of samples in a block.
BLOCK = 8


def block_memory(doubles: int) -> Array:
    """Return uninitialised doubles that start at a multiple of a block's size, as LLVM assumes."""
    memory = np.empty(doubles + BLOCK)
    return memory[-memory.ctypes.data // 8 % BLOCK :][:doubles]


@intrinsic
def block_lanes(typing: Any) -> Any:
    """Return a block of real zeros."""
    kind = Lanes(BLOCK)
    return kind(), lambda context, *_: context.get_constant_null(kind)


@intrinsic
def extended_block_lanes(typing: Any) -> Any:
    """Return a block of real zeros in double-double precision."""
    kind = Lanes(BLOCK, extended=True)
    return kind(), lambda context, *_: context.get_constant_null(kind)


@intrinsic
def lane_of(typing: Any, lanes: Lanes, index: types.Integer) -> Any:
    """Return lane number `index` as a single lane, with all its precision."""

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        single, first = signature.return_type.vector(ir.Undefined), ir.IntType(32)(0)
        vectors = (builder.extract_value(values[0], part) for part in range(lanes.parts))
        items = [builder.extract_element(vector, values[1]) for vector in vectors]
        return from_vectors(builder, [builder.insert_element(single, i, first) for i in items])

    return Lanes(1, lanes.extended, lanes.is_complex)(lanes, types.intp), lower


@intrinsic
def sum_lanes(typing: Any, lanes: Lanes) -> Any:
    """Return the sum of double-precision lanes, as a single lane."""

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        sums = []
        for part in range(lanes.parts):
            vector = builder.extract_value(values[0], part)
            while half := vector.type.count // 2:
                halves = range(half), range(half, 2 * half)
                vector = builder.fadd(*(shuffle(builder, vector, vector, h) for h in halves))
            sums.append(vector)
        return from_vectors(builder, sums)

    return Lanes(1, False, lanes.is_complex)(lanes), lower
