"""Where the bytes of a saved function go and come from: a file, a pipe, or a file object."""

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

Place: TypeAlias = str | os.PathLike[str] | IO[bytes]
Writer: TypeAlias = Callable[[IO[bytes]], None]

_SECONDS_FOR_A_READER = 3.0


def name_of(place: Place) -> str:
    """Return what to call a place in a message."""
    name = place if isinstance(place, str | bytes | os.PathLike) else getattr(place, "name", None)
    return os.fsdecode(name) if name and not isinstance(name, int) else "the file object"


@contextlib.contextmanager
def opened(place: Place) -> Iterator[IO[bytes]]:
    """Yield a file to read. A file object of the caller's is left open."""
    if isinstance(place, str | bytes | os.PathLike):
        with open(place, "rb") as file:
            yield file
    else:
        yield _binary_file(place, "read", "rb")


def store(place: Place, write: Writer) -> None:
    """Let `write` fill a place. Only a regular, writable file is ever replaced."""
    if not isinstance(place, str | bytes | os.PathLike):
        _send(_binary_file(place, "write", "wb"), write)
        return
    path = os.fsdecode(place)
    try:
        mode = os.stat(path).st_mode
    except FileNotFoundError:
        mode = None
    if mode is None:
        _replace(path, write)
    elif stat.S_ISDIR(mode):
        raise IsADirectoryError(f"cannot save to {path}: it is a folder; add a file name")
    elif not (mode & 0o222 and os.access(path, os.W_OK)):  # root has access, whatever the mode.
        raise PermissionError(f"cannot save to {path}: it is read-only, and was left as it is")
    elif stat.S_ISREG(mode):
        _replace(path, write)
    elif stat.S_ISFIFO(mode) or stat.S_ISCHR(mode):
        with _open_pipe(path) if stat.S_ISFIFO(mode) else open(path, "wb") as stream:
            _send(stream, write)
    else:
        raise OSError(f"cannot save to {path}: it is a disk or a socket, not a file")


def _binary_file(given: Any, method: str, mode: str) -> IO[bytes]:
    if isinstance(given, io.TextIOBase):
        raise TypeError(f"path is a file in text mode; open it with mode {mode!r}")
    if not hasattr(given, method):
        raise TypeError(
            f"path must be a file name or a binary file object, but it is a {type(given).__name__}"
        )
    if not getattr(given, "readable" if method == "read" else "writable", lambda: True)():
        raise io.UnsupportedOperation(f"cannot {method} {name_of(given)}; open it as {mode!r}")
    return given


def _replace(path: str, write: Writer) -> None:
    """Write a whole new file, and only then put it in place."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot save to {path}: its folder does not exist")
    if not os.access(target.parent, os.W_OK):
        raise PermissionError(
            f"cannot save to {path}: its folder is read-only; "
            "to write over a file there, open it and pass the file object"
        )
    draft = target.with_name(f".{secrets.token_hex(8)}.npz.partial")
    try:
        with draft.open("xb") as file:
            write(file)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _send(stream: IO[bytes], write: Writer) -> None:
    """Go through memory: zipfile seeks back, which many streams only pretend to allow."""
    buffer = io.BytesIO()
    write(buffer)
    data = buffer.getvalue()
    if isinstance(stream, io.RawIOBase):  # These may take only a part at a time.
        while data:
            data = data[stream.write(data) :]
    else:
        stream.write(data)


def _open_pipe(path: str) -> IO[bytes]:
    """Wait a little for a reader, where `open` would wait for ever."""
    deadline = time.monotonic() + _SECONDS_FOR_A_READER
    while time.monotonic() < deadline:
        try:
            descriptor = os.open(path, os.O_WRONLY | os.O_NONBLOCK)
        except OSError as error:
            if error.errno != errno.ENXIO:
                raise
            time.sleep(0.01)
        else:
            os.set_blocking(descriptor, True)
            return open(descriptor, "wb")
    raise BrokenPipeError(
        f"cannot save to {path}: it is a FIFO that nothing reads; "
        "to wait for a reader, open it and pass the file object"
    )
