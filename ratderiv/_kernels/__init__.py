"""The mathematics that numba compiles.

Annotations here are for the reader: numba infers the real types.
"""

from typing import Any, TypeAlias

Block: TypeAlias = Any  # Lanes: one number for each point of a block.
