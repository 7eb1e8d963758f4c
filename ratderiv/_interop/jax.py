"""Rational functions inside JAX, which is imported only when this is called."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .._arguments import checks
from .._calculus.methods import Calculus
from .._types import Array

_REMEMBERED = 16  # Functions whose compiled code is kept for a further call of `to_jax`.


def to_jax(r: Any) -> Callable[..., Any]:
    """Make a function that JAX can differentiate, compile and map.

    Each derivative, of any order and in either mode, is computed by `r` itself, on the host
    and in double precision.

    Parameters
    ----------
    r : RationalFunction
        Or a derivative or an antiderivative of one.

    Returns
    -------
    callable
        ``f(x, nu=0)``, with the shapes and dtypes of ``r(x, nu)``, but for JAX's limit of
        32 bits unless ``jax_enable_x64`` is set. `nu` is one Python integer.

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
    return _converted(r)


@functools.lru_cache(maxsize=_REMEMBERED)
def _converted(r: Any) -> Callable[..., Any]:
    import jax
    from jax.experimental.buffer_callback import buffer_callback

    def on_host(nu: int, dtype: np.dtype[Any], x: Any) -> Array:
        return np.asarray(r(np.asarray(x), nu), dtype)

    def in_place(nu: int, _: Any, out: Any, x: Any) -> None:
        r(np.asarray(x), nu, out=np.asarray(out))

    @functools.partial(jax.custom_jvp, nondiff_argnums=(1,))
    @functools.partial(jax.jit, static_argnums=1)  # Or each eager call would compile anew.
    def derivative(x: Any, nu: int) -> Any:
        # A Python number leaves the precision to the function, as it does in NumPy.
        single = np.complex64 if x.dtype.kind == "c" else np.float32
        empty = r(np.empty(0, single if x.weak_type else x.dtype))
        dtype = jax.dtypes.canonicalize_dtype(empty.dtype)
        result = jax.ShapeDtypeStruct(x.shape + empty.shape[1:], dtype)
        # `pure_callback` copies its arguments on JAX's CPU threads, and so waits for ever if
        # they are all in callbacks.
        cpu = buffer_callback(functools.partial(in_place, nu), result, vmap_method="expand_dims")
        other = functools.partial(
            jax.pure_callback,
            functools.partial(on_host, nu, dtype),
            result,
            vmap_method="expand_dims",
        )
        return jax.lax.platform_dependent(x, cpu=cpu, default=other)

    @derivative.defjvp
    def _(nu: int, primals: tuple[Any], tangents: tuple[Any]) -> tuple[Any, Any]:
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
