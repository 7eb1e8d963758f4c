"""Which entries a function's file has. `_interop.files` reads them back."""

from typing import Any

import numpy as np

from .._info import FitInfo
from .._types import Array
from ..domains import Circle, Domain, Interval, Polygon, path_of

VERSION = 1


def entries_of(
    form: str,
    dtype: np.dtype[Any],
    nodes: Array,
    values: Array,
    weights: Array,
    info: FitInfo | None,
) -> dict[str, Any]:
    """Describe a function by arrays, numbers and strings alone."""
    entries: dict[str, Any] = {
        "form": form,
        "dtype": dtype.name,
        "nodes": nodes,
        "values": values,
        "weights": weights,
    }
    if info is not None:
        entries |= {"converged": info.converged, "error": info.error, "errors": info.errors}
        if info.domain is not None:
            kind, data = _describe(info.domain)
            side = path_of(info.domain).side or "curve"
            entries |= {"domain": kind, "domain_data": data, "domain_side": side}
    return entries


def _describe(domain: Domain) -> tuple[str, Any]:
    match domain:
        case Interval():
            return "interval", [domain.a, domain.b]
        case Circle():
            return "circle", [domain.center, domain.radius]
        case Polygon():
            return "polygon", domain.vertices
    path = path_of(domain)
    return "closed curve" if path.is_closed else "open curve", path.outline()
