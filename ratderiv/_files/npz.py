"""Reading an ``.npz`` archive without trusting it.

`np.load` allocates what a header claims, and stops where the header says, which may be short
of the end of the entry, where zipfile checks the CRC. Here the CRC comes first.
"""

import io
import math
import zipfile
from typing import IO

import numpy as np
from numpy.lib import format as npy

from .._arguments import limits
from .._types import Array

SIGNATURE = b"PK\x03\x04"
_DIRECTORY_RECORD = b"PK\x01\x02"
_GREATEST_COMPRESSION = 1032  # Of deflate.
_HEADER_READERS = {(1, 0): npy.read_array_header_1_0, (2, 0): npy.read_array_header_2_0}


class Archive:
    """The arrays of an archive, each read when it is asked for."""

    def __init__(self, file: IO[bytes]) -> None:
        self._length = file.seek(0, io.SEEK_END)
        self._zip = zipfile.ZipFile(file)
        members = self._zip.infolist()
        if min((member.header_offset for member in members), default=0) != 0:
            raise ValueError("it holds more than one archive")
        for member in members:
            self._check(member)
        self.names = [m.filename[:-4] for m in members if m.filename.endswith(".npy")]

    def _check(self, member: zipfile.ZipInfo) -> None:
        """Check a record of the directory, which no CRC covers."""
        ratio = 1 if member.compress_type == zipfile.ZIP_STORED else _GREATEST_COMPRESSION
        if member.compress_size > self._length or member.file_size > ratio * member.compress_size:
            raise ValueError(f"{member.filename} claims to be larger than the file")
        if _DIRECTORY_RECORD in member.comment + member.extra:
            raise ValueError(f"the record of {member.filename} hides those after it")
        self._zip.open(member).close()  # This compares the name with the entry's own.

    def read(self, name: str) -> Array:
        """Return a read-only array."""
        member = self._zip.getinfo(f"{name}.npy")
        limits.require_memory(member.file_size, f"the entry {name!r}", "load it with more")
        with self._zip.open(member) as entry:
            data = entry.read(member.file_size + 1)
        stream = io.BytesIO(data)
        try:
            shape, is_fortran, dtype = _HEADER_READERS[npy.read_magic(stream)](stream)
        except Exception as error:  # Python's parser even raises MemoryError, for deep nesting.
            raise ValueError(f"the entry {name!r} has no valid header") from error
        if dtype.hasobject:
            raise ValueError(f"the entry {name!r} holds pickled objects")
        size = len(data) - stream.tell()
        if math.prod(shape) * dtype.itemsize != size or not dtype.itemsize:
            raise ValueError(f"the entry {name!r} claims shape {shape}, but has {size} bytes")
        items = np.frombuffer(data, dtype, offset=stream.tell())
        return items.reshape(shape, order="F" if is_fortran else "C")
