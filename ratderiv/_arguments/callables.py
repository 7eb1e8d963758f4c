"""Calling a user's function on an array of points, whether or not it expects one."""

import contextlib
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .._types import Array
from . import checks

#: Matches NumPy's messages for an array that is used where a scalar is needed. The last alternative
#: is the DeprecationWarning of older versions, which arrives as an exception if warnings are
#: errors.
_ARRAY_AS_SCALAR_MESSAGE = re.compile(
    "arrays? can be converted|truth value|from array|Conversion of an array"
)


class Vectorized:
    """A wrapper that evaluates a user's function on a 1-D array of points.

    The first call passes the whole array. If the function turns out to accept only scalars, it is
    called with one point at a time from then on. `name` is what error messages call the function.
    """

    def __init__(self, name: str, function: Callable[[Any], Any]) -> None:
        if not callable(function):
            advice = "; fit(x, y) and regress(x, y) take samples" * hasattr(function, "__len__")
            raise TypeError(
                f"{name} must be callable, but it is a {type(function).__name__}{advice}"
            )
        self._name, self._function = name, function
        # `_detect_and_call` replaces itself here once it knows how the function must be called.
        self._call: Callable[[Array], Array] = self._detect_and_call
        # The shape of the value at one point, which the first result fixes.
        self._value_shape: tuple[int, ...] | None = None

    def __call__(self, x: Array) -> Array:
        """Return the values, of shape ``(x.size, ...)``. Raise an error unless all are finite."""
        values = self.call_allowing_nonfinite(x)
        if np.count_nonzero(np.isfinite(values)) < values.size:
            raise not_finite_error(
                self._name, x[~np.isfinite(values).reshape(x.size, -1).all(axis=1)]
            )
        return values

    def call_allowing_nonfinite(self, x: Array) -> Array:
        """Return the values, of shape ``(x.size, ...)``, without requiring them to be finite.

        A scalar call that raises `OverflowError` gives NaN.
        """
        values = self._call(x)
        if self._value_shape is None:
            self._value_shape = values.shape[1:]
        if values.shape != x.shape + self._value_shape:
            raise self._shape_error(x, values)
        return values

    def _detect_and_call(self, x: Array) -> Array:
        """Evaluate at `x` as an array or else point by point, and remember which way worked."""
        try:
            values = self._call_on_array(x)
            if values.shape[:1] == x.shape:
                # An array of one element works in an `if`, so success with it proves little:
                # another branch of the function may still need a scalar. Keep detecting until a
                # longer array has worked.
                self._call = self._call_on_array if x.size > 1 else self._detect_and_call
                return values
            # A scalar result for a single point is the value there. Keep it, as calls may be
            # costly.
            if x.size == 1 and not values.ndim:
                self._call = self._call_on_scalars
                return values[None]
            failure: Exception = self._shape_error(x, values)
            needs_scalars = False
        except (TypeError, ValueError, DeprecationWarning) as error:
            failure, needs_scalars = error, bool(_ARRAY_AS_SCALAR_MESSAGE.search(str(error)))
            is_builtin_error = type(error) in (TypeError, ValueError)
            has_accepted_array = self._value_shape is not None
            # Unless NumPy names the array as the cause, try scalars only after a plain TypeError or
            # ValueError from a function that has never accepted an array.
            if not needs_scalars and (has_accepted_array or not is_builtin_error):
                raise

        # A scalar result for an array is not broadcast, because it could be a sum over the points
        # as well as a constant. Only scalar calls tell the two apart.
        self._call = self._call_on_scalars
        try:
            return self._call_on_scalars(x)
        except Exception:
            # Both ways failed. Report the error of the scalar call if the array was known to be the
            # wrong argument, and otherwise the first error.
            if needs_scalars:
                raise
        raise failure

    def _call_on_array(self, x: Array) -> Array:
        """Call the function once, on a copy of `x` in case it changes its argument."""
        return self._as_floats(self._function(x.copy()))

    def _call_on_scalars(self, x: Array) -> Array:
        """Call the function on each point as a Python number, and give NaN where it overflows."""
        results = {}
        for i, point in enumerate(x.tolist()):
            with contextlib.suppress(OverflowError):
                results[i] = self._function(point)
        if len(results) == x.size:
            return self._as_floats(list(results.values()))
        known = self._as_floats(list(results.values()))
        values = np.full(x.shape + (self._value_shape or known.shape[1:]), np.nan, known.dtype)
        values[list(results)] = known.reshape(-1, *values.shape[1:])
        return values

    def _as_floats(self, result: Any) -> Array:
        """Convert a result to a new array, since the function may reuse the one it returned."""
        return checks.as_floats(f"the result of {self._name}", result)

    def _shape_error(self, x: Array, values: Array) -> ValueError:
        return ValueError(
            f"{self._name} must return one value for each point, all of one shape, "
            f"but for {x.size} points it returned shape {values.shape}"
        )


def not_finite_error(name: str, bad: Array) -> ValueError:
    """Return the error for a function that is not finite at the points `bad`."""
    others = f" and {bad.size - 1} more points, up to {bad[-1]:.6g}" if bad.size > 1 else ""
    return ValueError(
        f"{name} is not finite (NaN, infinite or masked) at {bad[0]:.15g}{others}; "
        "it must be finite on the whole domain, ends included"
    )
