"""Rebuilding a function from its entries in a file or a stack. docs/files.md specifies them."""

from typing import Any

import numpy as np

from ._files.entries import POLE_ENTRIES, mode_entry_name
from ._info import ErrorModes, FitInfo, flatten_uncertainty
from ._types import Array
from .barycentric import Barycentric
from .domains import Circle, Curve, Interval, Polygon, Polyline
from .rational import RationalFunction, assemble, with_inherited_error
from .thiele import Thiele

_CLASS_BY_FORM: dict[str, Any] = {"barycentric": Barycentric, "thiele": Thiele}
_DTYPES = ("float32", "float64", "complex64", "complex128")
_DOMAIN_BY_KIND: dict[str, Any] = {
    "interval": lambda data: Interval(*data),
    "circle": lambda data: Circle(*data),
    "polygon": Polygon,
    "open curve": lambda data: Curve(Polyline(data)),
    "closed curve": lambda data: Curve(Polyline(data), closed=True),
}


def function_from_entries(arrays: dict[str, Array]) -> RationalFunction:
    """Return the function that the entries describe.

    A missing or inconsistent entry may raise any exception, which `load` reports as damage.
    """
    # The public constructor validates the arrays. `assemble` then adds what it does not take.
    r = _CLASS_BY_FORM[str(arrays["form"])](arrays["nodes"], arrays["values"], arrays["weights"])
    name = str(arrays["dtype"])
    if name.startswith("complex") and r.dtype.kind == "f" and "noise" in arrays:
        # Release 0.3.0 saved real arrays for a regression of complex samples that were all real.
        r = type(r)(r.nodes, r.values + 0j, r.weights)
    if name not in _DTYPES or np.dtype(name).kind != r.dtype.kind:
        raise ValueError(f"its dtype {name!r} does not match its arrays")
    domain, info = None, None
    if "domain" in arrays:
        # An empty array takes no bytes, so a small file could claim billions of rows to unpack.
        if arrays["domain_data"].ndim != 1:
            raise ValueError("its domain_data is not a vector")
        domain = _DOMAIN_BY_KIND[str(arrays["domain"])](arrays["domain_data"])
        sides = {"curve": lambda: domain, "interior": domain.interior, "exterior": domain.exterior}
        domain = sides[str(arrays["domain_side"])]()
    parts = type(r), r.nodes, r.values, r.weights, np.dtype(name)
    inherited_error = _optional_float(arrays, "inherited_error") or 0.0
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
            _optional_float(arrays, "lower_bound"),
            _read_uncertainty(arrays, r.values[0].size),
            _optional_float(arrays, "correlation"),
            method=str(arrays["method"].item()) if "method" in arrays else None,
            validation_error=_optional_float(arrays, "validation_error"),
        )
    return with_inherited_error(assemble(*parts, info), inherited_error)


def _optional_float(arrays: dict[str, Array], name: str) -> float | None:
    return float(arrays[name]) if name in arrays else None


def _read_uncertainty(arrays: dict[str, Array], components: int) -> tuple[Array, ...]:
    """Return the checked arrays for `FitInfo._modes`, or an empty tuple if the file has none."""
    if not any(name.startswith(("modes", "shares")) for name in arrays):
        return ()
    probabilities = arrays.get("shares", np.ones(1))
    if probabilities.ndim != 1 or not (
        (probabilities >= 0).all() and np.isclose(probabilities.sum(), 1)
    ):
        raise ValueError("the probabilities of its models do not add up to 1")
    # If the function is not itself one of the models, the poles of the best model are saved too.
    poles = () if probabilities[0] else tuple(arrays[name] for name in POLE_ENTRIES)
    if poles and (poles[0].ndim != 1 or poles[0].shape != poles[1].shape):
        raise ValueError("its poles and their errors have inconsistent shapes")
    return flatten_uncertainty(
        [_read_modes(arrays, k, components) for k in range(probabilities.size)],
        probabilities,
        poles,
    )


def _read_modes(arrays: dict[str, Array], index: int, components: int) -> ErrorModes:
    """Return the error modes of model number `index`, after checking their shapes."""
    modes = ErrorModes(*(arrays[mode_entry_name(index, name)] for name in ErrorModes._fields))
    count, moving_pole_modes = modes.denominator.shape
    linear_sets, _, fixed_pole_modes = modes.linear.shape
    linear_shape = (
        1 if linear_sets == 1 else components,
        count,
        # Only a file with several models may have other than one such mode for each node.
        fixed_pole_modes if "shares" in arrays else count,
    )
    expected_shapes = [
        (count,),  # nodes
        (count, components),  # values
        (count,),  # weights
        (components,),  # levels
        linear_shape,
        (components, count, moving_pole_modes),  # numerator
    ]
    if [array.shape for array in modes[:-1]] != expected_shapes:
        raise ValueError("the shapes of its error modes are inconsistent")
    return modes
