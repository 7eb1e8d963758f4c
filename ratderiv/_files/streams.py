"""Reading from and writing to a regular file, a FIFO, a character device or a file object."""

import contextlib
import errno
import io
import os
import secrets
import shutil
import stat
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, TypeAlias

PathOrFile: TypeAlias = str | os.PathLike[str] | IO[bytes]
#: A function that writes the whole content to the seekable binary file that it is given.
Writer: TypeAlias = Callable[[IO[bytes]], None]

# How long saving to a FIFO waits for a reader. It is a round choice, which docs/files.md states:
# long enough for a reader that starts at the same time, and short enough not to look like a hang.
_FIFO_TIMEOUT_SECONDS = 3.0


def display_name(path_or_file: PathOrFile) -> str:
    """Return the name by which error messages refer to a path or a file object."""
    name = (
        path_or_file
        if isinstance(path_or_file, str | bytes | os.PathLike)
        else getattr(path_or_file, "name", None)
    )
    return os.fsdecode(name) if name and not isinstance(name, int) else "the file object"


@contextlib.contextmanager
def open_for_reading(path_or_file: PathOrFile) -> Iterator[IO[bytes]]:
    """Yield a binary file to read. A file object that the user passed is left open."""
    if isinstance(path_or_file, str | bytes | os.PathLike):
        with open(path_or_file, "rb") as file:
            yield file
    else:
        yield _require_binary_file(path_or_file, "read", "rb")


def write_to(path_or_file: PathOrFile, write: Writer) -> None:
    """Send the output of `write` to a path or a file object.

    A new or regular file is written atomically. A FIFO, a character device or a file object is
    written to as a stream, and never replaced. Anything else, or a read-only file, is an error.
    """
    if not isinstance(path_or_file, str | bytes | os.PathLike):
        _write_buffered(_require_binary_file(path_or_file, "write", "wb"), write)
        return
    path = os.fsdecode(path_or_file)
    try:
        mode = os.stat(path).st_mode
    except FileNotFoundError:
        mode = None
    if mode is None:
        _write_atomically(path, write)
    elif stat.S_ISDIR(mode):
        raise IsADirectoryError(f"cannot save to {path}: it is a folder; add a file name")
    elif not (mode & 0o222 and os.access(path, os.W_OK)):
        # The mode bits are tested too, because `os.access` grants everything to root.
        raise PermissionError(f"cannot save to {path}: it is read-only, and was left as it is")
    elif stat.S_ISREG(mode):
        _write_atomically(path, write)
    elif stat.S_ISFIFO(mode) or stat.S_ISCHR(mode):
        with _open_fifo(path) if stat.S_ISFIFO(mode) else open(path, "wb") as stream:
            _write_buffered(stream, write)
    else:
        raise OSError(f"cannot save to {path}: it is a disk or a socket, not a file")


def _require_binary_file(given: Any, method: str, mode: str) -> IO[bytes]:
    """Return `given` if it is a binary file object that allows `method`, "read" or "write".

    `mode` is the argument of `open` that the error messages recommend.
    """
    if isinstance(given, io.TextIOBase):
        raise TypeError(f"path is a file in text mode; open it with mode {mode!r}")
    if not hasattr(given, method):
        raise TypeError(
            f"path must be a file name or a binary file object, but it is a {type(given).__name__}"
        )
    if not getattr(given, "readable" if method == "read" else "writable", lambda: True)():
        raise io.UnsupportedOperation(f"cannot {method} {display_name(given)}; open it as {mode!r}")
    return given


def _write_atomically(path: str, write: Writer) -> None:
    """Write a temporary file beside `path` and then rename it, so a failure leaves `path` intact.

    Symbolic links are followed, and an existing file passes on its permissions.
    """
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot save to {path}: its folder does not exist")
    if not os.access(target.parent, os.W_OK):
        raise PermissionError(
            f"cannot save to {path}: its folder is read-only; "
            "to write over a file there, open it and pass the file object"
        )
    temporary = target.with_name(f".{secrets.token_hex(8)}.npz.partial")
    try:
        with temporary.open("xb") as file:
            write(file)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def _write_buffered(stream: IO[bytes], write: Writer) -> None:
    """Collect the output of `write` in memory, and then copy it to the stream.

    zipfile seeks backwards as it writes, which fails on many streams that claim to be seekable.
    """
    buffer = io.BytesIO()
    write(buffer)
    data = buffer.getvalue()
    if isinstance(stream, io.RawIOBase):  # A raw stream may accept only a part at a time.
        while data:
            data = data[stream.write(data) :]
    else:
        stream.write(data)


def _open_fifo(path: str) -> IO[bytes]:
    """Open a FIFO for writing, with a timeout. Without a reader, `open` would block for ever."""
    deadline = time.monotonic() + _FIFO_TIMEOUT_SECONDS
    while time.monotonic() < deadline:
        try:
            descriptor = os.open(path, os.O_WRONLY | os.O_NONBLOCK)
        except OSError as error:
            if error.errno != errno.ENXIO:  # ENXIO means that there is no reader yet.
                raise
            time.sleep(0.01)
        else:
            os.set_blocking(descriptor, True)
            return open(descriptor, "wb")
    raise BrokenPipeError(
        f"cannot save to {path}: it is a FIFO that nothing reads; "
        "to wait for a reader, open it and pass the file object"
    )
