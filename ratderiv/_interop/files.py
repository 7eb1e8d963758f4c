"""Loading: from a file's entries to a function. docs/files.md states the format."""

import os
from typing import IO, Any

import numpy as np

from .._files import archive
from .._files.entries import NEWEST_VERSION, POLE_ENTRIES, mode_entry
from .._info import ErrorModes, FitInfo, packed
from .._types import Array
from ..barycentric import Barycentric
from ..domains import Circle, Curve, Interval, Polygon, Polyline
from ..rational import RationalFunction, assemble, with_inherited_error
from ..thiele import Thiele

_FORMS: dict[str, Any] = {"barycentric": Barycentric, "thiele": Thiele}
_DTYPES = ("float32", "float64", "complex64", "complex128")
_DOMAINS: dict[str, Any] = {
    "interval": lambda data: Interval(*data),
    "circle": lambda data: Circle(*data),
    "polygon": Polygon,
    "open curve": lambda data: Curve(Polyline(data)),
    "closed curve": lambda data: Curve(Polyline(data), closed=True),
}


def load(path: str | os.PathLike[str] | IO[bytes]) -> RationalFunction:
    """Read a function that `RationalFunction.save` wrote. No code in the file is run.

    Parameters
    ----------
    path : str, path-like or binary file object
        A file object is read from its position to its end, and left open.

    Returns
    -------
    Barycentric or Thiele
        With the same bits, dtype and ``info``.

    Raises
    ------
    ValueError
        If the file is truncated or damaged, is not one of ours, or has a newer format.

    Examples
    --------
    >>> import pathlib, tempfile, ratderiv as rd
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rd.Thiele([0, 1], [0, 2]).save(pathlib.Path(folder, "line.npz"))
    ...     rd.load(pathlib.Path(folder, "line.npz"))
    <Thiele: degree (1, 0), 2 nodes, float64>
    """
    return archive.read(path, NEWEST_VERSION, _rebuild)


def _rebuild(arrays: dict[str, Array]) -> RationalFunction:
    r = _FORMS[str(arrays["form"])](arrays["nodes"], arrays["values"], arrays["weights"])
    name = str(arrays["dtype"])
    if name not in _DTYPES or np.dtype(name).kind != r.dtype.kind:
        raise ValueError(f"its dtype {name!r} does not fit its arrays")
    domain, info = None, None
    if "domain" in arrays:
        if arrays["domain_data"].ndim != 1:  # An empty array may claim any number of rows.
            raise ValueError("its domain_data is not a vector")
        domain = _DOMAINS[str(arrays["domain"])](arrays["domain_data"])
        sides = {"curve": lambda: domain, "interior": domain.interior, "exterior": domain.exterior}
        domain = sides[str(arrays["domain_side"])]()
    parts = type(r), r.nodes, r.values, r.weights, np.dtype(name)
    inherited_error = _number(arrays, "inherited_error") or 0.0
    if "derived" in arrays:
        return with_inherited_error(assemble(*parts, None, domain), inherited_error)
    if {"converged", "error", "errors", "domain"} & arrays.keys():
        info = FitInfo(
            bool(arrays["converged"]),
            float(arrays["error"]),
            arrays["errors"],
            domain,
            arrays.get("noise"),
            arrays.get("outliers", np.empty(0, int)),
            _number(arrays, "lower_bound"),
            _uncertainty(arrays, r.values[0].size),
            _number(arrays, "correlation"),
            method=str(arrays["method"].item()) if "method" in arrays else None,
            validation_error=_number(arrays, "validation_error"),
        )
    return with_inherited_error(assemble(*parts, info), inherited_error)


def _number(arrays: dict[str, Array], name: str) -> float | None:
    return float(arrays[name]) if name in arrays else None


def _uncertainty(arrays: dict[str, Array], components: int) -> tuple[Array, ...]:
    if not any(name.startswith(("modes", "shares")) for name in arrays):
        return ()
    shares = arrays.get("shares", np.ones(1))
    if shares.ndim != 1 or not ((shares >= 0).all() and np.isclose(shares.sum(), 1)):
        raise ValueError("the shares of its models do not add up to 1")
    poles = () if shares[0] else tuple(arrays[name] for name in POLE_ENTRIES)
    if poles and (poles[0].ndim != 1 or poles[0].shape != poles[1].shape):
        raise ValueError("its poles and their errors do not fit each other")
    return packed([_modes(arrays, k, components) for k in range(shares.size)], shares, poles)


def _modes(arrays: dict[str, Array], index: int, components: int) -> ErrorModes:
    modes = ErrorModes(*(arrays[mode_entry(index, name)] for name in ErrorModes._fields))
    (count, moving), (sharing, _, held) = modes.denominator.shape, modes.linear.shape
    linear = 1 if sharing == 1 else components, count, held if "shares" in arrays else count
    shapes = [(count,), (count, components), (count,), (components,), linear]
    if [array.shape for array in modes[:-1]] != [*shapes, (components, count, moving)]:
        raise ValueError("the shapes of its error modes do not fit each other")
    return modes
