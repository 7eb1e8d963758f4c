"""The two forms in plain JAX, differentiable in their points, nodes, values and weights.

Use them to train a rational function by gradient descent. They work under ``jit``, ``vmap``,
``grad`` and ``hessian``, on sharded arrays and on accelerators. JAX comes with the extra ``jax``,
and is imported on the first call. It computes in single precision unless ``jax_enable_x64`` is set.

The ordinary barycentric formula divides by the distance to each node. Its gradients are NaN on a
node, and noise beside one. The recurrences here have the distance to the nearest node only as a
factor, so they are smooth in every argument, and automatic differentiation of them is stable.
"""

import functools
import importlib
from typing import Any

import numpy as np

from ._arguments import checks

__all__ = ["barycentric", "thiele"]


def barycentric(x: Any, nu: int, nodes: Any, values: Any, weights: Any) -> Any:
    """Evaluate a derivative of a barycentric function, in JAX.

    Parameters
    ----------
    x : array_like
        Finite points, real or complex.
    nu : int
        The order of the derivative. It must be a Python integer, and so static under ``jit``.
    nodes, values, weights : array_like, shape (..., n)
        As for `ratderiv.Barycentric`. Their leading axes broadcast against `x`, as in
        `ratderiv.gufuncs`. The nodes with a nonzero weight must be distinct.

    Returns
    -------
    jax.Array
        The derivative of order `nu`, in the broadcast shape.

    Raises
    ------
    ImportError
        If JAX is not installed.
    ValueError
        If ``jax_enable_x64`` is not set, and single precision cannot hold the arrays.

    Examples
    --------
    On a node, the function depends on the value there alone:

    >>> import jax, ratderiv as rd
    >>> def f(values):
    ...     return rd.jax.barycentric(1.0, 0, [0, 1, 2], values, [1, -2, 1])
    >>> print(jax.grad(f)(jax.numpy.ones(3)) + 0)
    [0. 1. 0.]
    """
    return _call("barycentric", x, nu, nodes=nodes, values=values, weights=weights)


def thiele(x: Any, nu: int, nodes: Any, weights: Any) -> Any:
    """Evaluate a derivative of a Thiele continued fraction, in JAX.

    Parameters
    ----------
    x, nu
        As for `barycentric`.
    nodes, weights : array_like, shape (..., n)
        As for `ratderiv.Thiele`. Their leading axes broadcast against `x`.

    Returns
    -------
    jax.Array
        The derivative of order `nu`, in the broadcast shape.

    Raises
    ------
    ImportError
        If JAX is not installed.
    ValueError
        If ``jax_enable_x64`` is not set, and single precision cannot hold the arrays.

    Examples
    --------
    The slope of 3 + x / w, and its derivative with respect to w:

    >>> import jax, ratderiv as rd
    >>> def slope(w):
    ...     return rd.jax.thiele(5.0, 1, [0, 1], [3, w])
    >>> print(slope(2.0), jax.grad(slope)(2.0))
    0.5 -0.25
    """
    return _call("thiele", x, nu, nodes=nodes, weights=weights)


def _call(form: str, x: Any, nu: Any, **arrays: Any) -> Any:
    """Check the arguments, and run the recurrence of a form."""
    try:
        jax = importlib.import_module("jax")
    except ImportError as error:
        raise ImportError(f"rd.jax.{form} needs JAX: pip install 'ratderiv[jax]'") from error
    if isinstance(nu, jax.core.Tracer):
        raise TypeError(
            "nu must be a Python integer, but JAX is tracing it; close over it, or name it in "
            "static_argnums of jit, and give it None in in_axes of vmap"
        )
    if not jax.config.jax_enable_x64:
        _require_single_precision(arrays)
    x, given = jax.numpy.asarray(x), [jax.numpy.asarray(array) for array in arrays.values()]
    shapes = ", ".join(f"{name} {array.shape}" for name, array in zip(arrays, given, strict=True))
    if len({array.shape[-1:] for array in given}) > 1 or given[0].shape[-1:] in ((), (0,)):
        raise ValueError(
            f"the last axes must have one length of at least 1, but there are {shapes}"
        )
    try:
        np.broadcast_shapes(x.shape, *(array.shape[:-1] for array in given))
    except ValueError:
        raise ValueError(
            f"x must broadcast against the leading axes, but there are x {x.shape}, {shapes}"
        ) from None
    return _compiled(form)(checks.as_order("nu", nu), x, *given)


def _require_single_precision(arrays: dict[str, Any]) -> None:
    """Raise if NumPy's doubles would be spoilt when JAX rounds them to single precision."""
    single = np.finfo(np.float32)
    for name, array in arrays.items():
        if not (isinstance(array, np.ndarray) and array.dtype.char in "dD" and array.ndim):
            continue
        sizes = np.abs(array[np.isfinite(array)])
        is_lost = bool(sizes.any()) and not float(single.tiny) < sizes.max() < float(single.max)
        if name == "nodes" and array.size:
            # The nodes must keep half of the digits, relative to their span.
            spans = np.abs(array - array[..., :1]).max(axis=-1)
            is_lost |= ((spans > 0) & (spans < single.eps**0.5 * np.abs(array[..., 0]))).any()
        if is_lost:
            raise ValueError(
                f"the {name} do not fit JAX's single precision; shift and rescale the data, or "
                "call jax.config.update('jax_enable_x64', True)"
            )


@functools.cache
def _compiled(form: str) -> Any:
    from ._interop import jax_recurrences

    return importlib.import_module("jax").jit(getattr(jax_recurrences, form), static_argnums=0)
