"""A reader of ``.npz`` archives that detects damage before it allocates an array.

An archive is a zip file with one ``.npy`` file for each array. `np.load` is not safe on a damaged
one. It allocates as much as an array's header claims. It also reads only that much, whereas zipfile
checks the CRC only on reaching the end of an entry. This reader takes in the whole entry, so that
the CRC is checked, and only then parses the header.
"""

import io
import math
import zipfile
from typing import IO

import numpy as np
from numpy.lib import format as npy

from .._arguments import limits
from .._types import Array

#: The bytes that a zip file starts with.
SIGNATURE = b"PK\x03\x04"
# The bytes that start each record of the central directory, a zip file's list of entries.
_DIRECTORY_SIGNATURE = b"PK\x01\x02"
# The deflate format cannot compress by more than this factor: 258 bytes take at least 2 bits.
_MAX_DEFLATE_RATIO = 1032
# NumPy's parsers of an array's header, by version of the .npy format.
_HEADER_READERS = {(1, 0): npy.read_array_header_1_0, (2, 0): npy.read_array_header_2_0}


class Archive:
    """An open ``.npz`` archive, whose arrays are listed in `names` and read on demand.

    `file` must be seekable, and the archive must start at its position 0.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._length = file.seek(0, io.SEEK_END)
        self._zip = zipfile.ZipFile(file)
        members = self._zip.infolist()
        if min((member.header_offset for member in members), default=0) != 0:
            raise ValueError("it holds more than one archive")
        for member in members:
            self._check_directory_record(member)
        self.names = [m.filename[:-4] for m in members if m.filename.endswith(".npy")]

    def _check_directory_record(self, member: zipfile.ZipInfo) -> None:
        """Check a record of the central directory for damage, since no CRC covers it."""
        ratio = 1 if member.compress_type == zipfile.ZIP_STORED else _MAX_DEFLATE_RATIO
        if member.compress_size > self._length or member.file_size > ratio * member.compress_size:
            raise ValueError(f"{member.filename} claims to be larger than the file")
        # A damaged length field can make later records pass for the comment or extra field of this
        # one. Their entries would then go missing without an error.
        if _DIRECTORY_SIGNATURE in member.comment + member.extra:
            raise ValueError(f"the record of {member.filename} hides those after it")
        # On opening an entry, zipfile compares the name in the directory with that in the entry.
        self._zip.open(member).close()

    def read(self, name: str) -> Array:
        """Return the entry `name` as a read-only array, or raise an error if it is damaged."""
        member = self._zip.getinfo(f"{name}.npy")
        limits.require_memory(
            member.file_size, f"the entry {name!r}", "load the file where more memory is available"
        )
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
