"""Saving and loading. docs/files.md states the format."""

import os
import secrets
import shutil
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from .._info import FitInfo
from .._types import Array
from ..barycentric import Barycentric
from ..domains import Circle, Curve, Domain, Interval, Polygon, Polyline
from ..rational import RationalFunction
from ..thiele import Thiele

_VERSION = 1
_FORMS: dict[str, Any] = {"barycentric": Barycentric, "thiele": Thiele}
_DTYPES = ("float32", "float64", "complex64", "complex128")
_DOMAINS: dict[str, Any] = {
    "interval": lambda data: Interval(*data),
    "circle": lambda data: Circle(*data),
    "polygon": Polygon,
    "open curve": lambda data: Curve(Polyline(data)),
    "closed curve": lambda data: Curve(Polyline(data), closed=True),
}


def save(r: RationalFunction, path: str | os.PathLike[str]) -> None:
    """Write a whole new file, and only then put it in place."""
    target = Path(os.path.realpath(path))
    arrays: dict[str, Any] = {
        "ratderiv_format": _VERSION,
        "form": next(name for name, form in _FORMS.items() if isinstance(r, form)),
        "dtype": r.dtype.name,
        "nodes": r.nodes,
        "values": r.values,
        "weights": r.weights,
    }
    if r.info is not None:
        arrays |= {"converged": r.info.converged, "error": r.info.error, "errors": r.info.errors}
        if (domain := r.info.domain) is not None:
            kind, data = _describe(domain)
            arrays |= {"domain": kind, "domain_data": data, "domain_side": domain._side or "curve"}

    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot save to {path}: its folder does not exist")
    draft = target.with_name(f".{secrets.token_hex(8)}.npz.partial")
    try:
        with draft.open("xb") as file:
            np.savez(file, **arrays)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _describe(domain: Domain) -> tuple[str, Any]:
    match domain:
        case Interval():
            return "interval", [domain.a, domain.b]
        case Circle():
            return "circle", [domain.center, domain.radius]
        case Polygon():
            return "polygon", domain.vertices
    return "closed curve" if domain._is_closed else "open curve", domain._outline()


def load(path: str | os.PathLike[str]) -> RationalFunction:
    """Read a function that `RationalFunction.save` wrote. No code in the file is run.

    Parameters
    ----------
    path : str or path-like
        The file's name.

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
    with open(os.fspath(path), "rb") as file:
        if not b"PK\x03\x04".startswith(file.read(4)):
            raise _ForeignFile(f"{path} is not a ratderiv file: it is no .npz archive")
        file.seek(0)
        try:
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                _check_version(archive, path)
                return _rebuild(dict(archive))
        except _ForeignFile:
            raise
        except _DAMAGE as error:
            raise ValueError(f"{path} is truncated or damaged: {error}") from error


class _ForeignFile(ValueError):
    """A file that is sound, but not one that this release can read."""


# What zipfile, NumPy and the constructors raise on bytes that make no sense.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)


def _check_version(archive: Any, path: str | os.PathLike[str]) -> None:
    if "ratderiv_format" not in archive.files:
        raise _ForeignFile(f"{path} is not a ratderiv file: it has no entry 'ratderiv_format'")
    version = int(archive["ratderiv_format"].item())
    if version > _VERSION:
        raise _ForeignFile(
            f"{path} has format version {version}, which is newer than this release's "
            f"{_VERSION}; upgrade ratderiv"
        )
    if version < 1:
        raise ValueError(f"there is no format version {version}")


def _rebuild(arrays: dict[str, Array]) -> RationalFunction:
    r = _FORMS[str(arrays["form"])](arrays["nodes"], arrays["values"], arrays["weights"])
    name = str(arrays["dtype"])
    if name not in _DTYPES or np.dtype(name).kind != r.dtype.kind:
        raise ValueError(f"its dtype {name!r} does not fit its arrays")
    domain, info = None, None
    if "domain" in arrays:
        domain = _DOMAINS[str(arrays["domain"])](arrays["domain_data"])
        sides = {"curve": lambda: domain, "interior": domain.interior, "exterior": domain.exterior}
        domain = sides[str(arrays["domain_side"])]()
    if {"converged", "error", "errors", "domain"} & arrays.keys():
        info = FitInfo(bool(arrays["converged"]), float(arrays["error"]), arrays["errors"], domain)
    return r._assemble(r.nodes, r.values, r.weights, np.dtype(name), info)
