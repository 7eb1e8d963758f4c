"""The mathematics that numba compiles.

Annotations here are for the reader: numba infers the real types.
"""

import importlib
import pkgutil
from typing import Any, TypeAlias

from .._lanes.compiling import compiling

Block: TypeAlias = Any  # Lanes: one number for each point of a block.

with compiling():  # With NUMBA_DISABLE_JIT, `njit` would leave the kernels as plain Python.
    for _module in pkgutil.iter_modules(__path__, f"{__name__}."):
        importlib.import_module(_module.name)
