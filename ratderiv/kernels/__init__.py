"""Compiled code: number types, the nearest node, and the recurrences. Private."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

# Annotations for the reader. numba infers the real types when it compiles.
Array: TypeAlias = NDArray[Any]
Block: TypeAlias = Any  # Lanes: one number for each point of a block.
