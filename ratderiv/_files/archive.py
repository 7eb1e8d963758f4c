"""Writing and reading a versioned ``.npz`` archive, whatever its entries mean."""

import io
import shutil
from collections.abc import Callable
from typing import IO, Any, TypeVar

import numpy as np

from .._types import Array
from . import npz
from . import streams as places
from .streams import Place

Result = TypeVar("Result")


def write(path: Place, version: int, entries: dict[str, Any]) -> None:
    """Save the entries, with the version of their format."""
    places.store(path, lambda file: np.savez(file, ratderiv_format=version, **entries))


def read(path: Place, newest: int, rebuild: Callable[[dict[str, Array]], Result]) -> Result:
    """Pass a file's entries to `rebuild`. Whatever that refuses counts as damage too."""
    name = places.name_of(path)
    with places.opened(path) as file:
        content = _from_its_start(file, name, is_borrowed=file is path)
        try:
            archive = npz.Archive(content)
            _check_version(archive, newest, name)
            return rebuild({entry: archive.read(entry) for entry in archive.names})
        except _ForeignFile as error:
            raise ValueError(*error.args) from None
        except MemoryError:
            raise
        except Exception as error:  # zipfile and its codecs have no common error.
            raise ValueError(f"{name} is truncated or damaged: {error}") from error


class _ForeignFile(ValueError):
    """A file that is sound, but not one that this release can read."""


def _from_its_start(file: IO[bytes], name: str, is_borrowed: bool) -> IO[bytes]:
    """Return the rest of a file as one that can seek, if it begins as an archive does."""
    start = file.read(len(npz.SIGNATURE))
    if not npz.SIGNATURE.startswith(start):
        raise ValueError(f"{name} is not a ratderiv file: it is no .npz archive")
    if not start and is_borrowed:
        raise ValueError(f"{name} is truncated or damaged, or else at its end: try seek(0)")
    if not is_borrowed and file.seekable():
        return file
    content = io.BytesIO()
    content.write(start)
    shutil.copyfileobj(file, content)
    return content


def _check_version(archive: npz.Archive, newest: int, name: str) -> None:
    if "ratderiv_format" not in archive.names:
        raise _ForeignFile(f"{name} is not a ratderiv file: it has no entry 'ratderiv_format'")
    entry = archive.read("ratderiv_format")
    version = entry.item() if entry.size == 1 and entry.dtype.kind in "iuf" else 0
    if not (1 <= version < 2**31 and version % 1 == 0):
        raise ValueError(f"there is no format version {entry}")
    if version > newest:
        raise _ForeignFile(
            f"{name} has format version {version}, which is newer than this release's "
            f"{newest}; upgrade ratderiv"
        )
