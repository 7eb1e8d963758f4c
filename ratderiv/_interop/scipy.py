"""Conversion of SciPy's barycentric interpolants."""

from typing import Any

from ..barycentric import Barycentric


def from_scipy(interpolant: Any) -> Barycentric:
    """Give one of SciPy's barycentric interpolants its derivatives.

    Parameters
    ----------
    interpolant : AAA, FloaterHormannInterpolator or BarycentricInterpolator
        An instance of one of these classes from `scipy.interpolate`.

    Returns
    -------
    Barycentric
        The same nodes, values and weights. The axes of array values come last in every
        result, whatever the interpolant's ``axis``.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> from scipy.interpolate import AAA
    >>> x = np.linspace(-1, 1, 100)
    >>> r = rd.from_scipy(AAA(x, np.exp(x)))
    >>> print(r(0.0, nu=2).round(8))
    1.0
    """
    from scipy import interpolate  # Slow to import, and the caller has done so already.

    if isinstance(interpolant, interpolate.AAA):
        return Barycentric(
            interpolant.support_points, interpolant.support_values, interpolant.weights
        )
    if isinstance(interpolant, interpolate.FloaterHormannInterpolator):
        # SciPy has no public names for these.
        return Barycentric(
            interpolant._support_points, interpolant._support_values, interpolant.weights
        )
    if isinstance(interpolant, interpolate.BarycentricInterpolator):
        if interpolant.yi is None:
            raise ValueError("interpolant has no values yet; call its set_yi() first")
        values = interpolant.yi.reshape(len(interpolant.xi), *interpolant._y_extra_shape)
        return Barycentric(interpolant.xi, values, interpolant.wi)
    raise TypeError(
        "interpolant must be SciPy's AAA, FloaterHormannInterpolator or BarycentricInterpolator, "
        f"but it is a {type(interpolant).__name__}"
    )
