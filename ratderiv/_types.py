"""Type aliases that the whole package uses."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

#: A NumPy array of any shape and dtype.
Array: TypeAlias = NDArray[Any]
