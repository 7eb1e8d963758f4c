"""Loading files that are damaged, or that ratderiv did not write."""

import io
import tracemalloc
import zipfile

import numpy as np
import pytest

import ratderiv as rd

from ..helpers import assert_same_bits, square


def test_file_cut_anywhere_is_called_truncated(tmp_path):
    path = tmp_path / "r.npz"
    square().save(path)
    whole = path.read_bytes()
    for length in [0, 2, *range(7, len(whole), 97), len(whole) - 1]:
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match="truncated or damaged"):
            rd.load(path)


def bytes_of(r):
    file = io.BytesIO()
    r.save(file)
    return file.getvalue()


def file_with_entry(name, content):
    """Return a saved function with `content` in place of one entry, and with valid CRCs."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(bytes_of(square()))) as old, zipfile.ZipFile(file, "w") as new:
        for member in old.namelist():
            new.writestr(member, content if member == f"{name}.npy" else old.read(member))
    return io.BytesIO(file.getvalue())


def assert_flips_are_errors_or_harmless(r, offsets):
    """Flip each bit at these byte offsets in turn: `load` must raise, or give the same function."""
    whole = bytes_of(r)
    for offset in offsets:
        for bit in range(8):
            damaged = bytearray(whole)
            damaged[offset] ^= 1 << bit
            try:
                loaded = rd.load(io.BytesIO(damaged))
            except ValueError:
                continue
            assert bytes_of(loaded) == whole


def test_flipped_bit_in_the_header_of_a_large_entry_is_an_error_or_harmless():
    r = rd.Barycentric([0, 1, 2], np.arange(3 * 1999.0).reshape(3, -1), [1, -2, 1])
    start = bytes_of(r).index(b"\x93NUMPY", bytes_of(r).index(b"values.npy"))
    assert_flips_are_errors_or_harmless(r, range(start, start + 128))


def test_flipped_bit_in_the_directory_never_drops_an_entry_silently():
    r = rd.approximate(np.exp, rtol=1e-3)
    whole = bytes_of(r)
    # In a zip file, 46 bytes precede the name in a directory record, and the end record has 22.
    start, stop = whole.rindex(b"weights.npy") - 46, whole.rindex(b"converged.npy") + 13
    assert_flips_are_errors_or_harmless(r, [*range(start, stop), *range(-22, 0)])


def test_flipped_bit_anywhere_is_an_error_or_harmless():
    assert_flips_are_errors_or_harmless(square(), range(0, len(bytes_of(square())), 11))


@pytest.mark.parametrize("name", ["ratderiv_format", "form", "values"])
@pytest.mark.parametrize(
    ("descr", "shape", "size"),
    [
        ("<f8", (10**9,), 24),
        ("<f8", (10**30,), 24),
        ("<f8", (2**32, 2**32), 0),
        ("<f8", (10**9, 3, 0), 0),
        ("<f8", (-1,), 24),
        ("<f8", (-1, -3), 24),
        ("<f8", (3,), 32),
        ("<U0", (10**9,), 0),
        ("<U500000000", (), 24),
        ("no type", (3,), 24),
    ],
)
def test_absurd_header_is_damage_and_allocates_nothing(name, descr, shape, size):
    entry = io.BytesIO()
    header = {"descr": descr, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(entry, header)
    file = file_with_entry(name, entry.getvalue() + bytes(size))
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="truncated or damaged"):
            rd.load(file)
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "content",
    [b"", b"1", b"\x93NUMPY\x09\x00", b"\x93NUMPY\x01\x00\x00\x20" + b"-" * 8191 + b"1"],
    ids=["empty", "text", "newer", "deeply nested"],
)
def test_entry_that_is_no_array_is_damage(content):
    with pytest.raises(ValueError, match="damaged: the entry 'ratderiv_format' has no valid"):
        rd.load(file_with_entry("ratderiv_format", content))


@pytest.mark.parametrize("version", [[], "", np.inf, np.nan, 1e300, 1.5, 0, -1, [1, 1], 1j, True])
def test_absurd_version_is_damage(version):
    entry = io.BytesIO()
    np.save(entry, version)
    with pytest.raises(ValueError, match="damaged: there is no format version"):
        rd.load(file_with_entry("ratderiv_format", entry.getvalue()))


def test_two_functions_in_one_file_are_not_taken_for_the_last():
    with pytest.raises(ValueError, match="more than one archive"):
        rd.load(io.BytesIO(bytes_of(square()) + bytes_of(rd.Thiele([0], [1]))))


def test_file_that_numpy_has_rewritten_in_another_layout_loads():
    values, file = np.arange(6.0).reshape(3, 2), io.BytesIO()
    entries = dict(np.load(io.BytesIO(bytes_of(square()))))
    np.savez_compressed(file, **entries | {"values": np.asfortranarray(values, ">f8")})
    file.seek(0)
    assert_same_bits(rd.load(file).values, values)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda file: file.write(b"x,y\n1,2\n"), "not a ratderiv file"),
        (lambda file: np.save(file, np.ones(3)), "not a ratderiv file"),
        (lambda file: np.savez(file, nodes=np.ones(3)), "not a ratderiv file"),
        (lambda file: np.savez(file, ratderiv_format=99), "version 99, which is newer"),
        (lambda file: np.savez(file, ratderiv_format=1, form=np.array([print])), "damaged"),
    ],
)
def test_foreign_or_newer_file_says_which(tmp_path, write, message):
    with (tmp_path / "file").open("wb") as file:
        write(file)
    with pytest.raises(ValueError, match=message):
        rd.load(tmp_path / "file")


@pytest.mark.parametrize("shape", [(2, 0, 5000), (2, 10**9, 0)])
def test_empty_values_of_any_shape_come_back(tmp_path, shape):
    rd.Barycentric([0, 1], np.empty(shape), [1, -1]).save(tmp_path / "empty.npz")
    assert rd.load(tmp_path / "empty.npz").values.shape == shape
