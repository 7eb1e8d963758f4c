"""The named entries that describe a function in a saved file.

docs/files.md lists them for each format version, and `_restore.py` reads them back.
"""

from typing import Any, Literal, TypeAlias

import numpy as np

from .._info import FitInfo, uncertainty_of
from .._types import Array
from ..domains import Circle, Domain, Interval, Polygon, path_of

#: What a function without `info` records as its domain: the domain itself, "implied" for the
#: interval that its nodes span, or None if the domain is unknown.
StoredDomain: TypeAlias = Domain | Literal["implied"] | None

#: The newest format that this release can read and write.
NEWEST_VERSION = 4
#: The format of every saved stack.
STACK_VERSION = 4
#: The names under which the two arrays of `Uncertainty.poles` are saved.
POLE_ENTRIES = "best_poles", "best_pole_errors"

_FORMAT_1_ENTRIES = {"form", "dtype", "nodes", "values", "weights", "converged", "error", "errors"}
_FORMAT_1_ENTRIES |= {"domain", "domain_data", "domain_side"}
#: Older releases ignore these entries and still read the function, so any format may hold them.
_IGNORABLE_ENTRIES = {"method", "validation_error", "inherited_error"}


def function_entries(
    form: str,
    dtype: np.dtype[Any],
    nodes: Array,
    values: Array,
    weights: Array,
    info: FitInfo | None,
    domain: StoredDomain,
    inherited_error: float,
) -> dict[str, Any]:
    """Return the entries of a function's file: arrays, numbers and strings, by name.

    `form` is "barycentric" or "thiele". `domain` is used only if there is no `info`.
    """
    entries: dict[str, Any] = {
        "form": form,
        "dtype": dtype.name,
        "nodes": nodes,
        "values": values,
        "weights": weights,
    }
    if info is not None:
        entries |= _info_entries(info)
        domain = info.domain
    elif domain != "implied":
        # This entry tells `load` not to take the span of the nodes for the domain.
        entries["derived"] = True
    if inherited_error:
        entries["inherited_error"] = inherited_error
    if isinstance(domain, Domain):
        kind, data = _domain_kind_and_data(domain)
        side = path_of(domain).side or "curve"
        entries |= {"domain": kind, "domain_data": data, "domain_side": side}
    return entries


def required_version(entries: dict[str, Any]) -> int:
    """Return the oldest format that holds these entries, so that older releases read the file."""
    if "shares" in entries or entries.get("correlation"):
        return 3
    is_bounded = np.isfinite(entries.get("domain_data", 0)).all()
    return 1 if entries.keys() <= _FORMAT_1_ENTRIES | _IGNORABLE_ENTRIES and is_bounded else 2


def mode_entry_name(index: int, field: str) -> str:
    """Return the entry name for a field of the `ErrorModes` of model number `index`."""
    return f"modes{index or ''}_{field}"


def _info_entries(info: FitInfo) -> dict[str, Any]:
    """Return the entries for a `FitInfo`, apart from its domain and the fields that are unset."""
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
            entries |= {
                mode_entry_name(index, name): array for name, array in modes._asdict().items()
            }
        entries["shares"] = uncertainty.probabilities if len(uncertainty.models) > 1 else None
        entries |= zip(POLE_ENTRIES, uncertainty.poles, strict=False)
    return {name: entry for name, entry in entries.items() if entry is not None}


def _domain_kind_and_data(domain: Domain) -> tuple[str, Any]:
    """Return the entries ``domain`` and ``domain_data``. A `Curve` is saved as points on it."""
    match domain:
        case Interval():
            return "interval", [domain.a, domain.b]
        case Circle():
            return "circle", [domain.center, domain.radius]
        case Polygon():
            return "polygon", domain.vertices
    path = path_of(domain)
    return "closed curve" if path.is_closed else "open curve", path.outline()
