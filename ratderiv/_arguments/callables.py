"""Calling a user's function on an array of points, whether or not it expects one."""

import contextlib
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .._types import Array
from . import checks

#: What NumPy says when an array is used as a number. The last is a warning of older versions.
_NOT_A_NUMBER = re.compile("arrays? can be converted|truth value|from array|Conversion of an array")


class Vectorized:
    """A function of arrays. If the first call shows that it takes only scalars, it gets those."""

    def __init__(self, name: str, function: Callable[[Any], Any]) -> None:
        if not callable(function):
            advice = "; fit(x, y) and regress(x, y) take samples" * hasattr(function, "__len__")
            raise TypeError(
                f"{name} must be callable, but it is a {type(function).__name__}{advice}"
            )
        self._name, self._function = name, function
        self._call: Callable[[Array], Array] = self._first_call
        self._value_shape: tuple[int, ...] | None = None

    def __call__(self, x: Array) -> Array:
        """Return finite values, of shape ``(x.size, ...)``."""
        values = self.finite_or_not(x)
        if np.count_nonzero(np.isfinite(values)) < values.size:
            raise not_finite(self._name, x[~np.isfinite(values).reshape(x.size, -1).all(axis=1)])
        return values

    def finite_or_not(self, x: Array) -> Array:
        """Return the values as they are, and NaN where Python's arithmetic overflows."""
        values = self._call(x)
        if self._value_shape is None:
            self._value_shape = values.shape[1:]
        if values.shape != x.shape + self._value_shape:
            raise self._shape_error(x, values)
        return values

    def _first_call(self, x: Array) -> Array:
        try:
            values = self._on_array(x)
            if values.shape[:1] == x.shape:
                # An array of one passes for a number in a comparison, so another branch of the
                # function may still need a scalar.
                self._call = self._on_array if x.size > 1 else self._first_call
                return values
            if x.size == 1 and not values.ndim:  # A second call would only repeat this value.
                self._call = self._on_scalars
                return values[None]
            failure: Exception = self._shape_error(x, values)
            wants_scalars = False
        except (TypeError, ValueError, DeprecationWarning) as error:
            failure, wants_scalars = error, bool(_NOT_A_NUMBER.search(str(error)))
            is_plain = type(error) in (TypeError, ValueError)
            has_taken_arrays = self._value_shape is not None
            if not wants_scalars and (has_taken_arrays or not is_plain):
                raise

        # A constant and a sum over the points look alike, so only scalar calls can be trusted.
        self._call = self._on_scalars
        try:
            return self._on_scalars(x)
        except Exception:
            if wants_scalars:
                raise
        raise failure

    def _on_array(self, x: Array) -> Array:
        return self._numbers(self._function(x.copy()))

    def _on_scalars(self, x: Array) -> Array:
        results = {}
        for i, point in enumerate(x.tolist()):
            with contextlib.suppress(OverflowError):
                results[i] = self._function(point)
        if len(results) == x.size:
            return self._numbers(list(results.values()))
        known = self._numbers(list(results.values()))
        values = np.full(x.shape + (self._value_shape or known.shape[1:]), np.nan, known.dtype)
        values[list(results)] = known.reshape(-1, *values.shape[1:])
        return values

    def _numbers(self, result: Any) -> Array:
        return checks.as_floats(f"the result of {self._name}", result)  # f may reuse its buffer.

    def _shape_error(self, x: Array, values: Array) -> ValueError:
        return ValueError(
            f"{self._name} must return one value for each point, all of one shape, "
            f"but for {x.size} points it returned shape {values.shape}"
        )


def not_finite(name: str, bad: Array) -> ValueError:
    """Return the error for a function that is not finite at some points."""
    others = f" and {bad.size - 1} more points, up to {bad[-1]:.6g}" if bad.size > 1 else ""
    return ValueError(
        f"{name} is not finite (NaN, infinite or masked) at {bad[0]:.15g}{others}; "
        "it must be finite on the whole domain, ends included"
    )
