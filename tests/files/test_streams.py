"""Saving to and loading from regular files, links, FIFOs, devices and file objects.

Every special file is made in the test's own temporary folder.
"""

import gzip
import io
import os
import stat
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import ratderiv as rd
from ratderiv._files import streams

from ..helpers import assert_same_bits, sample_function, square

needs_fifo = pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no FIFOs")


def test_failed_save_leaves_the_earlier_file_whole(tmp_path, monkeypatch):
    def run_out_of_room(file, **arrays):
        file.write(b"PK")
        raise OSError("no space left")

    path = tmp_path / "r"
    square().save(path)
    monkeypatch.setattr(np, "savez", run_out_of_room)
    with pytest.raises(OSError, match="no space left"):
        sample_function("thiele").save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert rd.load(path)(2) == 4


@pytest.mark.parametrize("name", ["r", "link"])
def test_read_only_file_is_refused_even_to_root(tmp_path, name):
    square().save(tmp_path / "r")
    (tmp_path / "r").chmod(0o444)
    (tmp_path / "link").symlink_to("r")
    with pytest.raises(PermissionError, match="read-only"):
        sample_function("thiele").save(tmp_path / name)
    assert sorted(os.listdir(tmp_path)) == ["link", "r"]
    assert rd.load(tmp_path / name)(2) == 4


def test_saving_through_a_link_keeps_the_link_and_the_mode(tmp_path):
    (tmp_path / "r").touch()
    (tmp_path / "r").chmod(0o640)
    (tmp_path / "link").symlink_to("r")
    square().save(tmp_path / "link")
    assert (tmp_path / "link").is_symlink()
    assert stat.S_IMODE((tmp_path / "r").stat().st_mode) == 0o640
    assert rd.load(os.fsencode(tmp_path / "r"))(2) == 4


def test_folder_or_a_missing_one_is_named(tmp_path):
    with pytest.raises(IsADirectoryError, match="it is a folder"):
        square().save(tmp_path)
    with pytest.raises(FileNotFoundError, match="its folder does not exist"):
        square().save(tmp_path / "missing" / "r")


@needs_fifo
def test_fifo_carries_a_function_larger_than_its_buffer(tmp_path):
    path, r = tmp_path / "pipe", rd.Barycentric([0, 1], np.arange(1e5).reshape(2, -1), [1, -1])
    os.mkfifo(path)
    with ThreadPoolExecutor(1) as pool:
        saving = pool.submit(r.save, path)
        assert_same_bits(rd.load(path).values, r.values)
        saving.result()
    assert path.is_fifo()


@needs_fifo
def test_fifo_that_nothing_reads_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(streams, "_FIFO_TIMEOUT_SECONDS", 0.03)
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(BrokenPipeError, match="nothing reads"):
        square().save(tmp_path / "pipe")
    assert (tmp_path / "pipe").is_fifo()


def test_device_stays_a_device(tmp_path):
    path = tmp_path / "null"
    try:
        os.mknod(path, stat.S_IFCHR | 0o600, os.stat(os.devnull).st_rdev)
        path.open("wb").close()
    except (AttributeError, PermissionError):
        pytest.skip("this user cannot make a device here")
    square().save(path)
    assert path.is_char_device()


def test_socket_file_is_refused(tmp_path):
    try:
        os.mknod(tmp_path / "socket", stat.S_IFSOCK | 0o600)
    except (AttributeError, OSError):
        pytest.skip("this system cannot make such a node")
    with pytest.raises(OSError, match="not a file"):
        square().save(tmp_path / "socket")
    assert (tmp_path / "socket").is_socket()


@pytest.mark.parametrize("opener", [open, gzip.open])
@pytest.mark.parametrize("mode", ["wb", "ab"])
def test_file_object_works_from_its_position_and_stays_open(tmp_path, opener, mode):
    with opener(tmp_path / "r", mode) as file:
        file.write(b"a line of my own\n")
        square().save(file)
        assert not file.closed
    with opener(tmp_path / "r", "rb") as file:
        file.readline()
        assert rd.load(file)(2) == 4
        assert not file.closed


def test_raw_stream_that_moves_a_few_bytes_at_a_time_works():
    class ThreeBytesAtATime(io.RawIOBase):
        data = b""
        readable = writable = lambda self: True

        def write(self, data):
            self.data += data[:3]
            return len(data[:3])

        def read(self, size):
            part, self.data = self.data[: min(size, 3)], self.data[min(size, 3) :]
            return part

    stream = ThreeBytesAtATime()
    square().save(stream)
    assert rd.load(stream)(2) == 4


def test_file_object_in_the_wrong_state_says_what_to_do(tmp_path):
    for action in (square().save, rd.load):
        with pytest.raises(TypeError, match="text mode"):
            action(io.StringIO())
        with pytest.raises(TypeError, match="file name or a binary file object"):
            action(None)
    with (tmp_path / "r").open("wb") as file, pytest.raises(OSError, match="open it as 'rb'"):
        rd.load(file)
    square().save(file := io.BytesIO())
    with pytest.raises(ValueError, match=r"seek\(0\)"):
        rd.load(file)
