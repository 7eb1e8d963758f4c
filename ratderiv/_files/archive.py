"""Writing and reading a versioned ``.npz`` archive, whatever its entries mean."""

import os
import secrets
import shutil
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .._types import Array

Result = TypeVar("Result")


def write(path: str | os.PathLike[str], version: int, entries: dict[str, Any]) -> None:
    """Write a whole new file, and only then put it in place."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot save to {path}: its folder does not exist")
    draft = target.with_name(f".{secrets.token_hex(8)}.npz.partial")
    try:
        with draft.open("xb") as file:
            np.savez(file, ratderiv_format=version, **entries)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def read(
    path: str | os.PathLike[str], newest: int, rebuild: Callable[[dict[str, Array]], Result]
) -> Result:
    """Pass a file's entries to `rebuild`. Whatever that refuses counts as damage too."""
    with open(os.fspath(path), "rb") as file:
        if not b"PK\x03\x04".startswith(file.read(4)):
            raise _ForeignFile(f"{path} is not a ratderiv file: it is no .npz archive")
        file.seek(0)
        try:
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                _check_version(archive, newest, path)
                return rebuild(dict(archive))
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


def _check_version(archive: Any, newest: int, path: str | os.PathLike[str]) -> None:
    if "ratderiv_format" not in archive.files:
        raise _ForeignFile(f"{path} is not a ratderiv file: it has no entry 'ratderiv_format'")
    version = int(archive["ratderiv_format"].item())
    if version > newest:
        raise _ForeignFile(
            f"{path} has format version {version}, which is newer than this release's "
            f"{newest}; upgrade ratderiv"
        )
    if version < 1:
        raise ValueError(f"there is no format version {version}")
