"""Which entries a function's file has. `_interop.files` reads them back."""

from typing import Any, Literal, TypeAlias

import numpy as np

from .._info import FitInfo, uncertainty_of
from .._types import Array
from ..domains import Circle, Domain, Interval, Polygon, path_of

#: The domain of a function without `info`: None if unknown, "implied" for the nodes' span.
KeptDomain: TypeAlias = Domain | Literal["implied"] | None

NEWEST_VERSION = 3
POLE_ENTRIES = "best_poles", "best_pole_errors"

_FORMAT_1 = {"form", "dtype", "nodes", "values", "weights", "converged", "error", "errors"}
_FORMAT_1 |= {"domain", "domain_data", "domain_side"}
#: Older releases pass over these entries and still read the function, so any format may hold them.
_OPTIONAL = {"method", "validation_error", "inherited_error"}


def entries_of(
    form: str,
    dtype: np.dtype[Any],
    nodes: Array,
    values: Array,
    weights: Array,
    info: FitInfo | None,
    domain: KeptDomain,
    inherited_error: float,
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
        entries |= _describe_fit(info)
        domain = info.domain
    elif domain != "implied":
        entries["derived"] = True
    if inherited_error:
        entries["inherited_error"] = inherited_error
    if isinstance(domain, Domain):
        kind, data = _describe(domain)
        side = path_of(domain).side or "curve"
        entries |= {"domain": kind, "domain_data": data, "domain_side": side}
    return entries


def version_of(entries: dict[str, Any]) -> int:
    """Return the oldest format that holds these entries, so that older releases read the file."""
    if "shares" in entries or entries.get("correlation"):
        return 3
    is_bounded = np.isfinite(entries.get("domain_data", 0)).all()
    return 1 if entries.keys() <= _FORMAT_1 | _OPTIONAL and is_bounded else 2


def mode_entry(index: int, field: str) -> str:
    """Name an array of the error modes of one of the models."""
    return f"modes{index or ''}_{field}"


def _describe_fit(info: FitInfo) -> dict[str, Any]:
    entries = {
        "converged": info.converged,
        "error": info.error,
        "errors": info.errors,
        "noise": info.noise,
        "outliers": info.outliers if info.outliers.size else None,
        "lower_bound": info.lower_bound,
        "correlation": info.correlation,
        "method": info.method,
        "validation_error": info.validation_error,
    }
    if uncertainty := uncertainty_of(info):
        for index, modes in enumerate(uncertainty.models):
            entries |= {mode_entry(index, name): array for name, array in modes._asdict().items()}
        entries["shares"] = uncertainty.shares if len(uncertainty.models) > 1 else None
        entries |= zip(POLE_ENTRIES, uncertainty.poles, strict=False)
    return {name: entry for name, entry in entries.items() if entry is not None}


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
