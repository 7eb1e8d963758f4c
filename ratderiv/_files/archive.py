"""Writing and reading an ``.npz`` archive of named entries, with a format version."""

import io
import shutil
from collections.abc import Callable
from typing import IO, Any, TypeVar

import numpy as np

from .._types import Array
from . import npz, streams
from .streams import PathOrFile

Result = TypeVar("Result")


def write(path: PathOrFile, version: int, entries: dict[str, Any]) -> None:
    """Save the entries, and the format `version` as the further entry ``ratderiv_format``."""
    streams.write_to(path, lambda file: np.savez(file, ratderiv_format=version, **entries))


def read(
    path: PathOrFile, newest_version: int, rebuild: Callable[[dict[str, Array]], Result]
) -> Result:
    """Read all entries of an archive, and return ``rebuild(entries)``.

    Raise `ValueError` if the file is damaged, is not a ratderiv file, or has a format after
    `newest_version`. Any exception from `rebuild`, other than `MemoryError`, is reported as damage.
    """
    name = streams.display_name(path)
    with streams.open_for_reading(path) as file:
        content = _seekable_archive(file, name, is_file_object=file is path)
        try:
            archive = npz.Archive(content)
            _check_version(archive, newest_version, name)
            return rebuild({entry: archive.read(entry) for entry in archive.names})
        except _UnsupportedFileError as error:
            raise ValueError(*error.args) from None
        except MemoryError:
            raise
        except Exception as error:  # The errors of zipfile and its codecs share no other base.
            raise ValueError(f"{name} is truncated or damaged: {error}") from error


class _UnsupportedFileError(ValueError):
    """The archive is intact, but is not a ratderiv file or has too new a format."""


def _seekable_archive(file: IO[bytes], name: str, is_file_object: bool) -> IO[bytes]:
    """Check the zip signature, and return a seekable file in which the archive starts at 0.

    A pipe cannot seek, and a user's file object (`is_file_object`) may have other data before its
    position. The rest of either is copied into memory.
    """
    start = file.read(len(npz.SIGNATURE))
    if not npz.SIGNATURE.startswith(start):
        raise ValueError(f"{name} is not a ratderiv file: it is not an .npz archive")
    if not start and is_file_object:
        raise ValueError(f"{name} is truncated or damaged, or else at its end: try seek(0)")
    if not is_file_object and file.seekable():
        return file
    content = io.BytesIO()
    content.write(start)
    shutil.copyfileobj(file, content)
    return content


def _check_version(archive: npz.Archive, newest_version: int, name: str) -> None:
    """Raise an error unless the archive states a format version from 1 to `newest_version`."""
    if "ratderiv_format" not in archive.names:
        raise _UnsupportedFileError(
            f"{name} is not a ratderiv file: it has no entry 'ratderiv_format'"
        )
    entry = archive.read("ratderiv_format")
    version = entry.item() if entry.size == 1 and entry.dtype.kind in "iuf" else 0
    if not (1 <= version < 2**31 and version % 1 == 0):
        raise ValueError(f"there is no format version {entry}")
    if version > newest_version:
        raise _UnsupportedFileError(
            f"{name} has format version {version}, which is newer than this release's "
            f"{newest_version}; upgrade ratderiv"
        )
