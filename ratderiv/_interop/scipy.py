"""Conversion of SciPy's barycentric interpolants."""

from typing import Any

from ..barycentric import Barycentric


def from_scipy(interpolant: Any) -> Barycentric:
    """Convert one of SciPy's barycentric interpolants to a `Barycentric`.

    The result is the same function, with derivatives of any order and all other methods of a
    `RationalFunction`.

    Parameters
    ----------
    interpolant : AAA, FloaterHormannInterpolator or BarycentricInterpolator
        An instance of one of these classes from `scipy.interpolate`.

    Returns
    -------
    Barycentric
        A function with the same nodes, values and weights. If the values are arrays, their axes
        come last in every result, whatever the interpolant's ``axis``.

    Raises
    ------
    TypeError
        If `interpolant` is of another class.
    ValueError
        If it is a ``BarycentricInterpolator`` whose values have not been set.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> from scipy.interpolate import AAA
    >>> x = np.linspace(-1, 1, 100)
    >>> r = rd.from_scipy(AAA(x, np.exp(x)))
    >>> print(r(0.0, nu=2).round(8))
    1.0
    """
    # Imported here because it is slow to load. Whoever has an interpolant has loaded it already.
    from scipy import interpolate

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
