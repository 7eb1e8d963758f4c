"""Rational functions as JAX functions. JAX is imported only when `to_jax` is called.

JAX evaluates a function by calling back into ratderiv. A custom differentiation rule says that the
derivative of ``r(x, nu)`` is ``r(x, nu + 1)``, so JAX can differentiate to any order.

The recurrences of `ratderiv.jax` cannot take the place of the callback. They have no limits at
infinity and no antiderivatives, and in single precision they would round the nodes and weights.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .._arguments import checks
from .._calculus.methods import Calculus
from .._types import Array

# The number of converted functions that are kept, so that calling `to_jax` again does not make JAX
# compile again. It is a round choice. Each entry keeps a function and its compiled code alive.
_CACHE_SIZE = 16


def to_jax(r: Any) -> Callable[..., Any]:
    """Wrap a rational function so that JAX can differentiate, compile and vectorise it.

    The result works under ``jax.grad``, ``jax.jit`` and ``jax.vmap``. Each derivative, of any order
    and in forward or reverse mode, is computed by `r` itself, on the host and in double precision.

    Parameters
    ----------
    r : RationalFunction
        The function. It may also be a derivative or an antiderivative of one.

    Returns
    -------
    callable
        A function ``f(x, nu=0)`` with the shapes and dtypes of ``r(x, nu)``, where ``nu`` is one
        Python integer. JAX limits the results to single precision unless ``jax_enable_x64`` is set.

    Raises
    ------
    ImportError
        If JAX 0.7 or later is not installed.

    Examples
    --------
    >>> import jax, numpy as np, ratderiv as rd
    >>> f = rd.to_jax(rd.approximate(np.sin))
    >>> print(f"{jax.grad(lambda x: f(x) ** 2)(np.pi / 12):.5f}")
    0.50000
    """
    if not isinstance(r, Calculus) or not callable(r):
        raise TypeError(
            f"r must be a Barycentric, a Thiele, a derivative or an antiderivative, "
            f"but it is a {type(r).__name__}"
        )
    try:
        import jax.experimental.buffer_callback  # noqa: F401
    except ImportError as error:
        raise ImportError("to_jax needs JAX 0.7 or later: pip install 'ratderiv[jax]'") from error
    return _jax_function(r)


@functools.lru_cache(maxsize=_CACHE_SIZE)
def _jax_function(r: Any) -> Callable[..., Any]:
    """Build the function that `to_jax` returns."""
    import jax
    from jax.experimental.buffer_callback import buffer_callback

    def return_result(nu: int, dtype: np.dtype[Any], x: Any) -> Array:
        return np.asarray(r(np.asarray(x), nu), dtype)

    def write_result(nu: int, _: Any, out: Any, x: Any) -> None:
        r(np.asarray(x), nu, out=np.asarray(out))

    @functools.partial(jax.custom_jvp, nondiff_argnums=(1,))
    @functools.partial(jax.jit, static_argnums=1)  # Otherwise each eager call compiles again.
    def derivative(x: Any, nu: int) -> Any:
        # Evaluating at no points gives the dtype and the shape of a value. A Python number (a weak
        # type, to JAX) must not raise the precision of the result, so it counts as single.
        single = np.complex64 if x.dtype.kind == "c" else np.float32
        empty = r(np.empty(0, single if x.weak_type else x.dtype))
        dtype = jax.dtypes.canonicalize_dtype(empty.dtype)
        result = jax.ShapeDtypeStruct(x.shape + empty.shape[1:], dtype)
        # On the CPU, `pure_callback` can deadlock: it copies its arguments on JAX's threads, which
        # may all be inside callbacks. `buffer_callback` makes no copy.
        cpu = buffer_callback(
            functools.partial(write_result, nu), result, vmap_method="expand_dims"
        )
        other = functools.partial(
            jax.pure_callback,
            functools.partial(return_result, nu, dtype),
            result,
            vmap_method="expand_dims",
        )
        values = jax.lax.platform_dependent(x, cpu=cpu, default=other)
        # A callback's result is not sharded. This selection gives it the sharding of the points.
        like_x = jax.numpy.ones_like(x, bool).reshape(x.shape + (1,) * (empty.ndim - 1))
        return jax.numpy.where(like_x, values, 0)

    @derivative.defjvp
    def chain_rule(nu: int, primals: tuple[Any], tangents: tuple[Any]) -> tuple[Any, Any]:
        (x,), (step,) = primals, tangents
        slope = derivative(x, nu + 1)
        step = step.reshape(x.shape + (1,) * (slope.ndim - x.ndim))
        return derivative(x, nu), slope * step.astype(slope.dtype)

    def function(x: Any, nu: int = 0) -> Any:
        x = jax.numpy.asarray(x)
        if not jax.numpy.issubdtype(x.dtype, np.inexact):
            x = x.astype(float)
        elif x.dtype.itemsize < 4:
            x = x.astype(np.float32)
        return derivative(x, checks.as_order("nu", nu))

    return function
